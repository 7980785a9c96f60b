"""What the gauges showed in a run, and the sample for calibration that follows from it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from sodta_sumo.calibration.counts import Clock, Counts, SparseCounts
from sodta_sumo.calibration.fitting import Sample
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.traffic import PathCommodities, Traffic

_FEWEST_PERIODS = 3  # that are kept of a run, however soon it locked
_LEAST_VEHICLES = 1e-3  # added to each movement, so that those of an empty stretch share it equally


class Measurements(NamedTuple):
    """A run at its gauges. A gauge is one movement of a street, or the queue that waits at an origin."""

    counts: SparseCounts  # of all vehicles
    occupancy: Floats  # (periods, gauges) the mean number of vehicles
    flow: Floats  # (periods, gauges) vehicles that left

    @classmethod
    def mean(cls, measured: Sequence["Measurements"]) -> "Measurements":
        """Return the mean of several runs. A run that was cut off counts only in the periods that it has."""
        periods = max(each.periods for each in measured)
        departures = _mean_by_period((each.counts.departures.toarray() for each in measured), periods)
        links = _mean_by_period((each.counts.links.toarray() for each in measured), periods)
        return cls(
            counts=SparseCounts.of(Counts(departures, links)),
            occupancy=_mean_by_period((each.occupancy for each in measured), periods),
            flow=_mean_by_period((each.flow for each in measured), periods),
        )

    @property
    def periods(self) -> int:
        return len(self.flow)

    def until(self, period: int) -> "Measurements":
        """Return the part of this run before a period, but never less than its first few periods."""
        kept = slice(max(_FEWEST_PERIODS, period))
        counts = SparseCounts(self.counts.departures[kept], self.counts.links[kept])
        return Measurements(counts, self.occupancy[kept], self.flow[kept])

    def until_jammed(self, usual: "Measurements") -> "Measurements":
        """Return this run, cut off where the network first held far more vehicles than in the `usual` run."""
        factor, further_vehicles = TUNING.jammed
        usual_vehicles = usual.occupancy.sum(axis=1)
        missing_periods = max(0, self.periods - usual.periods)  # of a usual run that was itself cut off
        usual_peak_so_far = np.maximum.accumulate(np.pad(usual_vehicles, (0, missing_periods)))

        limit = factor * usual_peak_so_far[: self.periods] + further_vehicles
        jammed_periods = np.flatnonzero(self.occupancy.sum(axis=1) > limit)
        if len(jammed_periods) == 0:
            return self
        return self.until(int(jammed_periods[0]))

    def sample(self, streets: Streets, clock: Clock) -> Sample:
        """Return the run as a sample to fit, in which all vehicles follow the counted split ratios."""
        clock = clock._replace(periods=self.periods)
        everybody = self.counts.dense().commodity(streets.cells, clock)
        traffic = Traffic(clock.period_of, PathCommodities.none(), (everybody,))
        return Sample(traffic, gauge_matrix(streets, self.flow.sum(axis=0)), self.occupancy, self.flow)


def _mean_by_period(tables: Iterable[Floats], periods: int) -> Floats:
    """Return the mean (periods, columns) of some tables, in each period over those that last so long."""
    total = np.zeros((periods, 1))
    count = np.zeros((periods, 1))
    for table in tables:
        total = total + np.pad(table, ((0, periods - len(table)), (0, 0)))
        count[: len(table)] += 1
    return total / count


def gauge_matrix(streets: Streets, flow: Floats) -> csr_array:
    """Return (gauges, cells) the weight of each cell's vehicles in each gauge.

    The movements of a stretch share its body cells in proportion to their `flow` (gauges,), in vehicles.
    """
    turn_flow = flow[: streets.turns] + _LEAST_VEHICLES
    share_of_stretch = turn_flow / np.bincount(streets.source, turn_flow)[streets.source]
    passage = streets.passage
    weight_in_turns = np.where(passage.items < streets.turns, 1, share_of_stretch[passage.owner])

    buffers = np.arange(streets.turns, streets.gauges)
    gauge = np.concatenate([passage.owner, buffers])
    cell = np.concatenate([passage.items, buffers])
    weight = np.concatenate([weight_in_turns, np.ones(len(buffers))])
    return coo_array((weight, (gauge, cell)), shape=(streets.gauges, streets.cells.count)).tocsr()
