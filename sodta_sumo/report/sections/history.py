"""How the plan came about: the planning rounds, and the closed loop's updates."""

from statistics import fmean
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import axis, chart, dots, line
from sodta_sumo.report.render.colours import ARM_COLOURS, REJECTED

Record = dict[str, Any]
_FATES = {True: ("Kept", ARM_COLOURS["guided"], "circle"), False: ("Rejected by SUMO", REJECTED, "x")}
_COUNTS = {
    "guided": "Guided",
    "diverted": "Diverted at departure",
    "rerouted": "Rerouted under way",
    "refused": "Routes that SUMO refused",
    "late_updates": "Late updates",
    "failed_updates": "Failed updates",
    "incidents_seen": "Incidents seen",
    "declined": "Advice that drivers declined",
    "barred": "Routes dropped, as they met a closure or would change the trip",
    "let_go": "Let go under way, for a new stop or destination",
    "stalls_seen": "Safeguard: streets seen to stop moving",
    "withheld": "Safeguard: advice withheld, as it led over such a street",
    "given_back": "Safeguard: drivers given their own route back",
    "held_from_untested_turns": "Safeguard: advice withheld, as it led over an untested turn",
    "distrusted_updates": "Safeguard: updates after predictions kept failing",
    "holding_updates": "Updates that kept to the plan",
    "jams_seen": "Jams that the forecast did not hold",
}


def history(data: RunData) -> Section:
    summary, blocks = data.summary, list[Block]()
    if rounds := summary["rounds"]:
        effort = (
            f"Planning took {summary['planning_seconds']:,.0f} s and "
            f"{summary['planning_sumo_runs']} SUMO runs. "
            "Each round fits the model to SUMO, improves the plan in the model, and tries it in SUMO. "
            f"{data.verdict}"
        )
        blocks.append(Text(effort))
        if data.valid:
            blocks += [_rounds_figure(rounds), _rounds_table(rounds)]
    else:
        blocks.append(absent(f"There were no planning rounds. {data.verdict}"))
    if data.closed_loop:
        blocks += _closed_loop(data)
    return Section("history", "How the plan was made", [*blocks, _controller_table(data)])


