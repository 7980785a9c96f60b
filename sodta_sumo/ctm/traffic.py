"""Who travels: commodities that keep to a path, and commodities that follow split ratios."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, Ragged, floats, ints, row_of_each, starts, starts_of_lengths


class Demand(NamedTuple):
    """Vehicles that appear. They count in their first cell at once, so step 0 is the initial state."""

    source: Ints  # (rows,) a cell or an OD pair, as the commodity says
    step: Ints  # (rows,) the first in which they appear
    vehicles: Floats  # (rows,) in each step
    duration: Ints | int = 1  # (rows,) or one for all: the steps in a row in which they appear

    @property
    def end_step(self) -> Ints:
        """(rows,) The first step in which they no longer appear."""
        return self.step + self.duration

    @classmethod
    def none(cls) -> "Demand":
        """Return a demand without any vehicle."""
        return cls(ints([]), ints([]), floats([]))

    @classmethod
    def join(cls, parts: list["Demand"]) -> "Demand":
        """Return the rows of all parts, one part after the other."""
        parts = [cls.none(), *parts]
        return cls(
            source=np.concatenate([part.source for part in parts]),
            step=np.concatenate([part.step for part in parts]),
            vehicles=np.concatenate([part.vehicles for part in parts]),
            duration=np.concatenate([part.end_step - part.step for part in parts]),
        )

    def cut_at(self, bounds: Ints) -> "Demand":
        """Return this demand with a row for each spell from one of the ascending steps `bounds` to the next.

        What lies beyond the last bound is left out. Before it, each row must begin and end at a bound.
        """
        first_spell = np.searchsorted(bounds, np.minimum(self.step, bounds[-1]))
        end_spell = np.searchsorted(bounds, np.minimum(self.end_step, bounds[-1]))
        start = starts_of_lengths(end_spell - first_spell)
        row = row_of_each(start)
        spell = first_spell[row] + np.arange(len(row)) - start[row]
        return Demand(self.source[row], bounds[spell], self.vehicles[row], np.diff(bounds)[spell])


class SplitCommodity(NamedTuple):
    """Traffic without OD data. A vehicle draws its next link when it enters a cell."""

    links: Ints  # (used links,) sorted
    ratios: Floats  # (periods, used links); those of the links that leave one cell sum to 1
    demand: Demand  # by cell


class PathCommodities(NamedTuple):
    """One commodity for each path. The paths of an OD pair begin in the same cell."""

    paths: Ragged  # the links of each path, the last of them into a sink
    pair: Ints  # (paths,) the OD pair of each path; sorted, and every pair has a path
    demand: Demand  # by pair

    @classmethod
    def none(cls) -> "PathCommodities":
        """Return commodities without any path."""
        return cls(Ragged.of([]), ints([]), Demand.none())

    @property
    def pair_start(self) -> Ints:
        """(pairs + 1,) The paths of pair `i` are `pair_start[i]` up to `pair_start[i + 1]`."""
        return starts(self.pair)


@dataclass(frozen=True, eq=False)
class Traffic:
    """All the vehicles of a run, and its length."""

    period_of: Ints  # (steps,) the period whose shares and ratios hold in each step
    guided: PathCommodities
    split: tuple[SplitCommodity, ...] = ()

    @property
    def steps(self) -> int:
        """The number of steps in a run."""
        return len(self.period_of)

    @property
    def periods(self) -> int:
        """The number of periods in a run."""
        return int(self.period_of.max()) + 1

    @property
    def control_count(self) -> int:
        """The number of controls in a period: a share for each path, and a ratio for each used link."""
        return self.guided.paths.rows + sum(len(commodity.links) for commodity in self.split)
