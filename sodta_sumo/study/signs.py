"""A study's signs: checking the options that ask for them, and what summary.json says about them."""

from collections.abc import Iterator, Sequence

from sodta_sumo.converters.network.mesoscopic import is_mesoscopic
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.converters.scenario.street_names import edges_named, street_names
from sodta_sumo.errors import InputError, option
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.sign_log import Shown, read_sign_log
from sodta_sumo.guidance.signs import Message
from sodta_sumo.planning.options import PlanningOptions, SignSite
from sodta_sumo.planning.signs.sites import can_carry_a_sign
from sodta_sumo.scoring.arms import Arms
from sodta_sumo.study.options import StudyOptions


def sign_sites(options: StudyOptions, scenario: Scenario) -> tuple[SignSite, ...] | None:
    """Return where each of the signs that the options ask for may stand, or None if they ask for none."""
    if options.signs is None and not options.sign_at:
        return None
    check_signs_can_guide(scenario)
    if options.signs is not None:
        return ((),) * options.signs
    return tuple(_site_named(name, scenario) for name in options.sign_at)


def check_signs_can_guide(scenario: Scenario) -> None:
    """Refuse a scenario in which no sign could divert a driver."""
    if is_mesoscopic(scenario.settings):
        raise InputError(
            f"{scenario.name}: is mesoscopic, where SUMO takes no new route under way, so signs cannot guide."
        )


def fault_in_saved_signs(plan: Plan, options: PlanningOptions, scenario: Scenario) -> str | None:
    """Return why a saved plan does not suit what the options say about signs, if it does not."""
    sites = options.sign_sites
    if plan.signs is None:
        return None if sites is None else "has no signs, so a study of signs needs a new plan."

    check_signs_can_guide(scenario)
    if options.guidance.paths is not None:
        return f"guides by signs, which cannot go with {option('paths')}."
    if sites is None:
        return None
    if len(plan.signs) > len(sites):
        return f"has {len(plan.signs)} signs, so a study of {len(sites)} needs a new plan."
    elsewhere = [sign.edge for sign in plan.signs if all(site and sign.edge not in site for site in sites)]
    if elsewhere:
        return f"has a sign on '{elsewhere[0]}', which {option('sign_at')} does not name."
    return None


def signs_entry(arms: Arms, plan: Plan) -> list[dict[str, object]] | None:
    """Return the summary's `signs`, or None for a study without signs.

    A sign's `messages` are those that it showed on the first seed, and its `schedule` those of the plan.
    """
    if plan.signs is None:
        return None
    log = read_sign_log(arms.job("guided", arms.options.seeds[0]).folder)
    shown = log.shown if log else {}
    names = street_names(arms.scenario.net_file)
    return [
        {
            "edge": sign.edge,
            "street": names.get(sign.edge),
            "position": sign.position,
            "adds_percent": sign.adds_percent,
            "messages": [_shown_entry(message) for message in shown.get(sign.edge, ())],
            "schedule": [_message_entry(message) for message in sign.schedule],
        }
        for sign in plan.signs
    ]


def sign_notes(plan: Plan, sites: Sequence[SignSite] | None) -> Iterator[str]:
    """Yield a note if there are fewer signs than were allowed, and one on those that have no detour."""
    signs = plan.signs or ()
    if sites is not None and 0 < len(signs) < len(sites):
        yield f"Only {len(signs)} of the {len(sites)} signs are used: a further one would add nothing."
    useless = [f"'{sign.edge}'" for sign in signs if not sign.detours]
    if useless:
        yield f"A sign on {' or '.join(useless)} stays blank: no detour for its drivers was found."


def _site_named(name: str, scenario: Scenario) -> SignSite:
    """Return the edges of an edge id or a street's name on which a sign can stand."""
    roads = read_roads(scenario.net_file)
    edges = [name] if name in roads.edges else edges_named(scenario.net_file, name, option("sign_at"))
    site = tuple(edge for edge in edges if can_carry_a_sign(roads, edge))
    if not site:
        raise InputError(
            f"{option('sign_at')}: '{name}' is closed to cars, or too short to read a sign on it. "
            "Name the edge before it."
        )
    return site


def _shown_entry(message: Shown) -> dict[str, object]:
    return _message_entry(message) | {"drivers": message.drivers}


def _message_entry(message: Message | Shown) -> dict[str, object]:
    detour = message.detour
    return {
        "begin": message.begin,
        "end": message.end,
        "text": detour.text,
        "goal": detour.goal,
        "detour": detour.way,
    }
