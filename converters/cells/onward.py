"""Where the traffic of each turn cell goes next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.cells.stretches import ARRIVE
from sodta_sumo.ctm.arrays import Flags, Floats, Ragged

_FEW = 2 / 3600  # vehicles a second; a cell with fewer is taken to turn as the rest of its next stretch does
LEAST_SHARE = 0.02  # of a cell's traffic; a way with less is not followed
_MOST_TURNS = 12


class Way(NamedTuple):
    last: int  # the turn cell at the signal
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

    @cached_property
    def _rows(self) -> list[list[tuple[int, float]]]:
        pairs = list(zip(self.shares.indices.tolist(), self.shares.data.tolist(), strict=True))
        return [pairs[start:end] for start, end in pairwise(self.shares.indptr.tolist())]

    def after(self, turn: int) -> list[tuple[int, float]]:
        """The cells that may follow, each with its share."""
        return self._rows[turn]

    def to_signals(
        self, turn: int, signalled: Flags, distance: Sequence[float], reach: float
    ) -> Iterator[Way]:
        """The ways to the next signals within `reach`, where each turn cell adds its `distance`."""
        ways = [(turn, 1.0, 0.0, 0)]
        while ways:
            last, carried, driven, turns = ways.pop()
            for cell, share in self.after(last):
                if carried * share < LEAST_SHARE or driven + distance[cell] > reach:
                    continue
                if signalled[cell]:
                    yield Way(cell, carried * share, driven + distance[cell])
                elif turns < _MOST_TURNS:
                    ways.append((cell, carried * share, driven + distance[cell], turns + 1))
