"""Who gains and who pays: each driver against the same driver in the baseline run of the same seed."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.trips import time_changes
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import axis, bars, chart, guide, line
from sodta_sumo.report.render.colours import ARM_COLOURS, ARMS

_GROUPS = ("Guided drivers", "Other drivers", "Buses")
_ARMS_IN_WORDS = (
    "From here on, the three cases that were simulated are called arms. The baseline has no guidance. In the "
    "selfish arm, the guided drivers use an ordinary navigation app instead (SUMO's rerouting device). "
    "The guided arm has this guidance. A seed is the number that makes runs differ by chance."
)
_MINUTE = 60.0
_BIN_MINUTES = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60)


class Changes(NamedTuple):
    """The changes in one group's travel times, in seconds."""

    trips: Floats  # in all the runs
    drivers: Floats  # each one's mean over the runs


def fairness(data: RunData) -> Section:
    name, title = "drivers", "Who gains and who pays"
    if not data.driven:
        return Section(name, title, [absent("No vehicle drove on a road.")])
    if not data.valid:
        return Section(name, title, [absent("Not shown, since the runs cannot be compared.")])
    changes = {arm: _changes(data, arm) for arm in reversed(data.compared)}
    trips = np.concatenate([each.trips for each in changes["guided"].values()])
    gain, lose = 100 * np.mean(trips < -_MINUTE), 100 * np.mean(trips > _MINUTE)
    blocks: list[Block] = [
        Text(
            f"With guidance, {gain:.1f}% of all trips gain more than a minute, "
            f"and {lose:.1f}% lose more than a minute."
        ),
        Text(_ARMS_IN_WORDS, "caption"),
        _groups(data, changes),
        _histograms(changes),
        _detours(data),
        _totals(data),
    ]
    return Section(name, title, blocks)


def _changes(data: RunData, arm: str) -> dict[str, Changes]:
    found: dict[str, dict[str, list[float]]] = {group: defaultdict(list) for group in _GROUPS}
    for before, after, guided in zip(*(data.runs[each] for each in ("baseline", arm, "guided")), strict=True):
        for vehicle, change in time_changes(before, after).items():
            group = 0 if vehicle in guided.compliant else 2 if before.classes.get(vehicle) == "bus" else 1
            found[_GROUPS[group]][vehicle].append(change)
    return {
        group: Changes(floats([x for each in by.values() for x in each]), floats([*map(fmean, by.values())]))
        for group, by in found.items()
        if by
    }


def _groups(data: RunData, changes: dict[str, dict[str, Changes]]) -> Table:
    baselines, rows = data.runs["baseline"], list[list[Cell]]()
    for arm, groups in changes.items():
        for group, (trips, drivers) in groups.items():
            shares = (
                100 * float(np.mean(flags))
                for flags in (trips < -_MINUTE, trips > _MINUTE, drivers > _MINUTE)
            )
            rows.append([arm, group, len(trips) / len(baselines), trips.mean(), *shares, trips.max()])
    columns = [
        Column("Arm"),
        Column("Group"),
        Column("Vehicles", ",.0f"),
        Column("Mean change (s)", "+,.0f"),
        Column("Gain over a minute (%)", ".1f"),
        Column("Lose over a minute (%)", ".1f"),
        Column("Lose that much on average (%)", ".1f"),
        Column("Worst loss (s)", "+,.0f"),
    ]
    caption = "Each trip is compared with the same trip in the baseline. A negative change is a gain."
    if len(baselines) > 1 and (chance := [*time_changes(*baselines[:2]).values()]):
        share = 100 * np.mean(abs(floats(chance)) > _MINUTE) / 2
        caption += f" By chance alone, {share:.1f}% lose over a minute from one baseline run to another."
    return Table("groups", "Change in travel time", caption, columns, rows)


