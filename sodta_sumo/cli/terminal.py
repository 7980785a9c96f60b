"""What the terminal shows: progress and messages on standard error, results on standard output."""

import logging
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

# Ids and paths are the user's text: never markup, and never wrapped, so that they can be copied.
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False, "soft_wrap": True}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_RECENT = 7  # runs
_WIDEST = 200  # characters of a table
_results, _messages = Console(**_PLAIN), Console(stderr=True, **_PLAIN)


def say(text: str) -> None:
    _results.print(_printable(text))


def warn(text: str, style: str | None = None) -> None:
    _messages.print(_printable(text), style=style)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(self.format(record), "yellow" if record.levelno >= logging.WARNING else "dim")


def show_log(*, verbose: bool) -> None:
    logger = logging.getLogger("sodta_sumo")
    logger.handlers = [_Handler()]
    logger.setLevel(logging.DEBUG if verbose else logging.WARNING)


@contextmanager
def showing_progress(stage: str) -> Iterator[Any]:
    """Yield a callback for the library's progress. It draws nothing in a pipe."""
    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    left = TextColumn("{task.fields[left]}")
    with Progress(*columns, left, console=_messages, transient=True, disable=not sys.stderr.isatty()) as bar:
        task, finished_at = bar.add_task(stage, total=None, left=""), [time.monotonic()]

        def update(stage: str, done: int, expected: int) -> None:
            bar.update(
                task, description=f"{stage}, SUMO run {done}/{expected}", completed=done, total=expected + 1
            )
            if done >= len(finished_at):
                finished_at.append(time.monotonic())
            bar.update(task, left=_time_left(finished_at, expected - done))

        yield update


def table_of(first: str, *figures: str) -> Table:
    """An empty table with these headings."""
    table = Table(first, box=box.SIMPLE_HEAD)
    for heading in figures:
        table.add_column(heading, justify="right")
    return table


def show(table: Table) -> None:
    """Print a table at its own width, since a narrow terminal would cut its figures short."""
    width = _results.measure(table, options=_results.options.update_width(_WIDEST)).maximum
    Console(width=width, **_PLAIN).print(table)


def _time_left(finished_at: Sequence[float], runs_left: int) -> str:
    """An estimate from the time of the start and of each finished run. Empty while there is none to make.

    The quick unguided runs come first, so the recent pace counts where it is the slower one.
    """
    if len(finished_at) == 1 or not runs_left:
        return ""
    pace = max((times[-1] - times[0]) / (len(times) - 1) for times in (finished_at, finished_at[-_RECENT:]))
    seconds = pace * runs_left
    if seconds > 90:
        return f"about {seconds / 60:.0f} min left"
    return f"about {max(round(seconds, -1), 10):.0f} s left"


def _printable(text: str) -> str:
    """Text that cannot steer the terminal, in characters that it can show."""
    text = _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.encode(_results.encoding, "backslashreplace").decode(_results.encoding)
