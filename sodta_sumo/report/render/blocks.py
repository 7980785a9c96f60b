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


@dataclass(frozen=True)
class Notes:
    """A titled list of sentences. An empty one is left out."""

    title: str
    sentences: Sequence[str]
    style: str = ""  # or "warning"
    footnote: str = ""


class Card(NamedTuple):
    name: str  # its class in the style sheet; an arm's name gives the card that arm's colour
    heading: str
    value: str
    unit: str  # the words that follow the value
    meaning: str
    facts: Sequence[tuple[str, str]] = ()  # each a label and its figure
    bad: bool = False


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
    style: str = ""  # "brief" is the client's table, which keeps its shape on a phone

    @property
    def filled(self) -> list[int]:
        """The columns that hold anything: many networks have no street names."""
        columns = range(len(self.columns))
        return [index for index in columns if any(row[index] not in ("", None) for row in self.rows)]


@dataclass(frozen=True)
class Map:
    """Two panes of coloured streets. The streets themselves are stored once, with the page."""

    name: str
    title: str
    caption: str
    content: dict[str, Any]  # as assets/traffic.js reads it


class AdviceRow(NamedTuple):
    sentence: str
    ways: str
    drivers: int


@dataclass(frozen=True)
class AdviceMap:
    """A table of diversions, and a map that shows the selected one."""

    rows: Sequence[AdviceRow]
    content: dict[str, Any]  # as assets/advice.js reads it


@dataclass(frozen=True)
class Beside:
    """Two blocks, side by side on a wide screen."""

    left: "Block"
    right: "Block"


Block = Text | Notes | Cards | Figure | Table | Map | AdviceMap | Beside


@dataclass(frozen=True)
class Section:
    name: str  # its anchor
    title: str
    blocks: Sequence[Block]

    @property
    def empty(self) -> bool:
        """Whether it only says why there is nothing to show. It then takes one line."""
        return all(isinstance(block, Text) and block.style == "absent" for block in self.blocks)

    @property
    def tables(self) -> list[Table]:
        parts = ((each.left, each.right) if isinstance(each, Beside) else (each,) for each in self.blocks)
        return [block for part in parts for block in part if isinstance(block, Table)]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    details: Sequence[Section] = ()  # they follow under one heading, for the modeller
    credit: str = ""  # for the network's map; it goes on the page and into every picture
    streets: dict[str, Any] | None = None  # as assets/drawing.js reads them


def absent(reason: str) -> Text:
    """Say why something is not on the page."""
    return Text(reason, "absent")