def _histograms(changes: dict[str, dict[str, Changes]]) -> Figure:
    everybody = (
        np.concatenate([each.trips for groups in changes.values() for each in groups.values()]) / _MINUTE
    )
    low, high = np.quantile(np.append(everybody, 0), [0.005, 0.995])
    width = next((each for each in _BIN_MINUTES if high - low <= 36 * each), _BIN_MINUTES[-1])
    centres = width * np.arange(min(round(low / width), -4), max(round(high / width), 4) + 1)
    borders = [-np.inf, *(centres[1:] - width / 2), np.inf]
    panels = []
    for group in changes["guided"]:
        shares = {
            arm: 100 * np.histogram(groups[group].trips / _MINUTE, borders)[0] / len(groups[group].trips)
            for arm, groups in changes.items()
            if group in groups
        }
        top = 1.05 * max(each.max() for each in shares.values())
        traces = [
            bars("Guided", centres, shares["guided"], ARM_COLOURS["guided"]),
            guide("", [0, 0], [0, top]),
        ]
        if "selfish" in shares:
            traces.append(
                line("Selfish", centres, shares["selfish"], ARM_COLOURS["selfish"], shape="hvh", width=1.5)
            )
        axes = axis("Change in travel time (min)"), axis("Trips (%)", 0, top)
        panels.append(chart(group, *axes, traces, 260, bargap=0.08))
    caption = "Those to the left of zero gain. The outermost bars hold all that lie beyond them."
    return Figure("How the change is spread", caption, panels, columns=3)


def _detours(data: RunData) -> Block:
    geometry, worst = data.geometry, dict[str, tuple[float, int]]()
    pairs = list(zip(data.runs["baseline"], data.runs["guided"], strict=True))
    for run, (before, after) in enumerate(pairs):
        for vehicle, change in time_changes(before, after).items():
            routes = before.routes.get(vehicle), after.routes.get(vehicle)
            if vehicle in after.compliant and all(routes) and routes[0] != routes[1]:
                worst[vehicle] = max(worst.get(vehicle, (change, run)), (change, run))
    if not worst:
        return absent("No guided driver took another route than in the baseline, so there are no detours.")
    rows: list[list[Cell]] = []
    for vehicle, (change, run) in sorted(worst.items(), key=lambda item: -item[1][0]):
        before, after = pairs[run]
        old, new, usual = before.row[vehicle], after.row[vehicle], set(before.routes[vehicle])
        via = geometry.streets(tuple(edge for edge in after.routes[vehicle] if edge not in usual))
        farther = after.metres[new] - before.metres[old]
        rows.append([vehicle, data.summary["seeds"][run], via, before.seconds[old], change, farther])
    columns = [
        Column("Vehicle"),
        Column("Seed", "d"),
        Column("Sent along"),
        Column("Baseline time (s)", ",.0f"),
    ]
    columns += [Column("Change in time (s)", "+,.0f"), Column("Change in distance (m)", "+,.0f")]
    caption = (
        "Guided drivers who took another route than in the baseline, "
        "each on the seed that was worst for them."
    )
    return Table("detours", "The worst detours", caption, columns, rows, shown=6)


def _totals(data: RunData) -> Table:
    km = {arm: fmean(run.metres.sum() for run in data.runs[arm]) / 1000 for arm in ARMS}
    co2 = {arm: data.runs[arm][0].co2_kg for arm in ARMS}

    def change(value: float | None, baseline: float | None, arm: str) -> float | None:
        return 100 * (value / baseline - 1) if value and baseline and arm != "baseline" else None

    rows: list[list[Cell]] = [
        [arm, km[arm], change(km[arm], km["baseline"], arm), co2[arm], change(co2[arm], co2["baseline"], arm)]
        for arm in ("baseline", *data.compared)
    ]
    columns = [
        Column("Arm"),
        Column("Distance (vehicle-km)", ",.0f"),
        Column("Change in distance (%)", "+.1f"),
    ]
    columns += [Column("CO2 (kg)", ",.0f"), Column("Change in CO2 (%)", "+.1f")]
    caption = (
        "From SUMO's own output. Distance is the mean over the seeds. "
        f"CO2 is measured on seed {data.summary['seeds'][0]} alone, "
        "and leaves out the wait to enter the network."
    )
    return Table("distance_co2", "Distance and CO2", caption, columns, rows)
