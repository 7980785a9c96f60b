"""The guided demand, and the rules that say which paths it may be offered."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.traffic import Demand
from sodta_sumo.optimize.routing.choices import end_to_end, spread
from sodta_sumo.optimize.routing.loops import Junctions
from sodta_sumo.optimize.routing.search import LinkCosts, Queries, cheapest_paths

_PROHIBITIVE = 1e5  # steps


@dataclass(frozen=True, eq=False)
class Pairs:
    """OD pairs. A vehicle that is already under way is a pair of its own."""

    lead: Ragged  # the links that a pair is committed to
    start: Ints  # the cell after them, from which it is free
    via: Ragged  # zones that it must pass
    goal: Ints  # its last cell
    fleet: Ints  # its row of `Rules.is_open`
    behind: Ragged  # zones that it has driven, and must not enter again
    longest: Floats  # the most free-flow seconds of a path that it is offered
    under_way: Flags  # there at step 0, rather than departing all through a period
    vehicles: Floats  # (periods, pairs)

    def take(self, kept: Ints) -> "Pairs":
        taken: list[Any] = [
            part.take(kept) if isinstance(part, Ragged) else part[..., kept] for part in self._parts
        ]
        return Pairs(*taken)

    def joined(self, other: "Pairs") -> "Pairs":
        """With the other's pairs after these."""
        parts = zip(self._parts, other._parts, strict=True)
        both: list[Any] = [
            end_to_end(a, b) if isinstance(a, Ragged) else np.concatenate([a, b], -1) for a, b in parts
        ]
        return Pairs(*both)

    @property
    def _parts(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    def demand(self, period_steps: int) -> Demand:
        departing, present = self.vehicles * ~self.under_way, self.vehicles[:1] * self.under_way
        return Demand.join([spread(departing, period_steps), spread(present, 1)])

    def step_of(self, period: Ints, pair: Ints, period_steps: int) -> Floats:
        return floats(np.where(self.under_way[pair], 0, (period + 0.5) * period_steps))

    def queries(self, pair: Ints, step: Floats) -> Queries:
        return Queries(self.start[pair], step, self.via.take(pair), self.goal[pair], self.fleet[pair])


@dataclass(frozen=True, eq=False)
class Rules:
    """Finds paths for pairs, and says which of them may be offered."""

    cells: Cells
    zone: Ints  # (cells,) the street that a cell belongs to
    is_open: Flags  # (fleets, cells)
    avoided: Flags  # (cells,)
    seconds: Floats  # (cells,) at free flow

    def quickest(self, queries: Queries) -> Floats:
        """The free-flow seconds of each query's quickest path, avoided streets included."""
        seconds = self.seconds[self.cells.link_from][None] + 1e-6
        paths = cheapest_paths(
            self.cells, self.zone, self.is_open, LinkCosts(seconds, seconds, np.inf), queries
        )
        return self._total(paths, self.seconds)

    def offers(self, pairs: Pairs, pair: Ints, step: Floats, link_costs: LinkCosts) -> list[tuple[int, Ints]]:
        """The cheapest path of each pair at its step, where it may be offered."""
        shunned = link_costs._replace(
            price=link_costs.price + _PROHIBITIVE * self.avoided[self.cells.link_from]
        )
        found = cheapest_paths(self.cells, self.zone, self.is_open, shunned, pairs.queries(pair, step))
        distinct = {(owner, found.row(index).tobytes()): index for index, owner in enumerate(pair.tolist())}
        whole = [
            (owner, np.concatenate([pairs.lead.row(owner), found.row(index)]))
            for (owner, links), index in distinct.items()
            if links
        ]
        return [(owner, links) for owner, links in whole if self.allows(pairs, owner, links)]

    def allows(self, pairs: Pairs, pair: int, links: Ints) -> bool:
        """Whether a path is short enough, keeps off the avoided streets where it can, and has no loop."""
        cells = self.cells.link_from[links]
        seconds = self.seconds[cells].cumsum().tolist()
        if seconds[-1] > pairs.longest[pair] + 1e-6:
            return False
        zones, via = self.zone[cells].tolist(), pairs.via.row(pair).tolist()
        needed = {*zones[: len(pairs.lead.row(pair)) + 1], *via, zones[-1]}
        if not needed.issuperset(self.zone[cells[self.avoided[cells]]].tolist()):
            return False
        if via:  # which may force a driver to come back
            return True
        ends = dict(zip(zones, seconds, strict=True))
        entered = [zone for zone, before in zip(zones, [None, *zones], strict=False) if zone != before]
        behind, junctions = pairs.behind.row(pair).tolist(), self._junctions
        if len({*behind, *entered}) < len(behind) + len(entered) or junctions.loops(
            entered, [*ends.values()]
        ):
            return False
        return {*map(junctions.at_end_of, behind)}.isdisjoint(map(junctions.at_end_of, entered[1:-1]))

    @cached_property
    def _junctions(self) -> Junctions[int]:
        here, there = self.zone[self.cells.link_from], self.zone[self.cells.link_to]
        turns = (here != there) & (there >= 0)
        return Junctions(zip(here[turns].tolist(), there[turns].tolist(), strict=True))

    def _total(self, paths: Ragged, by_cell: Floats) -> Floats:
        return floats(np.bincount(paths.owner, by_cell[self.cells.link_from[paths.items]], paths.rows))
