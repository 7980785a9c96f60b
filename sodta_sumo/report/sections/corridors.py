"""Space-time heat maps along the busiest routes, the model beside SUMO."""

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, ints
from sodta_sumo.report.data.comparison import MODELLED_ARMS, STAGES, Comparison
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Figure
from sodta_sumo.report.render.charts import axis, chart, heat

_CORRIDORS = 2
_SHORTEST_ROW, _MOST_ROWS = 80.0, 50  # m; the density of a shorter piece is noise
_SOURCES = {"sumo": "SUMO", **{stage: f"model {STAGES[stage]}" for stage in reversed(STAGES)}}


def corridor_figures(data: RunData, comparison: Comparison) -> list[Figure]:
    return [_figure(data, comparison, edges) for edges in _busiest(data, comparison)]


def _busiest(data: RunData, comparison: Comparison) -> list[Ints]:
    """Routes that were driven, each with the most time on edges that those before it do not show."""
    index = data.geometry.index
    driven = dict.fromkeys(route for arm in MODELLED_ARMS for route in data.runs[arm][0].routes.values())
    routes = [ints([index[edge] for edge in route if edge in index]) for route in driven]
    hours = comparison.edge_hours("baseline", "sumo") + comparison.edge_hours("guided", "sumo")
    worth_showing, found = 0.03 * hours.sum(), []
    for _ in range(_CORRIDORS if routes else 0):
        best = max(routes, key=lambda edges: hours[edges].sum())
        if hours[best].sum() > worth_showing:
            found.append(best)
            hours[best] = 0
    return found


def _figure(data: RunData, comparison: Comparison, edges: Ints) -> Figure:
    geometry, periods = data.geometry, data.periods
    route, length = tuple(geometry.ids[edge] for edge in edges), geometry.length[edges]
    first = _row_starts(length)
    lane_km = np.add.reduceat(length * geometry.lanes[edges], first) / 1000
    density = {
        (arm, source): np.add.reduceat(comparison.occupancy(arm, source)[: periods.number, edges], first, 1)
        / lane_km
        for arm in MODELLED_ARMS
        for source in _SOURCES
    }
    top = max(10.0, *(each.max() for (_, source), each in density.items() if source != "uncalibrated"))
    km = np.concatenate([[0], np.add.reduceat(length, first).cumsum()]) / 1000
    rows = [
        geometry.streets(route[start:end]) for start, end in zip(first, [*first[1:], len(route)], strict=True)
    ]
    panels = [
        chart(
            f"{arm.capitalize()}: {_SOURCES[source]}",
            data.time_axis(),
            axis("Distance (km)", 0, km[-1]),
            [
                heat(
                    periods.minutes(periods.borders[: len(each) + 1]),
                    km,
                    each.T,
                    top,
                    "vehicles/km/lane",
                    rows,
                )
            ],
            220,
        )
        for (arm, source), each in density.items()
    ]
    caption = (
        f"Density from {geometry.label(route[0])} to {geometry.label(route[-1])}, on one colour scale. "
        "Traffic drives upwards, so a queue grows downwards."
    )
    return Figure(f"Space and time along {geometry.streets(route, 3)}", caption, panels, columns=3)


def _row_starts(length: Floats) -> list[int]:
    """Join short edges to their neighbours."""
    least = max(_SHORTEST_ROW, length.sum() / _MOST_ROWS)
    before = np.concatenate([[0], length.cumsum()])
    first = [0]
    for edge in range(1, len(length)):
        if min(before[edge] - before[first[-1]], before[-1] - before[edge]) >= least:
            first.append(edge)
    return first
