"""The client's table: hours, speed, CO2 and queues, without guidance and with it."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from sodta_sumo.report.data.queues import Queues, longest_queues, main_feeders
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Cell, Column, Table
from sodta_sumo.report.sections.words import HOUR_PARTS

_ARMS = ("baseline", "guided")
Row = list[Cell]


def before_after(data: RunData) -> Table:
    summary, parts = data.summary, data.hour_parts
    rows = [_row("Time in traffic, all vehicles (hours)", _means(summary["vehicle_hours"]))]
    rows += [[f"of which {words}", *_means(parts[key]), None] for key, words in HOUR_PARTS.items()]
    if persons := summary.get("person_hours"):
        rows.append(_row("Time of passengers and walkers (hours)", _means(persons)))
    km = [fmean(run.metres.sum() for run in data.runs[arm]) / 1000 for arm in _ARMS]
    if all(on_road := _means(parts["hours_on_road"])):
        rows.append(_row("Mean speed on the road (km/h)", [km[0] / on_road[0], km[1] / on_road[1]]))
    before, after = (data.runs[arm][0].co2_kg for arm in _ARMS)
    if before and after:
        rows.append(
            _row(
                "CO\N{SUBSCRIPT TWO}, in one run (kg)",
                [round(kg, 1) if before < 100 else round(kg) for kg in (before, after)],
            )
        )
    columns = [
        Column("On the given day"),
        Column("Without guidance", ",.1f"),
        Column("With guidance", ",.1f"),
    ]
    columns += [Column("Change", "+.0%")]
    return Table("before_after", "", "", columns, [*rows, *_queues(data)], style="brief")


def _means(by_arm: Mapping[str, Sequence[float]]) -> list[float]:
    return [fmean(by_arm[arm]) for arm in _ARMS]


def _row(measure: str, values: Sequence[float]) -> Row:
    before, after = values
    return [measure, before, after, after / before - 1 if before else None]


def _queues(data: RunData) -> Iterator[Row]:
    geometry = data.geometry
    feeder = main_feeders((route for arm in _ARMS for route in data.runs[arm][0].routes.values()), geometry)
    queues = (
        Queues.of(data.traffic[arm].lost_seconds / data.periods.seconds, feeder, geometry) for arm in _ARMS
    )
    for queue in longest_queues(*queues):
        place = geometry.place(geometry.ids[queue.edge])
        yield _row(f"Longest queue on {place} (vehicles)", [round(queue.before), round(queue.after)])
