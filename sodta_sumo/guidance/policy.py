"""The routes that a plan advises for one trip."""

from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Route, Trip


class Policy:
    """Gives any compliant trip its routes and their shares, from a plan."""

    def __init__(self, plan: Plan, options: GuidanceOptions) -> None:
        self._plan, self._options = plan, options

    def advise(self, trip: Trip, own: Route, due: float) -> dict[Route, float]:
        """Shares by route for a driver who is due at this time. Empty where the plan has no advice."""
        advice = self._plan.pairs.get(trip)
        if advice is None:
            return {}
        shares = advice.shares_in(self._plan.period_at(due))
        rows = zip(advice.routes, advice.offered, shares, strict=True)
        return {route: share for route, offered, share in rows if share and (offered or route == own)}
