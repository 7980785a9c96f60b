"""What the gauges showed in a run, and the sample for calibration that follows from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.calibration.fitting import Sample
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.traffic import PathCommodities, Traffic


class Measurements(NamedTuple):
    """A run at its gauges. A gauge is one movement of a street, or the queue that waits at an origin."""

    counts: Counts  # of all vehicles
    occupancy: Floats  # (periods, gauges) the mean number of vehicles
    flow: Floats  # (periods, gauges) vehicles that left

    @classmethod
    def mean(cls, measured: Sequence["Measurements"]) -> "Measurements":
        counts, occupancy, flow = zip(*measured, strict=True)
        return cls(Counts.mean(counts), np.mean(occupancy, axis=0), np.mean(flow, axis=0))

    def until_gridlock(self, usual: "Measurements") -> "Measurements":
        """This run, cut off where the network first held far more vehicles than in the `usual` run."""
        times, more = TUNING.gridlock
        limit = times * np.maximum.accumulate(usual.occupancy.sum(1)) + more
        end = max(3, int(np.argmax([*(self.occupancy.sum(1) > limit), True])))
        return Measurements(
            Counts(*(part[:end] for part in self.counts)), self.occupancy[:end], self.flow[:end]
        )

    def sample(self, streets: Streets, clock: Clock, present: Floats | None = None) -> Sample:
        """The run as a sample to fit, in which all vehicles follow the counted split ratios.

        `present` (cells,) vehicles are there at the start.
        """
        clock = clock._replace(periods=len(self.flow))
        others = self.counts.commodity(streets.cells, clock, present)
        traffic = Traffic(clock.period_of, PathCommodities.none(), (others,))
        return Sample(traffic, gauge_matrix(streets, self.flow.sum(0)), self.occupancy, self.flow)


def gauge_matrix(streets: Streets, flow: Floats) -> csr_array:
    """The weight (gauges, cells) of each cell's vehicles in each gauge.

    The movements of a stretch share its body cells in proportion to their `flow` (gauges,).
    """
    passage, source = streets.passage, streets.stretch[: streets.turns]
    turning = flow[: streets.turns] + 1e-3
    share = turning / np.bincount(source, turning)[source]
    buffers = np.arange(streets.turns, streets.gauges)
    weight = np.concatenate(
        [np.where(passage.items < streets.turns, 1, share[passage.owner]), 1.0 + 0 * buffers]
    )
    places = np.concatenate([passage.owner, buffers]), np.concatenate([passage.items, buffers])
    return coo_array((weight, places), shape=(streets.gauges, streets.cells.count)).tocsr()
