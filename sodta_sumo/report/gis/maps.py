"""Write a study's streets, diversions, recruits and signs as GeoJSON into maps/, or say why it has none."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sodta_sumo.converters.network.parts import Georeference
from sodta_sumo.converters.network.projection import to_degrees, why_unplaced
from sodta_sumo.converters.network.roads import Roads, read_roads
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.guidance.recruits import Area
from sodta_sumo.output_folder import remove
from sodta_sumo.report.data.diversions import Diversion
from sodta_sumo.report.data.recruits import RecruitedGroup
from sodta_sumo.report.data.run_data import RunData, credit_of
from sodta_sumo.report.data.signs import ReportedSign
from sodta_sumo.report.gis.geojson import MapLine, write_geojson
from sodta_sumo.report.render.blocks import Cell, Table

FOLDER = "maps"  # of the run folder
STREETS = f"{FOLDER}/streets.geojson"
DIVERSIONS = f"{FOLDER}/diversions.geojson"
RECRUITS = f"{FOLDER}/recruits.geojson"
SIGNS = f"{FOLDER}/signs.geojson"

_SIDES_OF_A_CIRCLE = 72


def why_no_maps(folder: Path) -> str | None:
    """Return the sentence that says why the study in this folder gets no maps, or None if it gets them."""
    reason = why_unplaced(_network_of(folder))
    if reason is None:
        return None
    return f"No GeoJSON maps are written, as {reason}."


def write_maps(
    folder: Path, data: RunData, diversions: Sequence[Diversion], edge_table: Table, advice_table: Table
) -> None:
    """Write a study's maps. A network that cannot be placed on the earth gets none.

    Args:
        folder: The run folder.
        data: What the report has read from it.
        diversions: The study's diversions.
        edge_table: A row for each edge, in the network's order.
        advice_table: A row for each of the diversions.
    """
    if why_no_maps(folder):
        remove(folder / STREETS)
        remove(folder / DIVERSIONS)
        return

    geometry = data.geometry
    shapes = _shapes_in_degrees(geometry, _network_of(folder).location)
    credit = credit_of(data.summary)

    streets = []
    for edge, record in zip(geometry.ids, _records(edge_table), strict=True):
        streets.append(MapLine(shapes[edge], {"edge": edge, **record}))
    write_geojson(folder / STREETS, streets, credit)

    advised_ways = []
    for diversion, record in zip(diversions, _records(advice_table), strict=True):
        way = np.concatenate([shapes[edge] for edge in diversion.via])
        advised_ways.append(MapLine(way, record))
    write_geojson(folder / DIVERSIONS, advised_ways, credit)


def write_recruits_map(folder: Path, data: RunData, groups: Sequence[RecruitedGroup], table: Table) -> None:
    """Write a line for each group's circles and for its street, with the group's row of the table."""
    if why_no_maps(folder):
        remove(folder / RECRUITS)
        return

    geometry = data.geometry
    location = _network_of(folder).location
    lines = []
    for group, record in zip(groups, _records(table), strict=True):
        rule = group.rule
        parts = {"origins": _rim(rule.origins), "destinations": _rim(rule.destinations)}
        parts["street"] = geometry.shapes[geometry.index[rule.street]] if rule.street else None
        for part, metres in parts.items():
            if metres is not None:
                lines.append(MapLine(to_degrees(metres, location), {"part": part, **record}))
    write_geojson(folder / RECRUITS, lines, credit_of(data.summary))


def write_signs_map(folder: Path, data: RunData, signs: Sequence[ReportedSign], table: Table) -> None:
    """Write a line for each row of the signs' table. It begins at the sign, and follows the row's detour."""
    if why_no_maps(folder):
        remove(folder / SIGNS)
        return

    geometry = data.geometry
    ways = []
    for sign, messages in signs:
        from_sign = geometry.shape_from(sign.edge, sign.position)
        onward = [message.detour.way[1:] for message in messages] or [()]
        ways += [[from_sign, *(geometry.shapes[index] for index in geometry.indices(way))] for way in onward]

    location = _network_of(folder).location
    lines = [
        MapLine(to_degrees(np.concatenate(way), location), record)
        for way, record in zip(ways, _records(table), strict=True)
    ]
    write_geojson(folder / SIGNS, lines, credit_of(data.summary))


def _rim(area: Area | None) -> Floats | None:
    """Return the closed line (points, 2) around an area, in metres."""
    if area is None:
        return None
    angles = np.linspace(0, 2 * np.pi, _SIDES_OF_A_CIRCLE + 1)
    return np.column_stack([area.x + area.radius * np.cos(angles), area.y + area.radius * np.sin(angles)])


def _network_of(folder: Path) -> Roads:
    return read_roads(folder / "scenario" / "network.net.xml")


def _shapes_in_degrees(geometry: Geometry, location: Georeference) -> dict[str, Floats]:
    """Return each edge's longitudes and latitudes. One call converts all, as PROJ is slow to start."""
    degrees = to_degrees(np.concatenate(geometry.shapes), location)
    ends = np.cumsum([len(shape) for shape in geometry.shapes])
    return dict(zip(geometry.ids, np.split(degrees, ends[:-1]), strict=True))


def _records(table: Table) -> list[dict[str, Cell]]:
    """Return each row of a table, with its cells by their headings."""
    headings = [column.heading for column in table.columns]
    return [dict(zip(headings, row, strict=True)) for row in table.rows]
