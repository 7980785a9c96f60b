"""The model's tests against SUMO, and the streets on which it is most wrong."""

import numpy as np

from sodta_sumo.report.data.comparison import MODELLED_ARMS, STAGES, Comparison, geh
from sodta_sumo.report.data.criteria import stored_criteria
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Table

_SOURCES = ("sumo", *STAGES)
_WORST = 10


def criteria(data: RunData, comparison: Comparison | None) -> Table:
    validation = data.summary.get("validation")
    tests = validation["criteria"] if validation else stored_criteria(comparison) if comparison else []
    tests = [test for test in tests if data.valid or "saving" not in test["name"].lower()]
    columns = [Column("Criterion"), Column("Arm"), Column("Target"), Column("Before calibration", ".1f")]
    columns += [Column("Model", ".1f"), Column("SUMO against itself", ".1f"), Column("Result")]
    rows: list[list[Cell]] = [
        [
            f"{test['name']} ({test['unit']})",
            *(test.get(key) for key in ("arm", "target", "uncalibrated", "model", "sumo_itself")),
            "pass" if test["passed"] else "fail",
        ]
        for test in tests
    ]
    caption = (
        "GEH measures the gap between two hourly flows. An OD time is the guided drivers' mean "
        "time from one origin to one destination."
    )
    if any(test["sumo_itself"] is not None for test in tests):
        caption += " SUMO against itself is the same test between its own runs, and shows what chance allows."
    title = f"The model passes {sum(test['passed'] for test in tests)} of {len(tests)} tests"
    return Table("criteria", title, caption, columns, rows)


def worst_streets(data: RunData, comparison: Comparison | None) -> list[Block]:
    """The study's list with its causes. An older summary has none, and gets the worst edges instead."""
    validation = data.summary.get("validation")
    edges: list[Block] = [_edges(data, comparison, 0 if validation else _WORST)] if comparison else []
    if not validation:
        return edges
    columns = {
        "street": Column("Street"),
        "edge": Column("Edge"),
        "arm": Column("Arm"),
        "model_hours": Column("Model (vehicle-hours)", ",.1f"),
        "sumo_hours": Column("SUMO (vehicle-hours)", ",.1f"),
        "cause": Column("Likely cause"),
    }
    rows = [[street[key] for key in columns] for street in validation["worst_streets"]]
    caption = "By the error in the time spent on them."
    table = Table(
        "worst_streets", "The streets that the model gets most wrong", caption, [*columns.values()], rows
    )
    return [table, *edges]


def _edges(data: RunData, comparison: Comparison, shown: int) -> Table:
    geometry, ranked = data.geometry, list[tuple[float, list[Cell]]]()
    for arm in MODELLED_ARMS:
        hours = [comparison.edge_hours(arm, source) for source in _SOURCES]
        flows = [comparison.hourly_flow(arm, source) for source in _SOURCES]
        table = np.column_stack([*hours, flows[0], *(abs(geh(flow, flows[0])) for flow in flows[1:])])
        ranked += [
            (
                abs(hours[2][edge] - hours[0][edge]),
                [geometry.ids[edge], geometry.names[edge], arm, *table[edge]],
            )
            for edge in np.flatnonzero(flows[0] + hours[2] > 1e-3)
        ]
    columns = [Column("Edge"), Column("Street"), Column("Arm")]
    columns += [
        Column(f"{source} (vehicle-hours)", ",.1f") for source in ("SUMO", "Model before", "Model after")
    ]
    columns += [Column("SUMO (vehicles/h)", ",.0f"), Column("GEH before", ".1f"), Column("GEH after", ".1f")]
    rows = [row for _, row in sorted(ranked, key=lambda each: -each[0])]
    caption = "Edges by the error in the time spent on them. Before and after refer to calibration."
    return Table("model_edges", "Where they disagree most", caption, columns, rows, shown)
