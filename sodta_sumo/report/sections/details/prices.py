"""From the model's adjoint: what one more vehicle costs the others, and what more capacity would save."""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.model_check import ModelCheck
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Column, Figure, Row, Section, Table, absent, file_only
from sodta_sumo.report.render.charts import axis, bars, chart, heat_map, named_axis
from sodta_sumo.report.render.colours import ARM_COLOURS
from sodta_sumo.report.sections.times import time_axis

_DRAWN = 10  # stretches
_FEWEST_VEHICLES = 0.5  # on a stretch, below which its price says little
_ROW_HEIGHT = 32  # pixels
_HEADINGS = (
    "Edges",
    "Street",
    "Arm",
    "Highest cost to others (s)",
    "Its period begins (s)",
    "Saved by 1% more capacity (vehicle-hours)",
)


class _Prices(NamedTuple):
    """One arm's prices."""

    cost_to_others: Floats  # (periods, stretches) s
    worth_of_capacity: Floats  # (stretches,) vehicle-hours that 1% more saves


def prices_section(data: RunData) -> Section:
    """Return the section on the stretches of road with the highest prices."""
    return Section("prices", "Where road space is dear", _blocks(data))


def _blocks(data: RunData) -> list[Block]:
    check = data.model_check
    if check is None:
        return [absent("Only a model can say, and this run holds none.")]

    geometry = data.geometry
    prices = {arm: _prices(data, check, arm) for arm in BEFORE_AND_AFTER}
    main_edges = [geometry.longest(edges) for edges in check.stretches]
    labels = [f"{geometry.name(edge)}\n{edge}".strip() for edge in main_edges]
    return [_cost_figure(data, prices, labels), _capacity_figure(prices, labels), _table(data, check, prices)]


def _prices(data: RunData, check: ModelCheck, arm: str) -> _Prices:
    vehicles = check.by_stretch(data.in_periods(check.occupancy(arm, "calibrated")))
    cost = check.by_stretch(data.in_periods(check.external_seconds(arm)))
    return _Prices(
        np.where(vehicles > _FEWEST_VEHICLES, cost, 0), check.by_stretch(check.capacity_hours(arm))
    )


def _largest(values: Floats) -> list[int]:
    """Return the indices of the few largest values, without those too small to see beside the first."""
    least_visible = max(values.max(), 0) / 100
    ranked = np.argsort(-values, kind="stable")[:_DRAWN]
    return [int(index) for index in ranked if values[index] > least_visible]


def _cost_figure(data: RunData, prices: dict[str, _Prices], labels: list[str]) -> Block:
    peaks = floats(np.max([price.cost_to_others.max(0) for price in prices.values()], axis=0))
    stretches = _largest(peaks)
    if not stretches:
        return absent("In the model, one more vehicle delays nobody anywhere.")

    names = [labels[stretch] for stretch in stretches]
    minutes = data.periods.minutes(data.periods.borders)
    row_borders = np.arange(len(stretches) + 1) - 0.5
    height = 70 + _ROW_HEIGHT * max(len(stretches), 3)
    panels = []
    for arm, price in prices.items():
        costs = price.cost_to_others[:, stretches].T
        colours = heat_map(minutes, row_borders, costs, peaks.max(), "seconds", names)
        panels.append(chart(arm.capitalize(), time_axis(data.periods), named_axis(names), [colours], height))

    caption = (
        "The seconds of delay that one more vehicle on a street causes all the others, "
        "from the model's adjoint. Drivers who choose for themselves ignore this cost."
    )
    if not data.has_advance_plan:
        caption += " No route was planned in advance, so here and below guided is the same as the baseline."
    elif data.closed_loop:
        caption += " Here and below, guided means the routes that were planned in advance."
    return Figure("Where and when one more vehicle costs the others most", caption, panels)


def _capacity_figure(prices: dict[str, _Prices], labels: list[str]) -> Block:
    stretches = _largest(floats(np.max([price.worth_of_capacity for price in prices.values()], axis=0)))
    if not stretches:
        return absent("In the model, more capacity saves nothing anywhere.")

    names = [labels[stretch] for stretch in stretches]
    rows = range(len(stretches))
    traces = []
    for arm, price in prices.items():
        minutes = 60 * price.worth_of_capacity[stretches]
        traces.append(bars(arm.capitalize(), minutes, rows, ARM_COLOURS[arm], names, orientation="h"))

    height = 90 + _ROW_HEIGHT * len(stretches)
    panel = chart("", axis("Saved (vehicle-minutes)"), named_axis(names), traces, height)
    caption = (
        "What 1% more capacity saves in the model, with the routes held fixed. "
        "It holds for a small change, such as a second more of green."
    )
    return Figure("Where more capacity would save most", caption, [panel])


def _table(data: RunData, check: ModelCheck, prices: dict[str, _Prices]) -> Table:
    geometry = data.geometry
    rows: list[Row] = []
    for arm, price in prices.items():
        peaks = price.cost_to_others.max(0)
        peak_times = data.periods.borders[price.cost_to_others.argmax(0)]
        for stretch in np.argsort(-peaks, kind="stable"):
            edges = check.stretches[stretch]
            ids = " ".join(geometry.ids[edge] for edge in edges)
            street = geometry.name(geometry.longest(edges))
            rows.append(
                [ids, street, arm, peaks[stretch], peak_times[stretch], price.worth_of_capacity[stretch]]
            )
    return file_only("adjoint", [Column(heading) for heading in _HEADINGS], rows)
