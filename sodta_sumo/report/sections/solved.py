"""The sections that apply to a solved cell model, which has no SUMO runs and no geometry."""

from pathlib import Path
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.files import read_json
from sodta_sumo.report.render.blocks import (
    Block,
    Card,
    Cards,
    Cell,
    Column,
    Figure,
    Section,
    Table,
    Text,
    absent,
)
from sodta_sumo.report.render.charts import Axis, axis, chart, guide, heat, line, named_axis
from sodta_sumo.report.render.colours import ARM_COLOURS, FAINT, ROUTE_COLOURS
from sodta_sumo.report.sections.words import percent

Stored = dict[str, Any]
_ARMS = {"before": "baseline", "after": "guided"}
_MOST_ROADS, _MOST_CHOICES, _MOST_NAMED_ROWS, _MOST_TIMES = 6, 6, 14, 400


def solved_sections(folder: Path, summary: Stored) -> list[Section]:
    solution, plan = read_json(folder / "solution.json"), read_json(folder / "plan.json")
    return [
        Section("answer", "The answer", [*_answer(summary), _in_network(solution)]),
        Section("traffic", "Congestion", _densities(solution)),
        Section("plan", "The plan", _shares(plan, solution)),
        Section("history", "How it got there", _search(summary, solution)),
        Section("caveats", "Caveats and provenance", _provenance(summary, solution)),
    ]


def _cost_unit(summary: Stored) -> tuple[str, int]:
    """The unit that suits the model's costs: its name, and the vehicle-seconds in it."""
    return ("vehicle-hours", 3600) if summary["initial_cost"] >= 36_000 else ("vehicle-seconds", 1)


def _answer(summary: Stored) -> list[Block]:
    before, after, bound = summary["initial_cost"], summary["cost"], summary["lower_bound"]
    saving = 100 * (1 - after / before) if before else 0.0
    unit, seconds = _cost_unit(summary)
    sentence = "No shares were found that do better than the usual ones."
    if after < before:
        sentence = (
            f"In the model, guidance cuts the time that all drivers spend in traffic by {percent(saving)}."
        )
    cards = [
        Card("baseline", "Baseline", f"{before / seconds:,.1f}", unit, "With the usual shares."),
        Card("guided", "Guided", f"{after / seconds:,.1f}", unit, "With the best shares found."),
        Card(
            "saving",
            "Saving",
            percent(saving),
            "less time",
            "The model has no randomness, so there is no interval.",
        ),
    ]
    if bound is None:
        gap = f"There is no lower bound. {summary['bound_note']}"
    else:
        cards.insert(
            2, Card("bound", "Lower bound", f"{bound / seconds:,.1f}", unit, "No shares can do better.")
        )
        gap = f"The result is within {summary['gap_percent'] or 0:.2f}% of the best possible."
    return [
        Text(sentence, "lead"),
        Cards(cards),
        Text(gap),
        *(Text(note, "warning") for note in summary["notes"]),
    ]


def _time_axis(solution: Stored) -> tuple[Axis, float]:
    """The time axis, and the seconds in its unit."""
    end = solution["step"] * max(len(solution["in_network"]["before"]) - 1, 1)
    return (axis("Time (min)", 0, end / 60), 60.0) if end > 600 else (axis("Time (s)", 0, end), 1.0)


def _in_network(solution: Stored) -> Figure:
    (time, unit), lines = _time_axis(solution), []
    for key, arm in _ARMS.items():
        counts = solution["in_network"][key]
        lines.append(
            line(arm.capitalize(), np.arange(len(counts)) * solution["step"] / unit, counts, ARM_COLOURS[arm])
        )
    caption = "With those waiting at the origins. The area under a curve is its cost."
    return Figure("Vehicles in the network", caption, [chart("", time, axis("Vehicles"), lines)])


def _densities(solution: Stored) -> list[Block]:
    (time, unit), index = _time_axis(solution), {cell: index for index, cell in enumerate(solution["cells"])}
    stride = len(solution["density"]["before"]) // _MOST_TIMES + 1
    jam = floats(solution["jam_density"])
    density = {arm: 100 * floats(solution["density"][key])[::stride] / jam for key, arm in _ARMS.items()}
    top = max(1e-3, *(each.max() for each in density.values()))
    times = (np.arange(len(density["guided"]) + 1) - 0.5) * stride * solution["step"] / unit
    roads = [(name, cells) for name, cells in solution["roads"].items() if cells] or [("all cells", [*index])]
    blocks: list[Block] = []
    for name, cells in roads[:_MOST_ROADS]:
        columns = [index[cell] for cell in cells]
        borders = np.cumsum([0, *floats(solution["length"])[columns]]) / 1000
        along = axis("Distance (km)", 0, borders[-1])
        if len(cells) <= _MOST_NAMED_ROWS or not solution["roads"]:
            borders, along = np.arange(len(cells) + 1) - 0.5, named_axis(cells, "Cell", downwards=False)
        panels = [
            chart(
                arm.capitalize(),
                time,
                along,
                [heat(times, borders, each[:, columns].T, top, "% of jam density", cells)],
            )
            for arm, each in density.items()
        ]
        caption = "On one colour scale." + " Traffic drives upwards, so a queue grows downwards." * bool(
            solution["roads"]
        )
        blocks.append(Figure(f"Space and time: {name}", caption, panels))
    if len(roads) > _MOST_ROADS:
        blocks.append(
            absent(f"These are the first {_MOST_ROADS} of {len(roads)} roads; solution.json has them all.")
        )
    return blocks


