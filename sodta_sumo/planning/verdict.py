"""What a race's result means, in a sentence. It gives no figure, since only scoring measures a saving."""

from sodta_sumo.guidance.plan import Strategy

NO_TRAFFIC = "No vehicle drove on a road, so none is guided."
NOBODY_TO_GUIDE = "No compliant vehicle is free to change its route, so everybody keeps today's routes."
NO_SIGN_PAYS = "No sign was found whose detours save time, so everybody keeps today's routes."
SIGNS_ON_STANDBY = (
    "Planning found no gain from signs on ordinary days, so they stay blank "
    "until they can lead drivers round an incident or a jam."
)

_WINNERS = {
    Strategy.PLAN: "the plan's routes, given at departure",
    Strategy.FEEDBACK: "routing on live times and tolls",
    Strategy.SIGNS: "the signs",
}


def verdict_of(winner: Strategy, *, confirmed: bool, closed: bool, blind: bool) -> str:
    """Return the verdict of planning.

    Args:
        winner: The strategy that won the race.
        confirmed: Whether its gain over `nothing` was beyond chance.
        closed: Whether the controller looks at the traffic.
        blind: Whether the scenario has incidents that the race did not.
    """
    days = " on days without incidents" if blind else ""
    if winner is Strategy.NOTHING:
        verdict = f"Planning found no gain over today's routes{days}, so the drivers keep them."
    elif winner is Strategy.QUICKEST:
        verdict = (
            f"The quickest routes at live times won planning's race{days}, "
            "so an ordinary navigation app would do as well."
        )
    elif confirmed:
        verdict = f"Planning's race confirmed a gain from {_WINNERS[winner]}{days}."
    else:
        verdict = f"Planning's race points to a gain from {_WINNERS[winner]}{days}, but did not confirm it."

    if closed and not winner.reroutes_everybody:
        return f"{verdict} The closed loop reroutes only those who head for an incident or a jam."
    return verdict


def of_signs(winner: Strategy, *, confirmed: bool, closed: bool, blind: bool) -> str:
    """Return the verdict of a study of signs, with the arguments of `verdict_of`."""
    verdict = verdict_of(winner, confirmed=confirmed, closed=False, blind=blind)
    if closed and winner is Strategy.SIGNS:
        return f"{verdict} They depart from their schedules only for an incident or a jam."
    return verdict
