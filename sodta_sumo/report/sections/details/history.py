"""How the plan came about: planning's rounds and its race. The closed loop's part of the section follows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.render.blocks import Block, Chart, Column, Figure, Row, Section, Table, Text, absent
from sodta_sumo.report.render.charts import axis, chart, dots, line
from sodta_sumo.report.render.colours import ARM_COLOURS, FAILURE
from sodta_sumo.report.sections.details.controller import closed_loop_blocks, controller_table
from sodta_sumo.report.sections.details.race import race_blocks
from sodta_sumo.report.sections.local_paths import sentence_without_folders

_MOST_TICKS = 15
_COLUMNS = {
    "round": Column("Round", "d"),
    "day": Column("Day", "d"),
    "seed": Column("Seed", "d"),
    "moved_percent": Column("Compliant vehicles moved (%)", ".1f"),
    "promised_hours": Column("Step's promise (vehicle-hours)", ",.1f"),
    "sumo_hours": Column("Total in SUMO (vehicle-hours)", ",.1f"),
    "saving_percent": Column("Saving in that run (%)", ".1f"),
}


class _Outcome(NamedTuple):
    """What became of a round's step, and how such a round is drawn."""

    name: str
    colour: str
    symbol: str
    dash: str


_KEPT = _Outcome("Kept", ARM_COLOURS["guided"], "circle", "solid")
_REJECTED = _Outcome("Rejected by SUMO", FAILURE, "x", "dot")


def history_section(data: RunData) -> Section:
    """Return the section on planning's rounds, its race and the controller's updates."""
    blocks = _planning_blocks(data) + race_blocks(data)
    if data.closed_loop:
        blocks += closed_loop_blocks(data)
    blocks.append(controller_table(data))
    return Section("history", "How the plan was made", blocks)


def _planning_blocks(data: RunData) -> list[Block]:
    summary = data.summary
    rounds = summary["rounds"]
    if data.plan.signs is not None:
        return [Text(f"Planning took {summary['planning_sumo_runs']} SUMO runs. {_verdict(summary)}")]
    if not rounds:
        return [absent(f"There were no planning rounds. {_verdict(summary)}")]

    effort = Text(
        f"Planning took {summary['planning_seconds']:,.0f} s and {summary['planning_sumo_runs']} SUMO runs. "
        "Each round fits the model to SUMO, improves the plan in the model, and tries it in SUMO. "
        f"{_verdict(summary)}"
    )
    if not data.valid:
        return [effort]

    caption = (
        "Each line is a round. The cost includes a charge for moving drivers, and jumps with each refit."
    )
    figure = Figure("Cost by iteration and by round", caption, [_cost_chart(rounds), _saving_chart(rounds)])
    return [effort, figure, _rounds_table(rounds)]


def _verdict(summary: Stored) -> str:
    """Return what planning concluded. Older summaries quote its own saving, which flatters the plan."""
    if "SUMO confirmed the plan:" in summary["verdict"]:
        return "Planning kept a plan that gained in its own runs."
    return sentence_without_folders(summary["verdict"])


def _outcome(round_: Stored) -> _Outcome:
    return _KEPT if round_["kept"] else _REJECTED


def _cost_chart(rounds: Sequence[Stored]) -> Chart:
    """Return the model's cost over the iterations of all rounds, with a line for each round."""
    lines = []
    in_legend = set()
    iterations_before = 0
    for round_ in rounds:
        outcome = _outcome(round_)
        iterations = iterations_before + np.arange(len(round_["costs"]))
        settings = {
            "legendgroup": outcome.name,
            "showlegend": outcome not in in_legend,
            "mode": "lines+markers",
            "marker": {"size": 3},
            "hovertemplate": f"Round {round_['round']}: %{{y}}<extra></extra>",
        }
        lines.append(line(outcome.name, iterations, round_["costs"], outcome.colour, outcome.dash) | settings)
        in_legend.add(outcome)
        iterations_before += len(iterations)
    return chart("In the model", axis("Iteration"), axis("Cost (vehicle-hours)", rangemode="normal"), lines)


def _saving_chart(rounds: Sequence[Stored]) -> Chart:
    marks = []
    for outcome in (_KEPT, _REJECTED):
        numbers = [round_["round"] for round_ in rounds if _outcome(round_) == outcome]
        savings = [round_["saving_percent"] for round_ in rounds if _outcome(round_) == outcome]
        if numbers:
            marks.append(
                dots(
                    outcome.name, numbers, savings, outcome.colour, size=11, symbol=outcome.symbol, opacity=1
                )
            )

    x = axis("Round", 0.5, len(rounds) + 0.5, dtick=len(rounds) // _MOST_TICKS + 1)
    return chart("In SUMO", x, axis("Saving in a planning run (%)"), marks)


def _rounds_table(rounds: Sequence[Stored]) -> Table:
    rows: list[Row] = []
    for round_ in rounds:
        figures = [round_.get(key) for key in _COLUMNS]
        rows.append([*figures, "kept" if round_["kept"] else "rejected"])

    caption = "These runs shaped the plan, so their savings flatter it. Only the scoring runs measure it."
    return Table("rounds", "The rounds", caption, [*_COLUMNS.values(), Column("Step")], rows)
