"""The blocks that a page is made of. All text in a block is plain: the templates and the charts escape it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Cell = str | float | None
Row = Sequence[Cell]
Chart = dict[str, Any]  # plotly's data and layout, with the title of its panel
Packed = dict[str, Any]  # data for the page's scripts, which goes into the page as JSON


@dataclass(frozen=True)
class Text:
    """A paragraph. Its style is a class of the style sheet."""

    text: str
    style: Literal["", "lead", "caption", "warning", "absent", "command"] = ""


@dataclass(frozen=True)
class Notes:
    """A titled list of sentences. An empty one is left out."""

    title: str
    sentences: Sequence[str]
    style: Literal["", "warning"] = ""
    footnote: str = ""


class Fact(NamedTuple):
    """A line at the foot of a card."""

    label: str
    figure: str


class Card(NamedTuple):
    """One large figure, with what it means and the facts behind it."""

    name: str  # its class in the style sheet; an arm's name gives the card that arm's colour
    heading: str
    value: str
    unit: str  # the words that follow the value
    meaning: str
    facts: Sequence[Fact] = ()
    is_loss: bool = False


@dataclass(frozen=True)
class Cards:
    """A row of cards."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Figure:
    """Charts that share a title and a caption."""

    title: str
    caption: str
    panels: Sequence[Chart]
    columns: int = 2  # on a wide screen


class Column(NamedTuple):
    """A column of a table. A unit goes at the end of its heading, in brackets."""

    heading: str
    number_format: str = ""  # as `format` takes it; a column without one holds text
    on_page: bool = True  # if not, it is only in the file


@dataclass(frozen=True)
class Table:
    """A table that is shown on the page, and written in full as tables/NAME.csv."""

    name: str
    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    rows_shown: int | None = None  # on the page; None is all
    style: Literal["", "brief"] = ""  # a brief table is the client's, and keeps its shape on a phone

    @property
    def columns_shown(self) -> list[int]:
        """Return the indices of the page's columns. An empty one is left out, as of streets without names."""
        return [
            index for index, column in enumerate(self.columns) if column.on_page and self._is_filled(index)
        ]

    def _is_filled(self, column: int) -> bool:
        return any(row[column] not in ("", None) for row in self.rows)


@dataclass(frozen=True)
class Map:
    """Panes of coloured streets. The streets themselves are stored once, with the page."""

    name: str
    title: str
    views: Sequence[Packed]  # each has a layer for each pane
    marks: Sequence[Packed] = ()  # circles on single edges
    labels: Sequence[Packed] = ()  # of the streets that the text names


class MapList(NamedTuple):
    """The words around the list of a `ListedMap`."""

    heading: str
    noun: str  # for one item
    count_note: str  # under the heading "Drivers"
    key: Mapping[str, str]  # the words of each entry, by its class in the style sheet


class MapRow(NamedTuple):
    """One item of that list."""

    sentence: str
    details: str
    drivers: float


@dataclass(frozen=True)
class ListedMap:
    """A numbered list, and a map that shows all of its items or the selected one."""

    name: str  # says which script draws it, in assets/start.js
    words: MapList
    rows: Sequence[MapRow]
    items: Sequence[Packed]  # one for each row, as that script reads them


@dataclass(frozen=True)
class Beside:
    """Two blocks, side by side on a wide screen."""

    left: "Block"
    right: "Block"


Block = Text | Notes | Cards | Figure | Table | Map | ListedMap | Beside


@dataclass(frozen=True)
class Section:
    """A titled part of the page."""

    name: str  # its anchor
    title: str
    blocks: Sequence[Block]

    @property
    def empty(self) -> bool:
        """Return whether the section only says why there is nothing to show. It then takes one line."""
        return all(isinstance(block, Text) and block.style == "absent" for block in self.blocks)


@dataclass(frozen=True)
class Page:
    """A whole report."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    details: Sequence[Section] = ()  # they follow under one heading, for the modeller
    credit: str = ""  # for the network's map; it goes on the page and into every picture
    streets: Packed | None = None  # as assets/streets.js reads them

    def tables(self) -> Iterator[Table]:
        """Yield the tables of every section."""
        for section in (*self.sections, *self.details):
            yield from _tables_among(section.blocks)


def absent(reason: str) -> Text:
    """Return the paragraph that says why something is not on the page."""
    return Text(reason, "absent")


def file_only(name: str, columns: Sequence[Column], rows: Sequence[Row]) -> Table:
    """Return a table that is written as tables/NAME.csv, and not shown on the page."""
    return Table(name, "", "", columns, rows, rows_shown=0)


def _tables_among(blocks: Sequence[Block]) -> Iterator[Table]:
    for block in blocks:
        if isinstance(block, Table):
            yield block
        elif isinstance(block, Beside):
            yield from _tables_among([block.left, block.right])
