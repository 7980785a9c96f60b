"""The first screen: what guidance saved, and how sure that is."""

from statistics import fmean
from typing import Any

import numpy as np

from sodta_sumo.intervals import Saving, paired_saving
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Card, Cards, Column, Figure, Section, Table, Text
from sodta_sumo.report.render.charts import axis, chart, dots, guide, line, named_axis
from sodta_sumo.report.render.colours import ARM_COLOURS, ARMS
from sodta_sumo.report.render.html import number
from sodta_sumo.report.sections.criteria import trust

_ARM_WORDS = {
    "baseline": "with no guidance",
    "selfish": "if the same drivers reroute for themselves",
    "guided": "with this guidance",
}


def answer(data: RunData) -> Section:
    summary = data.summary
    hours, saving = summary["vehicle_hours"], summary["saving_percent"]
    cards = [
        Card(arm, arm.capitalize(), f"{fmean(hours[arm]):,.1f}", f"vehicle-hours {_ARM_WORDS[arm]}")
        for arm in ARMS
    ]
    interval = f"paired 95% interval: {_interval(saving)}" if saving["ci95"] else "one seed gives no interval"
    cards.append(Card("saving", "Saving", percent(saving["mean"]), interval))
    blocks: list[Block] = [Text(sentence(summary), "lead"), Cards(cards)]
    if any(hours["baseline"]):
        blocks.append(Text(f"{_against_selfish(hours)} {trust(data)}"))
    blocks += [Text(words, "warning") for words in (*_warnings(summary), " ".join(summary["notes"])) if words]
    if data.driven:
        blocks.append(_figure(data))
    return Section("answer", "The answer", [*blocks, _table(summary)])


def sentence(summary: dict[str, Any]) -> str:
    hours, saving = summary["vehicle_hours"], summary["saving_percent"]
    if not any(hours["baseline"]):
        return "No vehicle drove, so there was nothing to save."
    if hours["baseline"] == hours["guided"]:
        return "Guidance saved nothing: the time spent in traffic was the same with and without it."
    mean, interval = saving["mean"], saving["ci95"]
    verb = "cut" if mean > 0 else "raised"
    change = f"{verb} the time that all drivers spend in traffic by {percent(abs(mean))}"
    if interval is None:
        return f"On one seed, guidance {change}; one seed cannot tell that from chance."
    if interval[0] <= 0 <= interval[1]:
        return (
            f"No gain is proven: guidance {change}, "
            f"but the saving's 95% interval ({_interval(saving)}) includes zero."
        )
    if mean < 0:
        return (
            f"Guidance lost: it {change}, and the saving's whole 95% interval "
            f"({_interval(saving)}) is below zero."
        )
    return f"Guiding {summary['compliance']} {change} (95% interval: {_interval(saving)})."


def percent(value: float) -> str:
    return f"{number(value, '.1f')}%"


def _interval(saving: Saving) -> str:
    return " to ".join(map(percent, saving["ci95"] or ()))


def _against_selfish(hours: dict[str, list[float]]) -> str:
    lead = paired_saving(hours["selfish"], hours["guided"])
    low, high = lead["ci95"] or (0, 0)
    doubt = ", which could be chance" if low <= 0 <= high else ""
    change = f"{percent(abs(lead['mean']))} {'less' if lead['mean'] >= 0 else 'more'}"
    return f"The guided arm spent {change} time than the selfish one{doubt}."


def _warnings(summary: dict[str, Any]) -> list[str]:
    def by_arm(name: str) -> str:
        return ", ".join(f"{arm} {fmean(summary[name][arm]):,.1f}" for arm in ARMS)

    warnings = []
    if any(any(summary["unfinished"][arm]) for arm in ARMS):
        warnings.append(
            f"Some vehicles had not arrived when a run was stopped (per run: {by_arm('unfinished')}). "
            "Their time counts only until then, so the totals are too low."
        )
    # A few teleports are usual in a city, and only the caveats list them.
    if any(fmean(summary["teleports"][arm]) > summary["vehicles"] / 200 for arm in ARMS):
        warnings.append(
            f"SUMO teleported vehicles that were stuck (per run: {by_arm('teleports')}), which hides delay."
        )
    return warnings


def _figure(data: RunData) -> Figure:
    periods, summary = data.periods, data.summary
    times = np.linspace(periods.begin, periods.borders[-1], 241)
    counts = {arm: np.mean([run.under_way(times) for run in data.runs[arm]], 0) for arm in ARMS}
    lines = [line(arm.capitalize(), periods.minutes(times), counts[arm], ARM_COLOURS[arm]) for arm in ARMS]
    savings = {"selfish": summary["selfish_saving_percent"], "guided": summary["saving_percent"]}
    marks, seeds = [guide("", [0, 0], [-1, 2])], [f"seed {seed}" for seed in summary["seeds"]]
    for row, (arm, saving) in enumerate(savings.items()):
        colour = ARM_COLOURS[arm]
        if saving["ci95"]:
            marks.append(line("", saving["ci95"], [row, row], colour, width=3, hoverinfo="x"))
        marks.append(
            dots("", [saving["mean"]], [row], colour, ["mean"], size=14, symbol="diamond", opacity=1)
        )
        marks.append(dots("", saving["by_seed"], [row + 0.18] * len(seeds), colour, seeds))
    panels = [
        chart("Vehicles in the network or waiting to enter", data.time_axis(), axis("Vehicles"), lines),
        chart(
            "Saving: the mean, its 95% interval, and each seed",
            axis("Saving against the baseline (%)"),
            named_axis([arm.capitalize() for arm in savings]),
            marks,
        ),
    ]
    caption = (
        "Measured in SUMO, on seeds that planning never saw. "
        "The area under a curve is that arm's vehicle-hours."
    )
    return Figure("The three arms", caption, panels)


def _table(summary: dict[str, Any]) -> Table:
    hours = summary["vehicle_hours"]
    columns = [Column("Seed", "d"), *(Column(f"{arm.capitalize()} (vehicle-hours)", ",.1f") for arm in ARMS)]
    rows = zip(
        summary["seeds"], *(hours[arm] for arm in ARMS), summary["saving_percent"]["by_seed"], strict=True
    )
    return Table("seeds", "Each seed", "", [*columns, Column("Saving (%)", ".1f")], list(rows), shown=0)