def _rounds_figure(rounds: list[Record]) -> Figure:
    descents, marks, done = [], [], 0
    for each in rounds:
        name, colour, _ = _FATES[each["kept"]]
        iterations = done + np.arange(len(each["costs"]))
        trace = line(
            name, iterations, each["costs"], colour, "solid" if each["kept"] else "dot", legendgroup=name
        )
        first = next(other for other in rounds if other["kept"] == each["kept"]) is each
        hover = f"Round {each['round']}: %{{y}}<extra></extra>"
        descents.append(
            trace
            | {"showlegend": first, "mode": "lines+markers", "marker": {"size": 3}, "hovertemplate": hover}
        )
        done += len(iterations)
    for kept, (name, colour, symbol) in _FATES.items():
        if chosen := [(each["round"], each["saving_percent"]) for each in rounds if each["kept"] == kept]:
            x, y = floats(chosen).T
            marks.append(dots(name, x, y, colour, size=11, symbol=symbol, opacity=1))
    numbers = axis("Round", 0.5, len(rounds) + 0.5, dtick=len(rounds) // 15 + 1)
    panels = [
        chart("In the model", axis("Iteration"), axis("Cost (vehicle-hours)", rangemode="normal"), descents),
        chart("In SUMO", numbers, axis("Saving in a planning run (%)"), marks),
    ]
    caption = (
        "Each line is a round. The cost includes a charge for moving drivers, and jumps with each refit."
    )
    return Figure("Cost by iteration and by round", caption, panels)


def _rounds_table(rounds: list[Record]) -> Table:
    columns = {
        "round": Column("Round", "d"),
        "day": Column("Day", "d"),
        "seed": Column("Seed", "d"),
        "moved_percent": Column("Compliant vehicles moved (%)", ".1f"),
        "promised_hours": Column("Step's promise (vehicle-hours)", ",.1f"),
        "sumo_hours": Column("Total in SUMO (vehicle-hours)", ",.1f"),
        "saving_percent": Column("Saving in that run (%)", ".1f"),
    }
    rows = [[*map(each.get, columns), "kept" if each["kept"] else "rejected"] for each in rounds]
    caption = "These runs shaped the plan, so their savings flatter it. Only the scoring runs measure it."
    return Table("rounds", "The rounds", caption, [*columns.values(), Column("Step")], rows)


def _closed_loop(data: RunData) -> list[Block]:
    runs = zip(data.summary["seeds"], data.runs["guided"], strict=True)
    updates = {seed: run.control["updates"] for seed, run in runs if run.control.get("updates")}
    if not updates:
        return [absent("The closed loop made no update.")]
    everything = [update for each in updates.values() for update in each]
    colour, errors, times = ARM_COLOURS["guided"], [], []
    for seed, each in updates.items():
        minutes, seen, predicted = floats([[u["time"], u["vehicles"], u["predicted"]] for u in each]).T
        hover = f"seed {seed}: %{{y}}<extra></extra>"
        errors.append(
            line("", data.periods.minutes(minutes), predicted - seen, colour, width=1, hovertemplate=hover)
        )
    fates = {
        "ok": ("In time", colour, "circle"),
        "holding": ("Kept to the plan", ARM_COLOURS["baseline"], "square"),
        "late": ("Late", REJECTED, "triangle-up"),
        "failed": ("Failed", REJECTED, "x"),
    }
    for status, (name, shade, symbol) in fates.items():
        if chosen := [
            (update["time"], update["seconds"]) for update in everything if update["status"] == status
        ]:
            x, y = floats(chosen).T
            times.append(dots(name, data.periods.minutes(x), y, shade, symbol=symbol))
    panels = [
        chart("Error of each prediction", data.time_axis(), axis("Predicted minus seen (vehicles)"), errors),
        chart("Time of each update", data.time_axis(), axis("Wall time (s)"), times),
    ]
    keys = ("time", "status", "seconds", "vehicles", "predicted", "rerouted")
    headings = (
        "Seed",
        "Time (s)",
        "Status",
        "Wall time (s)",
        "Vehicles seen",
        "Vehicles predicted",
        "Rerouted",
    )
    rows = [[seed, *map(update.get, keys)] for seed, each in updates.items() for update in each]
    table = Table("updates", "", "", [Column(heading) for heading in headings], rows, shown=0)
    if all(update["predicted"] is None for update in everything):
        return [absent("The closed loop made no prediction to check."), table]
    return [Figure("The closed loop", _updates_in_words(everything), panels), table]


def _updates_in_words(updates: list[Record]) -> str:
    words = "Each update predicts the vehicles in the network at the next one; a line is a seed."
    if pairs := [(each["predicted"], each["vehicles"]) for each in updates if each["predicted"] is not None]:
        error, seen = fmean(abs(a - b) for a, b in pairs), fmean(b for _, b in pairs)
        words += f" The mean error is {error:,.1f} vehicles of {seen:,.0f}."
    return f"{words} The slowest update took {max(each['seconds'] for each in updates):.2f} s."


def _controller_table(data: RunData) -> Table:
    runs = zip(data.summary["seeds"], data.runs["guided"], strict=True)
    records = {seed: run.control for seed, run in runs if run.control}
    found = {key for each in records.values() for key, value in each.items() if type(value) is int}
    keys = [key for key in _COUNTS if key in found] + sorted(found - {*_COUNTS, "format"})
    rows: list[list[Cell]] = []
    for key in keys:
        counts = [record.get(key, 0) for record in records.values()]
        rows.append([_COUNTS.get(key, key.replace("_", " ").capitalize()), fmean(counts), max(counts)])
    columns = [Column("Count"), Column("Mean", ",.1f"), Column("Most in one run", ",")]
    return Table("controller", "What the controller did", "In the guided scoring runs.", columns, rows)
