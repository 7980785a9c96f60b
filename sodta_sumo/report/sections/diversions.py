"""The plan, as turns at which compliant drivers leave their usual routes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.report.data.geometry import Route
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS, INK
from sodta_sumo.report.sections.prices import prices

Turn = tuple[str, str]
Departures = dict[Route, list[tuple[float, float]]]  # by route: times (s), each with its vehicles in a run
_LISTED, _SHOWN, _DRAWN = 50, 8, 6
_FEWEST_IN_A_BIN, _MOST_BINS = 5, 15  # vehicles; a share of fewer is noise


class Diversion(NamedTuple):
    turn: Turn
    vehicles: float  # in a run, less those who were diverted away from this turn
    via: Route  # the commonest way on from the turn, until it rejoins the usual route
    instead: Route


def the_plan(data: RunData) -> Section:
    blocks: list[Block] = [Text(data.summary["verdict"])]
    diversions = find_diversions(data) if data.plan or data.closed_loop else []
    if diversions:
        departures = {arm: _driven(data, arm) for arm in ("baseline", "guided")} | {"plan": _planned(data)}
        counts = [
            {
                source: _turning(each.turn, departures[source], data)
                for source in ("baseline", "plan", "guided")
            }
            for each in diversions
        ]
        blocks += [_table(data, diversions, counts), _figure(data, diversions, counts)]
        blocks += _applied(data, departures["plan"], departures["guided"])
    else:
        blocks.append(absent("Guidance diverted nobody."))
    return Section("plan", "The plan", [*blocks, *prices(data)])


def find_diversions(data: RunData) -> list[Diversion]:
    """The largest first."""
    swaps = Counter(
        (before.routes[vehicle], route)
        for before, after in zip(data.runs["baseline"], data.runs["guided"], strict=True)
        for vehicle, route in after.routes.items()
        if vehicle in after.compliant and before.routes.get(vehicle, route) != route
    )
    net: Counter[Turn] = Counter()
    ways: dict[Turn, Counter[tuple[Route, Route]]] = defaultdict(Counter)
    for (usual, route), vehicles in swaps.items():
        for fork, via, instead in deviations(usual, route):
            net[fork, via[0]] += vehicles
            net[fork, instead[0]] -= vehicles
            ways[fork, via[0]][via[:-1] or via, instead[:-1] or instead] += vehicles
    runs = len(data.summary["seeds"])
    return [
        Diversion(turn, n / runs, *ways[turn].most_common(1)[0][0]) for turn, n in (+net).most_common(_LISTED)
    ]


def deviations(usual: Route, route: Route) -> Iterator[tuple[str, Route, Route]]:
    """Each edge after which two routes part, and the way of each up to the edge where they meet again."""
    old = new = 0
    while usual[old] == route[new] and old + 1 < len(usual) and new + 1 < len(route):
        meeting = next((at for at in range(new + 1, len(route)) if route[at] in usual[old + 1 :]), None)
        if meeting is None:
            return
        rejoined = usual.index(route[meeting], old + 1)
        if usual[old + 1] != route[new + 1]:
            yield route[new], route[new + 1 : meeting + 1], usual[old + 1 : rejoined + 1]
        old, new = rejoined, meeting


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
        "The shares are of the compliant drivers who come to that junction: how many take the new way. "
        "Diversions further upstream change who comes."
    )
    return Table("diversions", "The main diversions", caption, columns, rows, _SHOWN)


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


def _applied(data: RunData, planned: Departures, driven: Departures) -> list[Block]:
    if not planned:
        return [absent("The open-loop plan is empty: the closed loop made all these diversions.")]
    totals = {
        route: [sum(vehicles for _, vehicles in each.get(route, ())) for each in (planned, driven)]
        for route in planned | driven
    }
    matched = 100 * sum(map(min, totals.values())) / sum(applied for _, applied in totals.values())
    rounding = " A plan holds fractions of vehicles, so small OD pairs cannot match it exactly."
    why = " The closed loop revises the plan as it goes." if data.closed_loop else rounding
    columns = [Column("Origin"), Column("Destination"), Column("Edges")]
    columns += [Column("Planned vehicles", ".1f"), Column("Applied vehicles", ".1f")]
    rows: list[list[Cell]] = [[route[0], route[-1], " ".join(route), *each] for route, each in totals.items()]
    text = (
        f"Route by route, {matched:.1f}% of the compliant vehicles drove as planned (tables/routes.csv).{why}"
    )
    return [Text(text), Table("routes", "", "", columns, rows, shown=0)]
