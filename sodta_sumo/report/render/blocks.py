"""What a page is made of. All text in a block is plain: the template and the charts escape it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Cell = str | float | None
Chart = dict[str, Any]  # plotly's data and layout, with the title of its panel


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "lead", "warning", "absent" or "command"


class Card(NamedTuple):
    name: str  # an arm's name gives the card its colour
    heading: str
    value: str
    detail: str


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    panels: Sequence[Chart]
    columns: int = 2  # on a wide screen


class Column(NamedTuple):
    heading: str
    digits: str = ""  # a format for numbers; a column without one holds text


@dataclass(frozen=True)
class Table:
    """Shown on the page, and written in full as tables/NAME.csv."""

    name: str
    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    shown: int | None = None  # rows on the page; None is all, and 0 leaves only the file

    @property
    def filled(self) -> list[int]:
        """The columns that hold anything: many networks have no street names."""
        columns = range(len(self.columns))
        return [index for index in columns if any(row[index] not in ("", None) for row in self.rows)]


@dataclass(frozen=True)
class Map:
    caption: str
    content: dict[str, Any]  # as assets/map.js reads it


Block = Text | Cards | Figure | Table | Map


@dataclass(frozen=True)
class Section:
    name: str  # its anchor
    title: str
    blocks: Sequence[Block]


def absent(reason: str) -> Text:
    """Say why something is not on the page."""
    return Text(reason, "absent")
