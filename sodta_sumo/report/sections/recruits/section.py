"""The section on whom to recruit: a map of the groups, a table of their worth, and the curve."""

from collections.abc import Sequence
from statistics import fmean

from sodta_sumo.report.data.recruits import AreaOnMap, RecruitedGroup
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.units import HOUR, MINUTE
from sodta_sumo.report.render.blocks import (
    Block,
    Cell,
    Column,
    ListedMap,
    MapList,
    MapRow,
    Packed,
    Row,
    Section,
    Table,
    Text,
    absent,
)
from sodta_sumo.report.sections.maps.marks import street_labels
from sodta_sumo.report.sections.maps.streets import map_origin
from sodta_sumo.report.sections.recruits.curve import curve_blocks
from sodta_sumo.report.sections.recruits.wording import landmark_of, request, who
from sodta_sumo.report.sections.words import counted

_LIST = MapList(
    heading="The groups, the most valuable first",
    noun="group",
    count_note="in a run",
    key={
        "origins": "Start",
        "destinations": "End",
        "passed": "Usually pass",
        "advised": "Advice, once selected",
    },
)
_AREA_PARTS = ("x (m)", "y (m)", "radius (m)")
_COLUMNS = (
    Column("Rank", "d"),
    Column("Who", on_page=False),
    Column("Drivers", ",.1f"),
    Column("Sent another way", ",.1f"),
    Column("Asked to", on_page=False),
    Column("Each gains (minutes)", "+,.1f"),
    Column("Each saves everybody else (hours)", ",.2f"),
    *(Column(f"{end} {part}", on_page=False) for end in ("Origin", "Destination") for part in _AREA_PARTS),
    Column("Usual edge", on_page=False),
    Column("From (s)", on_page=False),
    Column("To (s)", on_page=False),
)
_CAPTION = (
    "On the given day. A recruit's own gain is measured in SUMO; below zero it is a loss. So is the time "
    "that all other drivers save, but the model divides it among the groups. Those hours are the most that "
    "an incentive for one trip is worth."
)


def recruit_sections(data: RunData, groups: Sequence[RecruitedGroup] | None) -> list[Section]:
    """Return the section of a study that recruits, or else none."""
    if groups is None:
        return []
    return [Section("recruits", "Whom to recruit", _blocks(data, groups))]


def recruit_table(data: RunData, groups: Sequence[RecruitedGroup]) -> Table:
    """Return a row for each group. The file also has its conditions, in words and as numbers."""
    rows: list[Row] = []
    for rank, group in enumerate(groups, 1):
        rule = group.rule
        row: list[Cell] = [
            rank,
            who(group, data),
            group.drivers,
            group.diverted,
            request(group, data.geometry),
        ]
        row.append(None if group.own_seconds is None else group.own_seconds / MINUTE)
        row.append(None if group.others_seconds is None else group.others_seconds / HOUR)
        row += rule.origins or [None] * len(_AREA_PARTS)
        row += rule.destinations or [None] * len(_AREA_PARTS)
        row.append(rule.street)
        row += rule.window or [None, None]
        rows.append(row)
    return Table("recruit", "What each recruit is worth", _CAPTION if data.valid else "", _COLUMNS, rows)


def _blocks(data: RunData, groups: Sequence[RecruitedGroup]) -> list[Block]:
    if not groups:
        return [absent("No group of drivers was found that fits the budget and gains.")]

    blocks: list[Block] = [Text(_introduction(data, groups))]
    if data.has_traffic:
        rows = [MapRow(who(group, data), request(group, data.geometry), group.drivers) for group in groups]
        drawn = [_drawn(group, data) for group in groups]
        blocks.append(ListedMap("recruits", _LIST, rows, drawn))
    blocks.append(recruit_table(data, groups))
    if data.valid:
        blocks += curve_blocks(data)
    return blocks


def _introduction(data: RunData, groups: Sequence[RecruitedGroup]) -> str:
    recruiting = data.summary["recruiting"]
    words = (
        f"With a budget of {100 * recruiting['budget']:g}% of the vehicles, the rule has "
        f"{counted(len(groups), 'group')}. It takes {fmean(recruiting['share']):.1%} on the given day"
    )
    if recruiting["other_days_share"]:
        words += f", and {fmean(recruiting['other_days_share']):.1%} on the other days"
    return f"{words}. A driver who fits several groups counts in the first."


def _drawn(group: RecruitedGroup, data: RunData) -> Packed:
    """Return a group as assets/recruits.js reads it."""
    geometry = data.geometry
    passed = [group.rule.street] if group.rule.street else []
    areas = filter(None, (group.origins, group.destinations))
    landmarks = filter(None, (landmark_of(area, geometry) for area in areas))
    advice = group.advice.deviation if group.advice else None
    advice_edges = [geometry.landmark(advice.fork), *advice.via, *advice.instead] if advice else []

    return {
        "origins": _circle(group.origins, data),
        "destinations": _circle(group.destinations, data),
        "passed": geometry.indices(passed),
        "fork": geometry.index[advice.fork] if advice else None,
        "advised": geometry.indices(advice.via) if advice else [],
        "summary": f"{counted(group.drivers, 'driver')} in a run",
        "mainLabels": street_labels(geometry, [*map(geometry.landmark, passed), *landmarks]),
        "moreLabels": street_labels(geometry, advice_edges, named_in=request(group, geometry)),
    }


def _circle(area: AreaOnMap | None, data: RunData) -> Packed | None:
    if area is None:
        return None
    centre = (area.circle.x, area.circle.y) - map_origin(data.geometry)
    return {
        "centre": centre.tolist(),
        "radius": area.circle.radius,
        "edges": data.geometry.indices(area.edges),
    }
