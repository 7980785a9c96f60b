"""Every scoring run: the three arms by seed and by day, gridlocks, and the vehicles that were not guided."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Chart, Column, Figure, Section, Table, Text
from sodta_sumo.report.render.charts import axis, chart, dots, guide, line, named_axis
from sodta_sumo.report.render.colours import ARM_COLOURS, ARMS
from sodta_sumo.report.sections.words import HOUR_PARTS

_SAVINGS = {"selfish": "selfish_saving_percent", "guided": "saving_percent"}


def runs(data: RunData) -> Section:
    summary, other_days = data.summary, data.result("other_days")
    meaning = (
        "A seed sets SUMO's random numbers. Every arm is run on the same seeds, which planning never used. "
        "A vehicle-hour is one vehicle's hour on the road, or waiting to enter it because the road is full."
    )
    blocks: list[Block] = [Text(meaning)]
    if data.valid and data.driven:
        blocks.append(_figure(data, other_days))
    if data.valid:
        blocks.append(_table("seeds", "Seed", summary["seeds"], summary | data.hour_parts))
    if other_days:
        blocks.append(_table("other_days", "Other day", other_days["days"], other_days))
    reasons = sorted((summary.get("not_guided") or {}).items(), key=lambda item: -item[1])
    caption = "A vehicle is guided only if it is certain that this changes its way, and not its trip."
    unguided = Table(
        "not_guided",
        "Vehicles left unguided",
        caption,
        [Column("Reason"), Column("Vehicles", ",.0f")],
        reasons,
    )
    return Section("runs", "Every run", [*blocks, _locks(data), unguided])


def _figure(data: RunData, other_days: Mapping[str, Any] | None) -> Figure:
    periods = data.periods
    times = np.linspace(periods.begin, periods.borders[-1], 241)
    counts = {arm: np.mean([run.under_way(times) for run in data.runs[arm]], 0) for arm in ARMS}
    lines = [line(arm.capitalize(), periods.minutes(times), counts[arm], ARM_COLOURS[arm]) for arm in ARMS]
    results = {"given day": (data.summary, [f"seed {seed}" for seed in data.summary["seeds"]])}
    if other_days:
        results["other days"] = (dict(other_days), [f"day {day}" for day in other_days["days"]])
    panels = [
        chart("Vehicles in the network or waiting to enter", data.time_axis(), axis("Vehicles"), lines),
        _savings(results, data.compared),
    ]
    return Figure("The three arms", "The area under a curve is that arm's vehicle-hours.", panels)


def _savings(results: Mapping[str, tuple[Mapping[str, Any], list[str]]], arms: Sequence[str]) -> Chart:
    marks, names = [guide("", [0, 0], [-1, 2 * len(results)])], list[str]()
    for when, (result, labels) in results.items():
        for arm in arms:
            saving, colour, row = result[_SAVINGS[arm]], ARM_COLOURS[arm], len(names)
            if saving["ci95"]:
                marks.append(line("", saving["ci95"], [row, row], colour, width=3, hoverinfo="x"))
            marks.append(
                dots("", [saving["mean"]], [row], colour, ["mean"], size=14, symbol="diamond", opacity=1)
            )
            marks.append(dots("", saving["by_seed"], [row + 0.25] * len(labels), colour, labels))
            names.append(f"{arm.capitalize()}, {when}")
    title = "Saving: the mean, its 95% interval, and each run"
    return chart(title, axis("Saving against the baseline (%)"), named_axis(names), marks)


def _table(name: str, repeat: str, numbers: Sequence[int], result: Mapping[str, Any]) -> Table:
    columns = [Column(repeat, "d"), *(Column(f"{arm.capitalize()} (vehicle-hours)", ",.1f") for arm in ARMS)]
    columns.append(Column("Saving (%)", ".1f"))
    values = [numbers, *(result["vehicle_hours"][arm] for arm in ARMS), result["saving_percent"]["by_seed"]]
    for key, words in HOUR_PARTS.items():
        if part := result.get(key):
            columns.append(Column(f"Saved {words} (vehicle-hours)", ",.1f"))
            values.append(np.subtract(part["baseline"], part["guided"]).tolist())
    return Table(name, f"Each {repeat.lower()}", "", columns, list(zip(*values, strict=True)), shown=10)


def _locks(data: RunData) -> Table:
    rows: list[list[Cell]] = [
        [lock["run"], lock["street"], lock["edge"], data.moment(lock["time"]), lock["time"]]
        for lock in data.summary.get("locks") or ()
    ]
    columns = [
        Column("Run"),
        Column("Street"),
        Column("Edge"),
        Column("Began at"),
        Column("Time (s)", ",.0f"),
    ]
    return Table("locks", "Gridlocks", "Where and when traffic first came to a standstill.", columns, rows)
