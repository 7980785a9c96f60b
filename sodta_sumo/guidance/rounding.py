"""Round route shares to whole vehicles."""

from collections import defaultdict
from collections.abc import Sequence

from sodta_sumo.guidance.plan import Route

_LOYALTY = 0.25  # vehicles by which an edge may be off before a driver is taken from his or her own route


class Rounding:
    """Error diffusion over edges.

    Most OD pairs of a city hold a vehicle or two: rounding pair by pair would drop every share under a half.
    Instead each vehicle takes the route that leaves the edges' counts nearest to what all shares so far ask.
    """

    def __init__(self) -> None:
        self._owed: dict[str, float] = defaultdict(float)

    def choose(self, routes: Sequence[Route], shares: Sequence[float], own: Route) -> Route:
        """The route for the next vehicle, which would take `own` if left alone."""
        total, owed, familiar = sum(shares), self._owed, set(own)
        taken = [(route, share / total) for route, share in zip(routes, shares, strict=True) if share > 0]
        if len(taken) == 1:
            return taken[0][0]
        for route, share in taken:
            for edge in route:
                owed[edge] += share

        def merit(route: Route) -> float:
            return sum(owed[edge] - 0.5 + (_LOYALTY if edge in familiar else -_LOYALTY) for edge in route)

        chosen = max((route for route, _ in taken), key=merit)
        for edge in chosen:
            owed[edge] -= 1
        return chosen
