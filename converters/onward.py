"""Where the traffic of each turn cell goes next."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from sodta_sumo.converters.streets import Streets
from sodta_sumo.converters.stretches import ARRIVE

from sodta_sumo.ctm.arrays import Flags, Floats, Ragged

_FEW = 2 / 3600  # vehicles a second; a cell with fewer is taken to turn as the rest of its next stretch does
_LEAST_SHARE = 0.02
_MOST_TURNS = 12


class Way(NamedTuple):
    turns: tuple[int, ...]  # the cells after the first, up to a signal
    share: float  # of the first cell's traffic
    distance: float  # from stop line to stop line, in the unit of the search


@dataclass(frozen=True)
class Onward:
    shares: csr_array  # (turns, turns) of a cell's traffic, the share that takes another next

    @classmethod
    def of(cls, streets: Streets, flow: Floats, link_flow: Floats) -> "Onward":
        source, moving = streets.stretch[: streets.turns], np.flatnonzero(streets.target != ARRIVE)
        following = Ragged.grouped(source, len(streets.buffer)).take(streets.target[moving])
        first, second = moving[following.owner], following.items
        weight = flow[: streets.turns] + 1e-3 * _FEW
        link = streets.cells.links(first, second)  # there is none across a stretch's body
        weight = _FEW * (weight / np.bincount(source, weight)[source])[second] + (link >= 0) * link_flow[link]
        shares = weight / np.bincount(first, weight)[first]
        return cls(csr_array((shares, (first, second)), shape=(streets.turns,) * 2))

    def after(self, turn: int) -> list[tuple[int, float]]:
        row = slice(*self.shares.indptr[turn : turn + 2])
        return list(zip(self.shares.indices[row].tolist(), self.shares.data[row].tolist(), strict=True))

    def to_signals(self, turn: int, signalled: Flags, distance: Floats, reach: float) -> Iterator[Way]:
        """The ways to the next signals within `reach`, where each turn cell adds its `distance`."""
        open_ways = [Way((turn,), 1.0, 0.0)]
        while open_ways:
            way = open_ways.pop()
            for cell, share in self.after(way.turns[-1]):
                longer = Way((*way.turns, cell), way.share * share, way.distance + distance[cell])
                if longer.share < _LEAST_SHARE or longer.distance > reach:
                    continue
                if signalled[cell]:
                    yield longer._replace(turns=longer.turns[1:])
                elif len(longer.turns) < _MOST_TURNS:
                    open_ways.append(longer)
