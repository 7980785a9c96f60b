"""Who travels: commodities that keep to a path, and commodities that follow split ratios."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, Ragged, floats, ints, starts


class Demand(NamedTuple):
    """Vehicles that appear. They count in their first cell at once, so step 0 is the initial state."""

    source: Ints  # a cell or an OD pair, as the owner says
    step: Ints
    vehicles: Floats

    @classmethod
    def none(cls) -> "Demand":
        return cls(ints([]), ints([]), floats([]))

    @classmethod
    def join(cls, parts: list["Demand"]) -> "Demand":
        source, step, vehicles = (np.concatenate(column) for column in zip(cls.none(), *parts, strict=True))
        return cls(source, step, vehicles)


class SplitCommodity(NamedTuple):
    """Traffic without OD data. A vehicle draws its next link when it enters a cell."""

    links: Ints  # (used links,) sorted
    ratios: Floats  # (periods, used links); those of the links that leave one cell sum to 1
    demand: Demand  # by cell


class PathCommodities(NamedTuple):
    """One commodity for each path. The paths of an OD pair begin in the same cell."""

    paths: Ragged  # links, the last of them into a sink
    pair: Ints  # (paths,) sorted; every pair has a path
    demand: Demand  # by pair

    @classmethod
    def none(cls) -> "PathCommodities":
        return cls(Ragged.of([]), ints([]), Demand.none())

    @property
    def pair_start(self) -> Ints:
        """The paths of pair `i` are `pair_start[i]` up to `pair_start[i + 1]`."""
        return starts(self.pair, 0)


@dataclass(frozen=True, eq=False)
class Traffic:
    period_of: Ints  # (steps,) the period whose shares and ratios hold in each step
    guided: PathCommodities
    split: tuple[SplitCommodity, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.period_of)

    @property
    def periods(self) -> int:
        return int(self.period_of.max()) + 1
