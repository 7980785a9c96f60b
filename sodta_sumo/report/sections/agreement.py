"""Macro against micro: the cell model beside SUMO, before and after calibration."""

from statistics import fmean

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.report.data.comparison import MODELLED_ARMS, STAGES, Comparison
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Figure, Section, Table, Text, absent
from sodta_sumo.report.render.charts import Trace, axis, chart, dots, guide, line
from sodta_sumo.report.render.colours import ARM_COLOURS
from sodta_sumo.report.sections.corridors import corridor_figures
from sodta_sumo.report.sections.criteria import criteria, worst_streets
from sodta_sumo.report.sections.streetmap import model_map

_SOURCES = {"sumo": "SUMO", **{stage: f"Model {words}" for stage, words in STAGES.items()}}
_DASHES = {"sumo": "solid", "uncalibrated": "dot", "calibrated": "dash"}
_SYMBOLS = {"baseline": "circle", "guided": "diamond"}
_TIME_TOLERANCE = 0.15
_GRID = 150  # a scatter plot keeps one point in each of this many squares a side


def agreement(data: RunData) -> Section:
    name, title, comparison = "model", "The model against SUMO", data.comparison
    if comparison is None and not data.summary.get("validation"):
        return Section(name, title, [absent("This run holds no model to compare.")])
    blocks: list[Block] = [Text(_introduction(data)), criteria(data, comparison)]
    if data.valid and (comparison or data.summary.get("predicted_saving_percent") is not None):
        blocks.append(_savings(data, comparison))
    blocks += worst_streets(data, comparison)
    if comparison is None:  # a saved plan's model leaves only its criteria
        return Section(name, title, blocks)
    blocks += [
        _under_way(data, comparison),
        model_map(data, comparison),
        _flows(data, comparison),
        *_times(data, comparison),
        *corridor_figures(data, comparison),
    ]
    return Section(name, title, blocks)


def _introduction(data: RunData) -> str:
    words = (
        "The advice is worked out in a fast, coarse model of the traffic, which was calibrated on planning's "
        "SUMO runs. Here it is tested on the scoring runs, which it never saw."
    )
    if data.valid:
        words += " The savings above are SUMO's own, so they stand even where the model fails a test."
    if data.closed_loop:
        words += (
            " The model's guided figures are those of the plan made in advance. In SUMO the closed loop "
            "revised that plan as it went, so only the baseline is a like-for-like test."
        )
    if data.unannounced:
        words += " The model was calibrated without the incidents, and is shown before the loop refitted it."
    return words


def _savings(data: RunData, comparison: Comparison | None) -> Table:
    summary, rows = data.summary, list[list[Cell]]()
    if comparison is not None:
        # The stored prediction adds the time at stops, which no stage of the model holds.
        stops = {a: summary["model_hours"][a] - comparison.hours(a, "calibrated") for a in MODELLED_ARMS}
        for stage in STAGES:
            before, after = (comparison.hours(arm, stage) + stops[arm] for arm in MODELLED_ARMS)
            rows.append([_SOURCES[stage], before, after, 100 * (1 - after / before) if before else 0.0])
    if (predicted := summary.get("predicted_saving_percent")) is not None:
        rows.append(["Predicted: the model, weighed with planning's runs", None, None, predicted])
    measured = [fmean(summary["vehicle_hours"][arm]) for arm in MODELLED_ARMS]
    rows.append(["Measured in SUMO", *measured, summary["saving_percent"]["mean"]])
    hours = [Column(f"{arm.capitalize()} (vehicle-hours)", ",.1f") for arm in MODELLED_ARMS]
    columns = [Column("Source"), *hours, Column("Saving (%)", ".1f")]
    caption = "The prediction was stored before any guided scoring run."
    return Table("prediction", "The saving, predicted and measured", caption, columns, rows)


def _under_way(data: RunData, comparison: Comparison) -> Figure:
    periods = data.periods
    counts = {
        (arm, s): comparison.under_way(arm, s)[: periods.number] for arm in MODELLED_ARMS for s in _SOURCES
    }
    minutes = periods.minutes(periods.borders + periods.seconds / 2)
    vehicles = axis("Vehicles", 0, 1.05 * max(each.max() for each in counts.values()))
    panels = []
    for arm in MODELLED_ARMS:
        lines = [
            line(
                words,
                minutes[: len(counts[arm, source])],
                counts[arm, source],
                ARM_COLOURS[arm],
                _DASHES[source],
            )
            for source, words in _SOURCES.items()
        ]
        panels.append(chart(arm.capitalize(), data.time_axis(), vehicles, lines, 300))
    return Figure("Vehicles in the network", "With those waiting to enter it.", panels)


