"""All that the report reads from a run folder."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.geometry.reading import read_geometry
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.report.data.arms import ARMS, BEFORE_AND_AFTER
from sodta_sumo.report.data.model_check import ModelCheck, read_model_check
from sodta_sumo.report.data.traffic import EdgeTraffic, Periods
from sodta_sumo.report.data.trips import DrivenRun, read_run
from sodta_sumo.report.data.units import HOUR, KILOMETRE, MINUTE

Stored = Mapping[str, Any]  # a JSON file of the folder, or a part of one

_OSM_CREDIT = "© OpenStreetMap contributors"
_DEFAULT_PERIOD = 120.0  # s, where no model sets the period; a long study gets a multiple of it
_MOST_PERIODS = 150
_EMPTY_NETWORK = 0.5  # vehicles; the model's last fractions of a vehicle never quite leave


class RunPair(NamedTuple):
    """The baseline's run and the guided one, on the same seed."""

    seed: int
    before: DrivenRun
    after: DrivenRun

    def was_diverted(self, vehicle: str) -> bool:
        """Return whether a vehicle was guided, and drove another route than in the baseline."""
        usual = self.before.routes.get(vehicle)
        route = self.after.routes.get(vehicle)
        return vehicle in self.after.compliant and None not in (usual, route) and route != usual


@dataclass(frozen=True, eq=False)
class RunData:
    """A study's summary, network, scoring runs on the given day, plan and model."""

    summary: dict[str, Any]
    geometry: Geometry
    periods: Periods  # until SUMO's network and the model's are both empty
    runs: dict[str, list[DrivenRun]]  # by arm, in the order of the seeds
    traffic: dict[str, EdgeTraffic]  # by arm
    plan: Plan
    model_check: ModelCheck | None

    @property
    def valid(self) -> bool:
        """Return whether the arms can be compared. If not, the page shows no saving of any kind."""
        return bool(self.summary.get("valid", True))

    @property
    def compared_arms(self) -> tuple[str, ...]:
        """Return the arms that a valid study can compare with its baseline, on the given day."""
        return self.arms_compared_in(self.summary)

    @property
    def guided_share(self) -> float:
        """Return the share of the vehicles that were guided, which may be less than was asked for."""
        return float(self.summary["compliant"] / max(self.summary["vehicles"], 1))

    @property
    def closed_loop(self) -> bool:
        return bool(self.summary["mode"] == "closed")

    @property
    def strategy(self) -> Strategy | None:
        """Return what guided the drivers, or None for a summary from before the race."""
        name = self.summary.get("controller")
        return Strategy(name) if name else None

    @property
    def has_advance_plan(self) -> bool:
        """Return whether any route or any sign's message was planned in advance."""
        return self.plan.open_strategy is not Strategy.NOTHING

    @property
    def locks_without_guidance(self) -> bool:
        return any(lock["arm"] == "baseline" for lock in self.summary.get("locks") or ())

    @property
    def has_traffic(self) -> bool:
        """Return whether any vehicle drove on a road."""
        return bool(self.traffic["baseline"].seconds.any())

    @property
    def run_pairs(self) -> list[RunPair]:
        runs = zip(self.summary["seeds"], self.runs["baseline"], self.runs["guided"], strict=True)
        return [RunPair(seed, before, after) for seed, before, after in runs]

    @property
    def given_day(self) -> Stored:
        """Return the summary, with the two parts of the vehicle-hours even if it is too old to hold them."""
        if self.summary.get("hours_on_road"):
            return self.summary

        waiting = {}
        on_road = {}
        for arm in ARMS:
            waiting[arm] = [float(run.waiting.sum()) / HOUR for run in self.runs[arm]]
            on_road[arm] = np.subtract(self.summary["vehicle_hours"][arm], waiting[arm]).tolist()
        return self.summary | {"hours_on_road": on_road, "hours_waiting_to_enter": waiting}

    def valid_result(self, key: str) -> Stored | None:
        """Return a part of the summary that holds a saving of its own, unless it is absent or invalid."""
        result: Stored | None = self.summary.get(key)
        if result and self.valid and result.get("valid", True):
            return result
        return None

    def arms_compared_in(self, result: Stored) -> tuple[str, ...]:
        """Return the arms that can be compared with the baseline in a valid part of the summary."""
        if self.summary.get("selfish_valid", True) and result.get("selfish_valid", True):
            return ("selfish", "guided")
        return ("guided",)

    def kilometres(self, arm: str) -> float:
        """Return the distance that all vehicles drove in a run of the arm, on average."""
        return fmean(run.metres.sum() for run in self.runs[arm]) / KILOMETRE

    def co2_kg(self, arm: str) -> float | None:
        """Return what all vehicles emitted in the arm's first run, the only one that measures it."""
        return self.runs[arm][0].co2_kg

    def in_periods(self, modelled: Floats) -> Floats:
        """Return one of the model's arrays of (periods, edges), cut or padded to the report's periods."""
        missing = max(self.periods.number - len(modelled), 0)
        return np.pad(modelled[: self.periods.number], [(0, missing), (0, 0)])


def credit_of(summary: Stored) -> str:
    """Return the credit that the network's map asks for, or "". Older summaries have it among their notes."""
    if summary.get("credit"):
        return str(summary["credit"])
    if any(_OSM_CREDIT in note for note in summary["notes"]):
        return _OSM_CREDIT
    return ""


def read_run_data(folder: Path, summary: dict[str, Any]) -> RunData:
    """Read a finished run folder, whose summary.json has been read already."""
    geometry = read_geometry(folder / "scenario" / "network.net.xml")
    model_check = read_model_check(folder, geometry)

    runs = {}
    for arm in ARMS:
        runs[arm] = [read_run(folder / "runs" / f"{arm}-{seed}", geometry) for seed in summary["seeds"]]

    periods = _periods([run for arm in ARMS for run in runs[arm] if run.ids], model_check)
    traffic = {}
    for arm in ARMS:
        traffic[arm] = EdgeTraffic.of([run.passages for run in runs[arm]], periods, len(geometry.ids))

    plan = Plan.load(folder / "plan.json")
    return RunData(summary, geometry, periods, runs, traffic, plan, model_check)


def _periods(runs: list[DrivenRun], model_check: ModelCheck | None) -> Periods:
    """Return periods that cover all runs. They are the model's, if there is one."""
    end = max((float(run.ends.max()) for run in runs), default=0.0)
    if model_check is None:
        first_due = min((float(run.due.min()) for run in runs), default=0.0)
        begin = first_due - first_due % MINUTE
        multiple = max(math.ceil((end - begin) / (_DEFAULT_PERIOD * _MOST_PERIODS)), 1)
        seconds = _DEFAULT_PERIOD * multiple
    else:
        begin = model_check.begin
        seconds = model_check.period_seconds
        end = max(end, begin + seconds * _last_busy_period(model_check))
    return Periods(begin, seconds, int((end - begin) // seconds) + 1)


def _last_busy_period(model_check: ModelCheck) -> int:
    vehicles = np.max([model_check.under_way(arm, "calibrated") for arm in BEFORE_AND_AFTER], axis=0)
    return int(np.flatnonzero(vehicles > _EMPTY_NETWORK).max(initial=0))
