"""The section on the advice: a map and a table of the main diversions, and a file of all."""

from sodta_sumo.report.data.diversions import Diversion, diverted_drivers
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import (
    Block,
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
    file_only,
)
from sodta_sumo.report.sections.advice.wording import advice_sentence, spells_in_words
from sodta_sumo.report.sections.maps.marks import street_labels
from sodta_sumo.report.sections.times import span
from sodta_sumo.report.sections.words import counted

_DRAWN = 5
_STREETS_NAMED = 3  # of each way
_LIST = MapList(
    heading="The main diversions",
    noun="diversion",
    count_note="at any time",
    key={"advised": "Advised route", "usual": "Usual route"},
)
_HEADINGS = (
    "Rank",
    "Advice",
    "Vehicles diverted",
    "From (s)",
    "To (s)",
    "Advised edges",
    "Usual edges",
    "Diverted in that time",
    "Would take the usual way in that time",
    "In words",
)


def advice_section(data: RunData, diversions: list[Diversion]) -> Section:
    """Return the section that says who is sent where."""
    return Section("advice", "The advice", _blocks(data, diversions))


def _blocks(data: RunData, diversions: list[Diversion]) -> list[Block]:
    if not diversions:
        return [absent("Guidance diverted nobody.")]

    introduction = (
        f"In a run, about {diverted_drivers(data):,.0f} of the {data.summary['compliant']:,} guided drivers "
        "take another route than their usual one."
    )
    if data.summary["options"].get("follow", 1) < 1:
        introduction += " More were asked: the shares below count only those who followed the advice."

    main = diversions[:_DRAWN]
    rows = [_row(diversion, data) for diversion in main]
    drawn = [_drawn(diversion, row, data) for diversion, row in zip(main, rows, strict=True)]
    return [Text(introduction), ListedMap("advice", _LIST, rows, drawn), advice_table(data, diversions)]


def _row(diversion: Diversion, data: RunData) -> MapRow:
    advised = data.geometry.main_streets(diversion.via, _STREETS_NAMED)
    usual = data.geometry.main_streets(diversion.instead, _STREETS_NAMED)
    return MapRow(
        sentence=advice_sentence(diversion, data.geometry, data.periods),
        details=f"{spells_in_words(diversion, data.periods)} Advised: {advised}. Usual: {usual}.",
        drivers=max(round(diversion.vehicles), 1),
    )


def _drawn(diversion: Diversion, row: MapRow, data: RunData) -> Packed:
    """Return a diversion as assets/advice.js reads it."""
    geometry = data.geometry
    spell = diversion.spells[0]
    edges = [geometry.landmark(diversion.fork), *diversion.via, *diversion.instead]
    in_sentence = street_labels(geometry, edges, named_in=row.sentence)
    in_details = street_labels(geometry, edges, named_in=row.details)
    return {
        "fork": geometry.index[diversion.fork],
        "advised": geometry.indices(diversion.via),
        "usual": geometry.indices(diversion.instead),
        "drivers": diversion.vehicles,
        "summary": f"{counted(row.drivers, 'driver')}, mainly {span(data.periods, spell.begin, spell.end)}",
        "mainLabels": in_sentence,
        "moreLabels": [label for label in in_details if label not in in_sentence],
    }


def advice_table(data: RunData, diversions: list[Diversion]) -> Table:
    """Return a row for each diversion, with the times and the drivers of its main spell."""
    rows: list[Row] = []
    for rank, diversion in enumerate(diversions, 1):
        spell = diversion.spells[0]
        row: Row = [
            rank,
            advice_sentence(diversion, data.geometry, data.periods),
            diversion.vehicles,
            round(spell.begin),
            round(spell.end),
            " ".join(diversion.via),
            " ".join(diversion.instead),
            spell.diverted,
            spell.concerned,
            spells_in_words(diversion, data.periods),
        ]
        rows.append(row)
    return file_only("advice", [Column(heading) for heading in _HEADINGS], rows)
