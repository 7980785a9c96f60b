"""Traffic as counts of departures and turns by period, and the clock that defines the periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.calibration.fitting import smooth
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.traffic import Demand, SplitCommodity
from sodta_sumo.optimize.routing.choices import spread

_PERIOD_STEPS = 30  # two minutes
_MOST_PERIODS = 150  # a longer scenario gets periods that are a multiple of that


class Clock(NamedTuple):
    """The model's time: periods of whole steps. Shares, split ratios and measurements all go by period."""

    begin: float  # s of simulation time
    period_steps: int
    periods: int

    @classmethod
    def spanning(cls, begin: float, end: float) -> "Clock":
        """Return the clock that covers the simulation time from `begin` to `end`, in s."""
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
        """The simulation time at which the last period ends, in s."""
        return self.begin + self.steps * STEP

    @property
    def period_of(self) -> Ints:
        """(steps,) the period of each step."""
        return np.arange(self.steps) // self.period_steps

    def period_at(self, times: Floats) -> Ints:
        """Return the period of each simulation time in s. A time outside the clock gets the nearest one."""
        return ints(np.clip((times - self.begin) // self.period_seconds, 0, self.periods - 1))


class Counts(NamedTuple):
    """Where vehicles set out and turned, without who was bound where."""

    departures: Floats  # (periods, cells) vehicles that were due to depart
    links: Floats  # (periods, links) vehicles that entered a link's cell and were to leave by that link

    @classmethod
    def mean(cls, counts: Sequence["Counts"]) -> "Counts":
        """Return the mean of the counts of several runs."""
        departures = np.mean([each.departures for each in counts], axis=0)
        links = np.mean([each.links for each in counts], axis=0)
        return cls(departures, links)

    def commodity(self, cells: Cells, clock: Clock, present: Floats | None = None) -> SplitCommodity:
        """Return this traffic as demand and split ratios, with `present` (cells,) vehicles at the start."""
        used_links = np.flatnonzero(self.links.sum(axis=0) > 0)
        ratios = _split_ratios(self.links[:, used_links], cells.link_from[used_links])

        demands = [spread(self.departures, clock.period_steps)]
        if present is not None:
            demands.append(spread(present[None], 1))
        return SplitCommodity(used_links, ratios, Demand.join(demands))


class SparseCounts(NamedTuple):
    """`Counts` in the form in which a run's are kept. In a city, nine in ten of them are zero."""

    departures: csr_array
    links: csr_array

    @classmethod
    def of(cls, counts: Counts) -> "SparseCounts":
        """Return the same counts without their zeros."""
        return cls(csr_array(counts.departures), csr_array(counts.links))

    def dense(self) -> Counts:
        """Return the same counts as whole tables."""
        return Counts(floats(self.departures.toarray()), floats(self.links.toarray()))


def _split_ratios(vehicles: Floats, link_from: Ints) -> Floats:
    """Return (periods, links) the share of its cell's traffic that takes each link.

    `vehicles` (periods, links) were counted on links that leave the cells `link_from` (links,), which is
    sorted. A period with few vehicles leans on the ratios of the whole run.
    """
    in_whole_run = vehicles.sum(axis=0)
    usual_ratios = in_whole_run / np.bincount(link_from, in_whole_run)[link_from]
    weight = smooth(vehicles) + TUNING.usual_turns * usual_ratios

    _, first_link, link_count = np.unique(link_from, return_index=True, return_counts=True)
    weight_of_cell = np.add.reduceat(weight, first_link, axis=1)
    return floats(weight / np.repeat(weight_of_cell, link_count, axis=1))
