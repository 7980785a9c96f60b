"""The model's flows and trip times plotted against SUMO's, before and after calibration."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.geh import GOOD_GEH
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.model_check import SOURCE_NAMES, SOURCES, STAGES, TIME_TOLERANCE, ModelCheck
from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.data.units import MINUTE
from sodta_sumo.report.render.blocks import Block, Chart, Column, Figure, Row, Table, absent, file_only
from sodta_sumo.report.render.charts import HEADROOM, Trace, axis, chart, dots, reference_line
from sodta_sumo.report.render.colours import ARM_COLOURS

Values = dict[tuple[str, str], Floats]  # by arm and source, a value for each of the arm's points

_SYMBOLS = {"baseline": "circle", "guided": "diamond"}
_GRID = (
    150  # a plot keeps one point in each of this many squares a side, since a city's would hide each other
)


def flow_figure(data: RunData, check: ModelCheck) -> Figure:
    """Return each edge's flow in the model against that in SUMO, between lines of equal GEH."""
    flows = {(arm, source): check.hourly_flow(arm, source) for arm in BEFORE_AND_AFTER for source in SOURCES}
    top = HEADROOM * max(1.0, *(flow.max() for flow in flows.values()))
    references = [*_geh_lines(GOOD_GEH, top, "dash"), *_geh_lines(2 * GOOD_GEH, top, "dot")]

    edges = [data.geometry.name_and_id(edge) for edge in data.geometry.ids]
    panels = _panels(flows, dict.fromkeys(BEFORE_AND_AFTER, edges), "vehicles/h", top, references)
    caption = f"A point is an edge: its vehicles over the {60 * check.demand_hours:.0f} minutes of demand."
    return Figure("Flow per edge", caption, panels)


def trip_time_blocks(data: RunData, check: ModelCheck) -> list[Block]:
    """Return each OD pair's trip time in the model against that in SUMO, as a figure and as a file."""
    pairs = {arm: check.timed_pairs(arm) for arm in BEFORE_AND_AFTER}
    if not any(pairs.values()):
        return [absent("No vehicle complies, so the model timed no OD pair.")]

    minutes = {}
    labels = {}
    for arm in BEFORE_AND_AFTER:
        labels[arm] = [_pair_label(pair, data.geometry) for pair in pairs[arm]]
        for source in SOURCES:
            minutes[arm, source] = floats([pair[arm][source] for pair in pairs[arm]]) / MINUTE

    top = HEADROOM * max(times.max(initial=0.1) for times in minutes.values())
    references = [
        reference_line(f"Within {TIME_TOLERANCE:.0%}", [0, top], [0, top * (1 + TIME_TOLERANCE)], "dash"),
        reference_line("", [0, top], [0, top * (1 - TIME_TOLERANCE)], "dash"),
    ]
    trips = fmean(pair[arm]["vehicles"] for arm in pairs for pair in pairs[arm])
    caption = (
        "A point is an origin and a destination: its compliant drivers' mean time, with the wait to enter. "
        f"A pair has {trips:,.1f} such trips in a run, on average."
    )
    figure = Figure("Travel time per OD pair", caption, _panels(minutes, labels, "min", top, references))
    return [figure, _trip_time_table(check)]


def _pair_label(pair: Stored, geometry: Geometry) -> str:
    return f"{geometry.name_and_id(pair['origin'])} to {geometry.name_and_id(pair['destination'])}"


def _trip_time_table(check: ModelCheck) -> Table:
    headings = ["Origin", "Destination", "Arm", "Compliant vehicles"]
    headings += [f"{name} (s)" for name in SOURCE_NAMES.values()]

    rows: list[Row] = []
    for arm in BEFORE_AND_AFTER:
        for pair in check.timed_pairs(arm):
            seconds = [pair[arm][source] for source in SOURCES]
            rows.append([pair["origin"], pair["destination"], arm, pair[arm]["vehicles"], *seconds])
    return file_only("od_times", [Column(heading) for heading in headings], rows)


def _geh_lines(limit: float, top: float, dash: str) -> list[Trace]:
    """Return the two lines on which GEH equals `limit`. They solve its formula for the modelled flow."""
    measured = top * np.linspace(0, 1, 50) ** 2  # densest near zero, where the lines bend most
    middle = measured + limit**2 / 4
    half_width = limit * np.sqrt(measured + limit**2 / 16)
    return [
        reference_line(f"GEH {limit:g}", measured, middle + half_width, dash),
        reference_line("", measured, middle - half_width, dash),
    ]


def _panels(
    values: Values, labels: dict[str, list[str]], unit: str, top: float, references: Sequence[Trace]
) -> list[Chart]:
    """Return a plot of the model against SUMO for each stage of calibration. `labels` are by arm."""
    x = axis(f"SUMO ({unit})", 0, top)
    y = axis(f"Model ({unit})", 0, top)
    diagonal = reference_line("", [0, top], [0, top])

    panels = []
    for stage, words in STAGES.items():
        points = [_points(arm, values[arm, "sumo"], values[arm, stage], labels[arm], top) for arm in labels]
        panels.append(chart(words.capitalize(), x, y, [*points, diagonal, *references], height=340))
    return panels


def _points(arm: str, x: Floats, y: Floats, labels: list[str], top: float) -> Trace:
    kept = _one_in_each_square(x, y, top)
    kept_labels = [labels[index] for index in kept]
    colour = ARM_COLOURS[arm]
    return dots(arm.capitalize(), x[kept], y[kept], colour, kept_labels, symbol=_SYMBOLS[arm], opacity=0.6)


def _one_in_each_square(x: Floats, y: Floats, top: float) -> Ints:
    """Return the indices of the points to draw. Those at the origin are left out."""
    used = np.flatnonzero(x + y > 0)
    column = np.floor(x[used] / top * _GRID)
    row = np.floor(y[used] / top * _GRID)
    _, first_in_square = np.unique(column * _GRID + row, return_index=True)
    return used[first_in_square]
