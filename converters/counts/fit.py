"""One demand that was fitted to the counts, with its trial in SUMO."""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.converters.counts.entropy import Problem
from sodta_sumo.converters.counts.measuring import Measurement
from sodta_sumo.converters.counts.sampling import Car
from sodta_sumo.converters.maps.car_graph import Floats

GOOD_GEH = 5.0
VEHICLE_TYPE = "counted_car"

_SHORTEST_TIMED = 50.0  # m; on a shorter edge, the junction before it decides the speed
_SLOWER, _NOTICEABLE = 1.5, 15.0  # two times differ if one is so many times the other, and so many s longer


@dataclass(frozen=True)
class Fit:
    problem: Problem
    flows: Floats  # [route, period]
    cars: list[Car]
    measurement: Measurement
    edge_times: Floats  # [edge, period], s

    @property
    def met(self) -> float:
        return float(np.mean(self.measurement.geh < GOOD_GEH))

    @property
    def missing_time(self) -> Floats:
        """By count: the edge's time by its speed, less that in SUMO. 0 if they are close, nan if unknown."""
        layout = self.problem.layout
        lengths = np.array(
            [layout.graph.roads.edges[site.passages[0][-1]][0].length for site in layout.sites]
        )
        counted = np.where(lengths >= _SHORTEST_TIMED, lengths, np.nan)[layout.site] / layout.speed
        measured = self.measurement.site_times()
        shorter, longer = np.minimum(counted, measured), np.maximum(counted, measured)
        return np.asarray(
            (counted - measured) * (longer > np.maximum(_SLOWER * shorter, shorter + _NOTICEABLE))
        )

    @property
    def speeds_missed(self) -> float:
        """The share of the counts with a speed at which SUMO's is far from it."""
        known = self.missing_time[~np.isnan(self.missing_time)]
        return np.count_nonzero(known) / max(len(known), 1)

    def badness(self) -> tuple[int, float]:
        """For ranking fits: a lock first, then missed counts, long queues and missed speeds."""
        seen = self.measurement
        misfit = seen.geh.clip(max=2 * GOOD_GEH).mean() / GOOD_GEH + 2 * (1 - self.met)
        return seen.teleports * seen.is_locked, float(misfit + seen.excess_share + self.speeds_missed)
