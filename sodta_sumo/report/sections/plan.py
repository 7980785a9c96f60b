"""The main diversions in detail: each turn's share in the baseline, in the plan, and as it was driven."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.report.data.diversions import Diversion, Turn
from sodta_sumo.report.data.geometry import Route
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, absent
from sodta_sumo.report.render.charts import axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS, INK

Departures = dict[Route, list[tuple[float, float]]]  # by route: times (s), each with its vehicles in a run
_SHOWN, _DRAWN = 8, 6
_FEWEST_IN_A_BIN, _MOST_BINS = 5, 15  # vehicles; a share of fewer is noise


def the_plan(data: RunData, diversions: list[Diversion]) -> Section:
    name, title = "plan", "Planned and driven"
    if not diversions:
        return Section(name, title, [absent("Guidance diverted nobody.")])
    departures = {arm: _driven(data, arm) for arm in ("baseline", "guided")} | {"plan": _planned(data)}
    counts = [
        {source: _turning(each.turn, departures[source], data) for source in ("baseline", "plan", "guided")}
        for each in diversions
    ]
    blocks: list[Block] = [_table(data, diversions, counts), _figure(data, diversions, counts)]
    return Section(name, title, [*blocks, *_routes(departures["plan"], departures["guided"])])


def _driven(data: RunData, arm: str) -> Departures:
    found: Departures = defaultdict(list)
    for run, guided in zip(data.runs[arm], data.runs["guided"], strict=True):
        for vehicle, due in zip(run.ids, run.due.tolist(), strict=True):
            if vehicle in guided.compliant and vehicle in run.routes:
                found[run.routes[vehicle]].append((due, 1 / len(data.runs[arm])))
    return found


def _planned(data: RunData) -> Departures:
    plan, found = data.plan, defaultdict(list)
    for advice in plan.pairs.values():
        for period, vehicles, shares in zip(advice.periods, advice.vehicles, advice.shares, strict=True):
            for route, share in zip(advice.routes, shares, strict=True):
                found[route].append((plan.begin + (period + 0.5) * plan.period_seconds, vehicles * share))
    return found


def _turning(turn: Turn, departures: Departures, data: RunData) -> Floats:
    """(2, periods of departure): the vehicles that take a turn, and all that come to it."""
    counts = np.zeros((2, data.periods.number))
    for route, rows in departures.items():
        if turn[0] in route[:-1]:
            times, vehicles = floats(rows).T
            by_period = np.bincount(data.periods.at(times), vehicles, data.periods.number)
            counts += np.outer([turn in pairwise(route), 1], by_period)
    return counts


def _table(data: RunData, diversions: list[Diversion], counts: list[dict[str, Floats]]) -> Table:
    geometry, rows = data.geometry, list[list[Cell]]()
    for rank, (each, count) in enumerate(zip(diversions, counts, strict=True), 1):
        shares = [100 * took.sum() / came.sum() if came.any() else None for took, came in count.values()]
        ways = geometry.streets(each.via), geometry.streets(each.instead)
        rows.append([rank, geometry.label(each.turn[0]), *ways, each.vehicles, *shares])
    columns = [Column("Rank", "d"), Column("At the end of"), Column("Take"), Column("Instead of")]
    columns += [Column("Vehicles diverted", ",.1f")]
    columns += [Column(f"{heading} (%)", ".0f") for heading in ("Baseline", "Planned", "Applied")]
    caption = (
        "Of the guided drivers who come to the junction over the whole run, the share who take this turn: "
        "without guidance, in the plan for the expected demand, and in the guided runs."
    )
    return Table("diversions", "Shares at the main diversions", caption, columns, rows, _SHOWN)


def _figure(data: RunData, diversions: list[Diversion], counts: list[dict[str, Floats]]) -> Figure:
    periods, panels = data.periods, []
    styles = {
        "baseline": ("Baseline", ARM_COLOURS["baseline"], "solid"),
        "guided": ("Applied", ARM_COLOURS["guided"], "solid"),
        "plan": ("Planned", INK, "dot"),
    }
    last = 1 + max(int(np.flatnonzero(count["guided"][1]).max(initial=0)) for count in counts[:_DRAWN])
    time = data.time_axis("Departure") | {"range": [0, last * periods.seconds / 60]}
    for rank, (diversion, count) in enumerate(zip(diversions[:_DRAWN], counts, strict=False), 1):
        bins = int(np.clip(count["guided"][1].sum() // _FEWEST_IN_A_BIN, 1, min(_MOST_BINS, last)))
        borders = np.linspace(0, last, bins + 1).round().astype(int)
        minutes, lines = np.repeat(borders * periods.seconds / 60, 2)[1:-1], []
        for source, (name, colour, dash) in styles.items():
            took, came = np.add.reduceat(count[source][:, :last], borders[:-1], axis=1)
            if came.any():
                lines.append(
                    line(name, minutes, np.repeat(100 * took / np.where(came, came, np.nan), 2), colour, dash)
                )
        title = f"{rank}. {data.geometry.streets(diversion.via)}"
        panels.append(chart(title, time, axis("Share (%)", -3, 103), lines, 220))
    return Figure("Their shares over time", "By the time at which the drivers set out.", panels, columns=3)


def _routes(planned: Departures, driven: Departures) -> list[Block]:
    if not planned:
        return [absent("The plan made in advance is empty: these diversions were decided during the runs.")]
    columns = [Column("Origin"), Column("Destination"), Column("Edges")]
    columns += [Column("Planned vehicles", ".1f"), Column("Applied vehicles", ".1f")]
    rows: list[list[Cell]] = [
        [
            route[0],
            route[-1],
            " ".join(route),
            *(sum(n for _, n in each.get(route, ())) for each in (planned, driven)),
        ]
        for route in planned | driven
    ]
    return [Table("routes", "", "", columns, rows, shown=0)]
