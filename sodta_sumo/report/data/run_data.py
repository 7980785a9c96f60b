"""All that the report reads from a run folder."""

import math
from collections.abc import Mapping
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

_HOUR = 3600
_OSM_CREDIT = "© OpenStreetMap contributors"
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
    def valid(self) -> bool:
        """Whether the arms can be compared. If not, the page shows no saving of any kind."""
        return bool(self.summary.get("valid", True))

    @property
    def compared(self) -> tuple[str, ...]:
        """The arms that a valid study can compare with its baseline."""
        return ("selfish", "guided") if self.summary.get("selfish_valid", True) else ("guided",)

    @property
    def credit(self) -> str:
        return credit_of(self.summary)

    @property
    def verdict(self) -> str:
        """What planning concluded. Older summaries quote planning's own saving, which flatters the plan."""
        verdict = str(self.summary["verdict"])
        return (
            "Planning kept a plan that gained in its own runs."
            if "SUMO confirmed the plan:" in verdict
            else verdict
        )

    def result(self, key: str) -> dict[str, Any] | None:
        """A part of the summary that holds a saving of its own, unless it is absent or invalid."""
        part = self.summary.get(key)
        return dict(part) if part and self.valid and part.get("valid", True) else None

    @property
    def hour_parts(self) -> dict[str, dict[str, list[float]]]:
        """The summary's two parts of the vehicle-hours. For an older summary they come from the trips."""
        waiting = {arm: [float(run.waiting.sum()) / 3600 for run in self.runs[arm]] for arm in ARMS}
        on_road = {
            arm: np.subtract(self.summary["vehicle_hours"][arm], waiting[arm]).tolist() for arm in ARMS
        }
        parts = {"hours_on_road": on_road, "hours_waiting_to_enter": waiting}
        return {key: self.summary.get(key) or hours for key, hours in parts.items()}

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

    def moment(self, time: float) -> str:
        """A time of the simulation: "7:10", or "minute 10" in a scenario that has no time of day."""
        minutes = round(time / 60)
        return f"{minutes // 60}:{minutes % 60:02}" if self.periods.begin >= _HOUR else f"minute {minutes}"

    def span(self, begin: float, end: float) -> str:
        """Two times: "7:10 to 7:40", or "minute 10 to 40"."""
        return f"{self.moment(begin)} to {self.moment(end).removeprefix('minute ')}"

    def in_periods(self, modelled: Floats) -> Floats:
        """An array of the comparison's, cut or padded to `periods`."""
        missing = max(self.periods.number - len(modelled), 0)
        return np.pad(modelled[: self.periods.number], [(0, missing)] + [(0, 0)] * (modelled.ndim - 1))


def credit_of(summary: Mapping[str, Any]) -> str:
    """The credit that the network's map asks for, or "". Older summaries have it among their notes."""
    noted = any(_OSM_CREDIT in note for note in summary["notes"])
    return str(summary.get("credit") or (_OSM_CREDIT if noted else ""))


def read_run_data(folder: Path, summary: dict[str, Any]) -> RunData:
    geometry = read_geometry(folder / "scenario" / "network.net.xml")
    comparison = read_comparison(folder, geometry)
    read = {
        arm: [
            read_run(folder / "runs" / f"{arm}-{seed}", geometry, guided=arm == "guided")
            for seed in summary["seeds"]
        ]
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
