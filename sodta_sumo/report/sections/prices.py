"""From the model's adjoint: what one more vehicle costs the others, and what more capacity would save."""

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.report.data.comparison import MODELLED_ARMS, Comparison
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, absent
from sodta_sumo.report.render.charts import axis, bars, chart, heat, named_axis
from sodta_sumo.report.render.colours import ARM_COLOURS

_DRAWN = 10
_FEWEST = 0.5  # vehicles on a street, below which its price says little


def prices(data: RunData) -> Section:
    name, title, comparison = "prices", "Where road space is dear", data.comparison
    if comparison is None:
        return Section(name, title, [absent("Only a model can say, and this run holds none.")])
    stretches, geometry = comparison.stretches, data.geometry
    tolls, capacity = {}, {}
    for arm in MODELLED_ARMS:
        held = _by_stretch(data.in_periods(comparison.occupancy(arm, "calibrated")), comparison)
        toll = _by_stretch(data.in_periods(comparison.external_seconds(arm)), comparison)
        tolls[arm] = np.where(held > _FEWEST, toll, 0)
        capacity[arm] = _by_stretch(comparison.capacity_hours(arm), comparison)
    main = [geometry.ids[max(edges, key=lambda edge: geometry.length[edge])] for edges in stretches]
    labels = [f"{geometry.name(edge)}\n{edge}".strip() for edge in main]
    figures = [_tolls(data, tolls, labels), _capacity(capacity, labels)]
    return Section(name, title, [*figures, _table(data, comparison, tolls, capacity, main)])


def _by_stretch(by_edge: Floats, comparison: Comparison) -> Floats:
    starts = np.cumsum([0, *map(len, comparison.stretches[:-1])])
    return np.add.reduceat(by_edge[..., np.concatenate(comparison.stretches)], starts, axis=-1)


def _largest(values: Floats) -> list[int]:
    visible = max(values.max(), 0) / 100
    return [int(index) for index in np.argsort(-values, kind="stable")[:_DRAWN] if values[index] > visible]


def _tolls(data: RunData, tolls: dict[str, Floats], labels: list[str]) -> Block:
    peaks = floats(np.max([each.max(0) for each in tolls.values()], axis=0))
    if not (rows := _largest(peaks)):
        return absent("In the model, one more vehicle delays nobody anywhere.")
    names, minutes = [labels[row] for row in rows], data.periods.minutes(data.periods.borders)
    panels = [
        chart(
            arm.capitalize(),
            data.time_axis(),
            named_axis(names),
            [heat(minutes, np.arange(len(rows) + 1) - 0.5, each[:, rows].T, peaks.max(), "seconds", names)],
            70 + 32 * max(len(rows), 3),
        )
        for arm, each in tolls.items()
    ]
    caption = (
        "The seconds of delay that one more vehicle on a street causes all the others, "
        "from the model's adjoint. "
        "Drivers who choose for themselves ignore this cost."
    )
    if data.closed_loop:
        caption += " Here and below, guided means the open-loop plan."
    return Figure("Where and when one more vehicle costs the others most", caption, panels)


def _capacity(capacity: dict[str, Floats], labels: list[str]) -> Block:
    if not (rows := _largest(floats(np.max([*capacity.values()], axis=0)))):
        return absent("In the model, more capacity saves nothing anywhere.")
    names = [labels[row] for row in rows]
    traces = [
        bars(arm.capitalize(), 60 * each[rows], range(len(rows)), ARM_COLOURS[arm], names, orientation="h")
        for arm, each in capacity.items()
    ]
    panel = chart("", axis("Saved (vehicle-minutes)"), named_axis(names), traces, 90 + 32 * len(rows))
    caption = (
        "What 1% more capacity saves in the model, with the routes held fixed. "
        "It holds for a small change, such as a second more of green."
    )
    return Figure("Where more capacity would save most", caption, [panel])


def _table(
    data: RunData,
    comparison: Comparison,
    tolls: dict[str, Floats],
    capacity: dict[str, Floats],
    main: list[str],
) -> Table:
    geometry, rows = data.geometry, list[list[Cell]]()
    for arm, toll in tolls.items():
        peak, when = toll.max(0), data.periods.borders[toll.argmax(0)]
        for row in np.argsort(-peak, kind="stable"):
            edges = " ".join(geometry.ids[edge] for edge in comparison.stretches[row])
            rows.append([edges, geometry.name(main[row]), arm, peak[row], when[row], capacity[arm][row]])
    columns = [Column("Edges"), Column("Street"), Column("Arm"), Column("Highest cost to others (s)", ".0f")]
    columns += [
        Column("Its period begins (s)", ".0f"),
        Column("Saved by 1% more capacity (vehicle-hours)", ".2f"),
    ]
    return Table("adjoint", "", "", columns, rows, shown=0)