def _flows(data: RunData, comparison: Comparison) -> Figure:
    flows = {(arm, s): comparison.hourly_flow(arm, s) for arm in MODELLED_ARMS for s in _SOURCES}
    top = 1.05 * max(1.0, *(each.max() for each in flows.values()))
    x = top * np.linspace(0, 1, 50) ** 2
    guides = [guide("", [0, top], [0, top])]
    for limit, dash in ((5, "dash"), (10, "dot")):
        middle, half = x + limit**2 / 4, limit * np.sqrt(x + limit**2 / 16)
        guides += [guide(f"GEH {limit}", x, middle + half, dash), guide("", x, middle - half, dash)]
    labels, panels = [data.geometry.label(edge) for edge in data.geometry.ids], []
    for stage, words in STAGES.items():
        points = [_scatter(arm, flows[arm, "sumo"], flows[arm, stage], labels, top) for arm in MODELLED_ARMS]
        axes = axis("SUMO (vehicles/h)", 0, top), axis("Model (vehicles/h)", 0, top)
        panels.append(chart(words.capitalize(), *axes, points + guides, 340))
    caption = (
        f"A point is an edge: its vehicles over the {60 * comparison.demand_hours:.0f} minutes of demand."
    )
    return Figure("Flow per edge", caption, panels)


def _times(data: RunData, comparison: Comparison) -> list[Block]:
    pairs, label = {arm: comparison.timed_pairs(arm) for arm in MODELLED_ARMS}, data.geometry.label
    if not any(pairs.values()):
        return [absent("No vehicle complies, so the model timed no OD pair.")]
    minutes = {
        (arm, s): floats([pair[arm][s] for pair in pairs[arm]]) / 60 for arm in pairs for s in _SOURCES
    }
    top = 1.05 * max(each.max(initial=0.1) for each in minutes.values())
    guides = [
        guide("", [0, top], [0, top]),
        guide("Within 15%", [0, top], [0, top * (1 + _TIME_TOLERANCE)], "dash"),
        guide("", [0, top], [0, top * (1 - _TIME_TOLERANCE)], "dash"),
    ]
    labels = {
        arm: [f"{label(p['origin'])} to {label(p['destination'])}" for p in pairs[arm]] for arm in pairs
    }
    panels = []
    for stage, words in STAGES.items():
        points = [_scatter(arm, minutes[arm, "sumo"], minutes[arm, stage], labels[arm], top) for arm in pairs]
        axes = axis("SUMO (min)", 0, top), axis("Model (min)", 0, top)
        panels.append(chart(words.capitalize(), *axes, points + guides, 340))
    columns = [Column("Origin"), Column("Destination"), Column("Arm"), Column("Compliant vehicles", ".1f")]
    columns += [Column(f"{words} (s)", ".0f") for words in _SOURCES.values()]
    rows = [
        [pair["origin"], pair["destination"], arm, *(pair[arm][key] for key in ("vehicles", *_SOURCES))]
        for arm in pairs
        for pair in pairs[arm]
    ]
    caption = (
        "A point is an origin and a destination: its compliant drivers' mean time, with the wait to enter."
    )
    trips = fmean(pair[arm]["vehicles"] for arm in pairs for pair in pairs[arm])
    caption += f" A pair has {trips:,.1f} such trips in a run, on average."
    return [
        Figure("Travel time per OD pair", caption, panels),
        Table("od_times", "", "", columns, rows, shown=0),
    ]


def _scatter(arm: str, x: Floats, y: Floats, labels: list[str], top: float) -> Trace:
    kept = _distinct(x, y, top)
    named = [labels[index] for index in kept]
    return dots(
        arm.capitalize(), x[kept], y[kept], ARM_COLOURS[arm], named, symbol=_SYMBOLS[arm], opacity=0.6
    )


def _distinct(x: Floats, y: Floats, top: float) -> Ints:
    """The points to draw: one in each small square, since a city's would hide each other."""
    used = np.flatnonzero(x + y > 0)
    squares = np.floor(x[used] / top * _GRID) * _GRID + np.floor(y[used] / top * _GRID)
    return used[np.unique(squares, return_index=True)[1]]
