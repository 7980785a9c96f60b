"""The guided demand, and the rules that say which paths it may be offered."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.optimize.routing.choices import Offer
from sodta_sumo.optimize.routing.loops import Junctions
from sodta_sumo.optimize.routing.search import LinkCosts, Queries, cheapest_paths

_AVOIDANCE_PRICE = 1e5  # steps for each cell of an avoided street, so that a path takes one only if it must
_TINY_SECONDS = 1e-6  # keeps a free-flow time positive, and lets one pass a limit by rounding


@dataclass(frozen=True, eq=False)
class Pairs:
    """OD pairs, with a row or an entry for each."""

    start: Ints  # a pair's first cell
    via: Ragged  # zones that it must pass
    goal: Ints  # its last cell
    fleet: Ints  # its row of `Rules.is_open`
    longest: Floats  # the most free-flow seconds of a path that it is offered; negative if it is offered none
    vehicles: Floats  # (periods, pairs) which depart evenly through their period

    def queries(self, pair: Ints, step: Floats) -> Queries:
        """Return the search for each pair's path, begun at the matching step."""
        return Queries(self.start[pair], step, self.via.take(pair), self.goal[pair], self.fleet[pair])


@dataclass(frozen=True, eq=False)
class Rules:
    """Finds paths for OD pairs, and says which of them may be offered."""

    cells: Cells
    zone: Ints  # (cells,) the street that a cell belongs to; negative for a cell of none
    is_open: Flags  # (fleets, cells) whether a fleet may enter a cell
    avoided: Flags  # (cells,) whether guidance is to keep off a cell
    seconds: Floats  # (cells,) to cross at free flow

    def quickest(self, queries: Queries) -> Floats:
        """Return the free-flow seconds of each query's quickest path, which may take avoided streets."""
        link_seconds = self.seconds[self.cells.link_from]
        positive = link_seconds[None] + _TINY_SECONDS
        link_costs = LinkCosts(steps=positive, price=positive, bin_steps=np.inf)
        paths = cheapest_paths(self.cells, self.zone, self.is_open, link_costs, queries)
        return floats(np.bincount(paths.owner, link_seconds[paths.items], paths.rows))

    def offers(self, pairs: Pairs, pair: Ints, step: Floats, link_costs: LinkCosts) -> list[Offer]:
        """Return the cheapest path of each `pair` at the matching `step`, once, if it may be offered."""
        is_avoided = self.avoided[self.cells.link_from]
        price = link_costs.price + np.where(is_avoided, _AVOIDANCE_PRICE, 0.0)
        queries = pairs.queries(pair, step)
        found = cheapest_paths(self.cells, self.zone, self.is_open, link_costs._replace(price=price), queries)

        distinct: dict[tuple[int, bytes], Ints] = {}
        for query, owner in enumerate(pair.tolist()):
            links = found.row(query)
            if len(links) > 0:
                distinct[owner, links.tobytes()] = links

        return [(owner, links) for (owner, _), links in distinct.items() if self.allows(pairs, owner, links)]

    def allows(self, pairs: Pairs, pair: int, links: Ints) -> bool:
        """Return whether a pair's path is short enough, keeps off avoided streets, and has no loop."""
        cells = self.cells.link_from[links]
        seconds = self.seconds[cells].cumsum().tolist()
        if seconds[-1] > pairs.longest[pair] + _TINY_SECONDS:
            return False

        zones = self.zone[cells].tolist()
        via = pairs.via.row(pair).tolist()
        unavoidable = {zones[0], *via, zones[-1]}
        avoided = self.zone[cells[self.avoided[cells]]].tolist()
        if not unavoidable.issuperset(avoided):
            return False

        if via:  # zones that must be passed may force a driver to come back
            return True
        return not self._comes_back(zones, seconds)

    def _comes_back(self, zones: list[int], seconds: list[float]) -> bool:
        """Return whether a path comes back to a street or a junction that it has passed.

        Args:
            zones: The zone of each of its cells.
            seconds: The free-flow time at the end of each of its cells.
        """
        streets = [zone for zone, _ in groupby(zones)]
        if len(set(streets)) < len(streets):
            return True

        seconds_at_end = dict(zip(zones, seconds, strict=True))  # a street's last cell overwrites the others
        return self._junctions.loops(streets, list(seconds_at_end.values()))

    @cached_property
    def _junctions(self) -> Junctions[int]:
        source = self.zone[self.cells.link_from]
        target = self.zone[self.cells.link_to]
        is_turn = (source != target) & (target >= 0)
        return Junctions(zip(source[is_turn].tolist(), target[is_turn].tolist(), strict=True))
