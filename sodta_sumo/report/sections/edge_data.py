"""Results per edge: SUMO's edgeData XML by period, and a table of the whole run."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from lxml import etree

from sodta_sumo.converters.files.xmlfiles import Element, write_xml
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.report.data.comparison import MODELLED_ARMS, geh
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.traffic import relative_speed
from sodta_sumo.report.render.blocks import Cell, Column, Table
from sodta_sumo.report.render.colours import ARMS


def write_edge_data(folder: Path, data: RunData) -> None:
    """One file an arm, under SUMO's own names where it has them, and one for the change."""
    geometry, comparison, seconds = data.geometry, data.comparison, data.periods.seconds
    for arm, traffic in data.traffic.items():
        relative = relative_speed(traffic.free_seconds, traffic.seconds)
        values = {
            "sampledSeconds": traffic.seconds,
            "left": traffic.left,
            "density": traffic.seconds / seconds / geometry.length * 1000,
            "speed": relative * geometry.limit,
            "speedRelative": relative,
            "timeLoss": traffic.lost_seconds,
        }
        if comparison and arm in MODELLED_ARMS:
            flow = data.in_periods(comparison.flow(arm, "calibrated"))
            measured = data.in_periods(comparison.flow(arm, "sumo"))
            values |= {
                "modelSampledSeconds": data.in_periods(comparison.occupancy(arm, "calibrated")) * seconds,
                "modelLeft": flow,
                "geh": abs(geh(flow * 3600 / seconds, measured * 3600 / seconds)),
                "externalSeconds": data.in_periods(comparison.external_seconds(arm)),
            }
        write_xml(folder / f"edgedata-{arm}.xml", "meandata", _intervals(data, arm, values, traffic.seconds))
    before, after = (data.traffic[arm] for arm in MODELLED_ARMS)
    values = {
        "leftChange": after.left - before.left,
        "timeLossChange": after.lost_seconds - before.lost_seconds,
    }
    intervals = _intervals(data, "change", values, before.seconds + after.seconds)
    write_xml(folder / "edgedata-change.xml", "meandata", intervals)


def edge_table(data: RunData) -> Table:
    geometry, columns = data.geometry, [Column("Edge"), Column("Street"), Column("Length (m)")]
    values = [geometry.length]
    for arm in ARMS:
        traffic = data.traffic[arm]
        units = ("vehicles", "vehicle-hours", "delay in vehicle-hours")
        columns += [Column(f"{arm.capitalize()} ({unit})") for unit in units]
        values += [traffic.left.sum(0), traffic.seconds.sum(0) / 3600, traffic.lost_seconds.sum(0) / 3600]
    numbers = np.column_stack(values).tolist()
    rows: list[list[Cell]] = [
        [*edge, *row] for *edge, row in zip(geometry.ids, geometry.names, numbers, strict=True)
    ]
    return Table("edges", "", "", columns, rows, shown=0)


def _intervals(data: RunData, name: str, values: Mapping[str, Floats], used: Floats) -> Iterator[Element]:
    borders, ids = data.periods.borders, data.geometry.ids
    for period in range(data.periods.number):
        interval = etree.Element(
            "interval", begin=f"{borders[period]:.2f}", end=f"{borders[period + 1]:.2f}", id=name
        )
        edges = np.flatnonzero(used[period] > 0)
        rows = np.column_stack([each[period, edges] for each in values.values()]).round(2).tolist()
        for edge, row in zip(edges.tolist(), rows, strict=True):
            etree.SubElement(
                interval, "edge", {"id": ids[edge], **dict(zip(values, map(str, row), strict=True))}
            )
        etree.indent(interval, "    ", level=1)
        yield interval
