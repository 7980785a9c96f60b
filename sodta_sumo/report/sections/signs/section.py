"""The section on the signs: a map of them, a table of their messages, and what each further sign adds."""

from collections.abc import Sequence

from sodta_sumo.guidance.signs import LEAST_SECONDS
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.signs import ReportedSign, SignMessage
from sodta_sumo.report.data.units import MINUTE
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
from sodta_sumo.report.sections.times import span
from sodta_sumo.report.sections.words import counted

_BLANK = "Blank throughout."
_LIST = MapList(
    heading="The signs, in the order of their choice",
    noun="sign",
    count_note="diverted in the first run",
    key={"advised": "Detour", "usual": "Usual route"},
)
_MESSAGE_COLUMNS = (
    Column("Sign", "d"),
    Column("Street", on_page=False),
    Column("Edge", on_page=False),
    Column("Position (m)", on_page=False),
    Column("When"),
    Column("From (s)", on_page=False),
    Column("To (s)", on_page=False),
    Column("Message"),
    Column("Shown"),
    Column("Drivers diverted", ",d"),
    Column("Goal", on_page=False),
    Column("Detour edges", on_page=False),
    Column("Usual edges", on_page=False),
)
_ADDED_COLUMNS = (
    Column("Sign", "d"),
    Column("On"),
    Column("Adds in the model (points)", ".1f"),
    Column("With those before it (%)", ".1f"),
)


def signs_section(data: RunData, signs: Sequence[ReportedSign]) -> Section:
    """Return the section that says which sign shows what, and when."""
    return Section("signs", "The signs", _blocks(data, signs))


def signs_table(data: RunData, signs: Sequence[ReportedSign]) -> Table:
    """Return a row for each message, and one for each sign that has none."""
    rows: list[Row] = []
    for number, (sign, messages) in enumerate(signs, 1):
        place: list[Cell] = [number, data.geometry.name(sign.edge), sign.edge, sign.position]
        rows += [[*place, *_message_cells(message, data)] for message in messages]
        if not messages:
            rows.append([*place, None, None, None, _BLANK, None, 0, None, None, None])
    caption = "In the first guided run of the given day. At all other times a sign is blank."
    return Table("signs", "What each sign shows", caption, _MESSAGE_COLUMNS, rows)


def _blocks(data: RunData, signs: Sequence[ReportedSign]) -> list[Block]:
    if not signs:
        return [absent("No place was found at which a sign saves time.")]

    blocks: list[Block] = [Text(_introduction(data))]
    if data.has_traffic:
        rows = [_row(sign, data) for sign in signs]
        drawn = [_drawn(sign, row, data) for sign, row in zip(signs, rows, strict=True)]
        blocks.append(ListedMap("signs", _LIST, rows, drawn))
    blocks.append(signs_table(data, signs))
    if data.valid and any(each.sign.adds_percent for each in signs):
        blocks.append(_added_table(data, signs))
    return blocks


def _introduction(data: RunData) -> str:
    words = (
        f"A sign shows one detour at a time, or none, for at least {LEAST_SECONDS / MINUTE:g} minutes. "
        "A driver who heeds it, and whose route leads to the street that it names, takes the detour and then "
        "rejoins that route."
    )
    if data.closed_loop:
        words += " For an incident or a jam, a sign may leave its schedule."
    return words


def _row(sign: ReportedSign, data: RunData) -> MapRow:
    details = " ".join(_in_words(message, data) for message in sign.messages)
    return MapRow(f"On {data.geometry.place(sign.sign.edge)}", details or _BLANK, sign.drivers)


def _in_words(message: SignMessage, data: RunData) -> str:
    remark = "" if message.status == "as scheduled" else f" ({message.status})"
    return f"From {span(data.periods, message.begin, message.end)}{remark}: {message.detour.text}."


def _message_cells(message: SignMessage, data: RunData) -> list[Cell]:
    detour = message.detour
    return [
        span(data.periods, message.begin, message.end),
        message.begin,
        message.end,
        detour.text,
        message.status,
        message.drivers,
        detour.goal,
        " ".join(detour.way),
        " ".join(detour.usual),
    ]


def _added_table(data: RunData, signs: Sequence[ReportedSign]) -> Table:
    rows: list[Row] = []
    total = 0.0
    for number, (sign, _) in enumerate(signs, 1):
        total += sign.adds_percent
        rows.append([number, data.geometry.place(sign.edge), sign.adds_percent, total])
    caption = (
        "The share of all drivers' time that the model saved as planning placed each sign. "
        "SUMO measures only what all of them save together."
    )
    return Table("signs_added", "What each further sign adds", caption, _ADDED_COLUMNS, rows)


def _drawn(sign: ReportedSign, row: MapRow, data: RunData) -> Packed:
    """Return a sign as assets/signs.js reads it."""
    geometry = data.geometry
    edge = sign.sign.edge
    detours = []
    named = []
    for detour in sign.detours:
        after = detour.fork + 1
        fork = geometry.index[detour.way[detour.fork]]
        advised = geometry.indices(detour.way[1:])
        detours.append({"fork": fork, "advised": advised, "usual": geometry.indices(detour.usual[after:-1])})
        named += [geometry.landmark(detour.goal), *detour.way[after:]]

    in_sentence = street_labels(geometry, [geometry.landmark(edge)])
    in_details = street_labels(geometry, named, named_in=row.details)
    return {
        "edge": geometry.index[edge],
        "at": (geometry.shape_from(edge, sign.sign.position)[0] - map_origin(geometry)).tolist(),
        "detours": detours,
        "summary": f"{counted(sign.drivers, 'driver')} diverted in the first run",
        "mainLabels": in_sentence,
        "moreLabels": [label for label in in_details if label["text"] != in_sentence[0]["text"]],
    }
