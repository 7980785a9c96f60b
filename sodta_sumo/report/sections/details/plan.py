"""The main diversions in detail: each turn's share in the baseline, in the plan, and as it was driven."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.geometry.geometry import Route
from sodta_sumo.report.data.diversions import Diversion, Turn
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.traffic import Periods
from sodta_sumo.report.data.units import MINUTE
from sodta_sumo.report.render.blocks import Block, Column, Figure, Row, Section, Table, absent, file_only
from sodta_sumo.report.render.charts import Trace, axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS, INK
from sodta_sumo.report.sections.times import time_axis

_ROWS_SHOWN = 8
_CHARTS = 6
_FEWEST_IN_A_BIN = 5  # vehicles; a share of fewer is noise
_MOST_BINS = 15
_SHARE_AXIS = axis("Share (%)", -3, 103)  # a line at 0 or 100 must not lie on the frame
_COLUMNS = (
    Column("Rank", "d"),
    Column("At the end of"),
    Column("Take"),
    Column("Instead of"),
    Column("Vehicles diverted", ",.1f"),
    Column("Baseline (%)", ".0f"),
    Column("Planned (%)", ".0f"),
    Column("Applied (%)", ".0f"),
)


class _Departure(NamedTuple):
    time: float  # s
    vehicles: float  # in one run


Departures = dict[Route, list[_Departure]]  # of the guided vehicles


class _TurnCounts(NamedTuple):
    """The guided vehicles at a turn, by their period of departure."""

    taking: Floats  # (periods,) those that take the turn
    coming: Floats  # (periods,) all that come to its junction

    @property
    def percent_taking(self) -> float | None:
        return 100 * self.taking.sum() / self.coming.sum() if self.coming.any() else None


class _TurnUse(NamedTuple):
    """A diversion's turn in the baseline, in the plan, and in the guided runs."""

    diversion: Diversion
    baseline: _TurnCounts
    planned: _TurnCounts
    applied: _TurnCounts


def plan_section(data: RunData, diversions: list[Diversion]) -> Section:
    """Return the section that sets the plan beside what was driven."""
    return Section("plan", "Planned and driven", _blocks(data, diversions))


def _blocks(data: RunData, diversions: list[Diversion]) -> list[Block]:
    if not diversions:
        return [absent("Guidance diverted nobody.")]

    baseline = _driven(data, "baseline")
    planned = _planned(data)
    applied = _driven(data, "guided")
    uses = []
    for diversion in diversions:
        counts = [_count(diversion.turn, source, data.periods) for source in (baseline, planned, applied)]
        uses.append(_TurnUse(diversion, *counts))
    return [_table(data, uses), _figure(data, uses[:_CHARTS]), _routes(planned, applied)]


def _driven(data: RunData, arm: str) -> Departures:
    """Return the departures in an arm's runs, of the vehicles that comply in the guided arm."""
    departures: Departures = defaultdict(list)
    weight = 1 / len(data.runs[arm])
    for run, guided_run in zip(data.runs[arm], data.runs["guided"], strict=True):
        for vehicle, due in zip(run.ids, run.due.tolist(), strict=True):
            if vehicle in guided_run.compliant and vehicle in run.routes:
                departures[run.routes[vehicle]].append(_Departure(due, weight))
    return departures


def _planned(data: RunData) -> Departures:
    """Return the departures that the plan expects, each in the middle of its period."""
    plan = data.plan
    departures: Departures = defaultdict(list)
    for advice in plan.pairs.values():
        for period, vehicles, shares in zip(advice.periods, advice.vehicles, advice.shares, strict=True):
            time = plan.begin + (period + 0.5) * plan.period_seconds
            for route, share in zip(advice.routes, shares, strict=True):
                departures[route].append(_Departure(time, vehicles * share))
    return departures


def _count(turn: Turn, departures: Departures, periods: Periods) -> _TurnCounts:
    fork, _ = turn
    taking = np.zeros(periods.number)
    coming = np.zeros(periods.number)
    for route, on_route in departures.items():
        if fork in route[:-1]:
            times, vehicles = floats(on_route).T
            by_period = np.bincount(periods.at(times), vehicles, periods.number)
            coming += by_period
            if turn in pairwise(route):
                taking += by_period
    return _TurnCounts(taking, coming)


def _table(data: RunData, uses: list[_TurnUse]) -> Table:
    geometry = data.geometry
    rows: list[Row] = []
    for rank, (diversion, *counts) in enumerate(uses, 1):
        fork = geometry.name_and_id(diversion.fork)
        advised = geometry.main_streets(diversion.via)
        usual = geometry.main_streets(diversion.instead)
        shares = [count.percent_taking for count in counts]
        rows.append([rank, fork, advised, usual, diversion.vehicles, *shares])

    caption = (
        "Of the guided drivers who come to the junction over the whole run, the share who take this turn: "
        "without guidance, in the plan for the expected demand, and in the guided runs."
    )
    if not data.plan:
        caption += " No route was planned in advance."
    return Table("diversions", "Shares at the main diversions", caption, _COLUMNS, rows, _ROWS_SHOWN)


def _figure(data: RunData, uses: list[_TurnUse]) -> Figure:
    periods = data.periods
    busy_periods = 1 + max(int(np.flatnonzero(use.applied.coming).max(initial=0)) for use in uses)
    x = time_axis(periods._replace(number=busy_periods), "Departure")

    panels = []
    for rank, use in enumerate(uses, 1):
        bins = int(np.clip(use.applied.coming.sum() // _FEWEST_IN_A_BIN, 1, min(_MOST_BINS, busy_periods)))
        borders = np.linspace(0, busy_periods, bins + 1).round().astype(int)
        lines = [
            *_steps("Baseline", use.baseline, borders, periods, ARM_COLOURS["baseline"]),
            *_steps("Applied", use.applied, borders, periods, ARM_COLOURS["guided"]),
            *_steps("Planned", use.planned, borders, periods, INK, "dot"),
        ]
        title = f"{rank}. {data.geometry.main_streets(use.diversion.via)}"
        panels.append(chart(title, x, _SHARE_AXIS, lines, height=220))
    return Figure("Their shares over time", "By the time at which the drivers set out.", panels, columns=3)


def _steps(
    name: str, counts: _TurnCounts, borders: Ints, periods: Periods, colour: str, dash: str = "solid"
) -> list[Trace]:
    """Return a turn's share as a line with a step at each border, or no line if nobody came."""
    taking = np.add.reduceat(counts.taking[: borders[-1]], borders[:-1])
    coming = np.add.reduceat(counts.coming[: borders[-1]], borders[:-1])
    if not coming.any():
        return []

    shares = 100 * taking / np.where(coming > 0, coming, np.nan)
    corners = np.repeat(borders * periods.seconds / MINUTE, 2)[1:-1]
    return [line(name, corners, np.repeat(shares, 2), colour, dash)]


def _routes(planned: Departures, applied: Departures) -> Block:
    if not planned:
        return absent("No route was planned in advance: these diversions were decided during the runs.")

    def vehicles_on(route: Route, departures: Departures) -> float:
        return sum(departure.vehicles for departure in departures.get(route, ()))

    headings = ("Origin", "Destination", "Edges", "Planned vehicles", "Applied vehicles")
    rows: list[Row] = [
        [route[0], route[-1], " ".join(route), vehicles_on(route, planned), vehicles_on(route, applied)]
        for route in planned | applied
    ]
    return file_only("routes", [Column(heading) for heading in headings], rows)
