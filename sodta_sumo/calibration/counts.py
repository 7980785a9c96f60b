"""Traffic as counts of departures and turns by period, and the clock that defines the periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.calibration.fitting import smooth
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats, Ints, ints
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.traffic import Demand, SplitCommodity
from sodta_sumo.optimize.routing.choices import spread

_PERIOD_STEPS = 30
_MOST_PERIODS = 150  # a longer scenario gets longer periods


class Clock(NamedTuple):
    """The model's time: periods of whole steps. Shares, split ratios and measurements all go by period."""

    begin: float  # s of simulation time
    period_steps: int
    periods: int

    @classmethod
    def spanning(cls, begin: float, end: float) -> "Clock":
        """The clock that covers the seconds from `begin` to `end`."""
        steps = max(1, math.ceil((end - begin) / STEP))
        period_steps = _PERIOD_STEPS * math.ceil(steps / (_PERIOD_STEPS * _MOST_PERIODS))
        return cls(begin, period_steps, math.ceil(steps / period_steps))

    @property
    def period_seconds(self) -> float:
        return self.period_steps * STEP

    @property
    def steps(self) -> int:
        return self.periods * self.period_steps

    @property
    def end(self) -> float:
        return self.begin + self.steps * STEP

    @property
    def period_of(self) -> Ints:
        return np.arange(self.steps) // self.period_steps

    def period_at(self, times: Floats) -> Ints:
        return ints(np.clip((times - self.begin) // self.period_seconds, 0, self.periods - 1))


class Counts(NamedTuple):
    """Where vehicles set out and turned, without who was bound where."""

    departures: Floats  # (periods, cells)
    links: Floats  # (periods, links) vehicles that entered a link's cell and were to leave by that link

    @classmethod
    def mean(cls, counts: Sequence["Counts"]) -> "Counts":
        return cls(*(np.mean(column, axis=0) for column in zip(*counts, strict=True)))

    def commodity(self, cells: Cells, clock: Clock, present: Floats | None = None) -> SplitCommodity:
        """This traffic as demand and split ratios, with `present` (cells,) vehicles there at the start.

        A period with few vehicles leans on the ratios of the whole run.
        """
        links = np.flatnonzero(self.links.sum(0) > 0)
        source, counted = cells.link_from[links], self.links[:, links]
        overall = counted.sum(0) / np.bincount(source, counted.sum(0), cells.count)[source]
        weight = smooth(counted) + TUNING.usual_turns * overall
        first = np.flatnonzero(np.diff(source, prepend=-1))
        totals = np.repeat(np.add.reduceat(weight, first, axis=1), np.diff(first, append=len(links)), axis=1)
        demand = [spread(self.departures, clock.period_steps)]
        if present is not None:
            demand.append(spread(present[None], 1))
        return SplitCommodity(links, weight / totals, Demand.join(demand))
