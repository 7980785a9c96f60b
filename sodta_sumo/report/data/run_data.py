"""All that the report reads from a run folder."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.report.data.comparison import MODELLED_ARMS, Comparison, read_comparison
from sodta_sumo.report.data.geometry import Geometry, read_geometry
from sodta_sumo.report.data.traffic import Periods, Traffic
from sodta_sumo.report.data.trips import Trips, read_run
from sodta_sumo.report.render.charts import Axis, axis
from sodta_sumo.report.render.colours import ARMS

_PERIOD, _MOST_PERIODS = 120.0, 150  # where no model sets the period


@dataclass(frozen=True, eq=False)
class RunData:
    summary: dict[str, Any]
    geometry: Geometry
    periods: Periods  # until SUMO's network and the model's are both empty
    runs: dict[str, list[Trips]]  # by arm, in the order of the seeds
    traffic: dict[str, Traffic]  # by arm
    plan: Plan
    comparison: Comparison | None

    @property
    def closed_loop(self) -> bool:
        return bool(self.summary["mode"] == "closed")

    @property
    def unannounced(self) -> bool:
        """Whether the scoring runs held incidents that planning never saw."""
        summary = self.summary
        return (
            self.closed_loop and bool(summary["incidents"]) and not summary["options"]["announce_incidents"]
        )

    @property
    def driven(self) -> bool:
        return bool(self.traffic["baseline"].seconds.any())

    def time_axis(self, title: str = "Time") -> Axis:
        begin = int(self.periods.begin)
        start = f" after {begin // 3600:02}:{begin // 60 % 60:02}:{begin % 60:02}".removesuffix(":00")
        return axis(
            f"{title} (min{start if begin else ''})", 0, self.periods.number * self.periods.seconds / 60
        )

    def in_periods(self, modelled: Floats) -> Floats:
        """An array of the comparison's, cut or padded to `periods`."""
        missing = max(self.periods.number - len(modelled), 0)
        return np.pad(modelled[: self.periods.number], [(0, missing)] + [(0, 0)] * (modelled.ndim - 1))


def read_evidence(folder: Path, summary: dict[str, Any]) -> RunData:
    geometry = read_geometry(folder / "scenario" / "network.net.xml")
    comparison = read_comparison(folder, geometry)
    read = {
        arm: [read_run(folder / "runs" / f"{arm}-{seed}", geometry) for seed in summary["seeds"]]
        for arm in ARMS
    }
    runs = {arm: [trips for trips, _ in read[arm]] for arm in ARMS}
    periods = _periods([trips for arm in ARMS for trips in runs[arm] if trips.ids], comparison)
    traffic = {arm: Traffic.of([each for _, each in read[arm]], periods, len(geometry.ids)) for arm in ARMS}
    return RunData(summary, geometry, periods, runs, traffic, Plan.load(folder / "plan.json"), comparison)


def _periods(runs: list[Trips], comparison: Comparison | None) -> Periods:
    first = min((float(trips.due.min()) for trips in runs), default=0.0)
    end = max((float((trips.due + trips.seconds).max()) for trips in runs), default=0.0)
    if comparison is None:
        begin = first - first % 60
        seconds = _PERIOD * max(math.ceil((end - begin) / (_PERIOD * _MOST_PERIODS)), 1)
    else:
        begin, seconds = comparison.begin, comparison.period_seconds
        busy = np.flatnonzero(sum(comparison.under_way(arm, "calibrated") > 0.5 for arm in MODELLED_ARMS))
        end = max(end, begin + seconds * int(busy.max(initial=0)))
    return Periods(begin, seconds, int((end - begin) // seconds) + 1)