def _moved(choice: Stored) -> float:
    """The vehicles whose way the plan changes."""
    change = sum(abs(floats(option["shares"]) - option["before"]) for option in choice["options"])
    return float((change * floats(choice["vehicles"])).sum()) / 2


def _shares(plan: Stored, solution: Stored) -> list[Block]:
    choices = sorted(
        (each for each in plan["choices"] if sum(each["vehicles"]) > 0), key=lambda each: -_moved(each)
    )
    if not choices:
        return [absent("No compliant vehicle has a choice.")]
    (time, unit), panels = _time_axis(solution), []
    for choice in choices[:_MOST_CHOICES]:
        chosen = np.where(floats(choice["vehicles"]) > 1e-9, 100, np.nan)  # a share of nobody means nothing
        times = np.repeat(np.arange(len(chosen) + 1) * plan["period"] / unit, 2)[1:-1]
        areas = [
            line(
                option["name"],
                times,
                np.repeat(np.nan_to_num(chosen * option["shares"]), 2),
                colour := ROUTE_COLOURS[place % len(ROUTE_COLOURS)],
                width=0,
                stackgroup="shares",
                fillcolor=colour,
            )
            for place, option in enumerate(choice["options"])
        ]
        panels.append(chart(choice["name"], time, axis("Share (%)", 0, 100), areas, 260))
    rows: list[list[Cell]] = [
        [
            choice["name"],
            option["name"],
            " ".join(option.get("cells") or ()) if len(option.get("cells") or ()) <= _MOST_NAMED_ROWS else "",
            *(
                100 * float(np.average(option[key], weights=choice["vehicles"]))
                for key in ("before", "shares")
            ),
        ]
        for choice in choices
        for option in choice["options"]
    ]
    columns = [
        Column("Choice"),
        Column("Way"),
        Column("Cells"),
        Column("Usual (%)", ".1f"),
        Column("Planned (%)", ".1f"),
    ]
    caption = "Of the compliant vehicles. A period in which none of them chooses is blank."
    return [
        Figure("Shares over time", caption, panels),
        Table(
            "shares", "Shares over the whole run", "The largest changes come first.", columns, rows, shown=16
        ),
    ]


def _search(summary: Stored, solution: Stored) -> list[Block]:
    unit, seconds = _cost_unit(summary)
    winner, *starts = (
        [cost / seconds for cost in each] for each in (solution["costs"], *solution["start_costs"])
    )
    others = [costs for costs in starts if costs != winner]
    lines = [
        line(
            "Other starts",
            range(len(costs)),
            costs,
            FAINT,
            width=1,
            showlegend=not place,
            legendgroup="others",
        )
        for place, costs in enumerate(others)
    ]
    best = line("Best start", range(len(winner)), winner, ARM_COLOURS["guided"])
    lines.append(best | {"mode": "lines+markers", "marker": {"size": 3}})
    if (bound := summary["lower_bound"]) is not None:
        lines.append(guide("Lower bound", [0, max(map(len, starts))], [bound / seconds] * 2, "dash"))
    panel = chart("", axis("Iteration"), axis(f"Cost ({unit})", rangemode="normal"), lines, 320)
    caption = f"The search took {summary['seconds']:.1f} s. Why the best start stopped: {summary['stop']}."
    columns = [Column("Start"), Column("Iterations", ","), Column(f"Cost ({unit})", ",.1f")]
    rows = [
        [name, len(costs) - 1, min(costs)]
        for name, costs in zip(solution["start_names"], starts, strict=True)
    ]
    table = Table(
        "starts", "The starts", "The best first.", columns, sorted(rows, key=lambda row: row[2]), shown=5
    )
    return [Figure("Cost by iteration", caption, [panel]), table]


def _provenance(summary: Stored, solution: Stored) -> list[Block]:
    facts = {
        "Model": summary["model"],
        "Compliance": f"{100 * summary['compliance']:g}%",
        "Control": summary["control"],
        "Size": f"{len(solution['cells']):,} cells and {summary['vehicles']:,.0f} vehicles",
        "Time step": f"{solution['step']:g} s",
        "Vehicles under way at the end": f"{summary['remaining']:,.1f}",
        "Incidents": "; ".join(
            f"{x['cell']} from {x['begin']:g} to {x['end']:g} s" for x in solution["incidents"]
        ),
        "Versions": ", ".join(f"{name} {version}" for name, version in summary.get("versions", {}).items()),
        "Options": ", ".join(f"{name}={value}" for name, value in summary.get("options", {}).items()),
    }
    limits = (
        "These figures are the cell model's alone: nothing here was checked in SUMO. The search is local, "
        "so only the lower bound says how much better a plan could be."
    )
    rows = [[name, value] for name, value in facts.items() if value]
    return [Text(limits), Table("provenance", "Provenance", "", [Column("Item"), Column("Value")], rows)]
