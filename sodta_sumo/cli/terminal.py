"""What the terminal shows: progress and messages on standard error, results on standard output."""

import logging
import re
import statistics
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

# Ids and paths are the user's text: never markup, and never wrapped, so that they can be copied.
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False, "soft_wrap": True}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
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
        task, started, seen = bar.add_task(stage, total=None, left=""), time.monotonic(), 0

        def update(stage: str, done: int, expected: int) -> None:
            nonlocal seen
            bar.update(
                task, description=f"{stage}, SUMO run {done}/{expected}", completed=done, total=expected + 1
            )
            if done > seen:
                seen = done
                bar.update(task, left=_time_left((time.monotonic() - started) * (expected - done) / done))

        yield update


def show_run(summary: Mapping[str, Any]) -> None:
    seeds = len(summary["seeds"])
    say(
        f"{summary['scenario']}: {summary['compliant']:,} of {summary['vehicles']:,} vehicles comply, "
        f"{summary['mode']} loop, {seeds} seed{'s' * (seeds > 1)}"
    )
    table = _table("arm", "vehicle-hours", "saving", "95% interval", "teleports")
    for arm, key in (("baseline", None), ("selfish", "selfish_saving_percent"), ("guided", "saving_percent")):
        saving = _saving(summary[key]["mean"], *(summary[key]["ci95"] or (None, None))) if key else ("", "")
        hours, teleports = (statistics.fmean(summary[name][arm]) for name in ("vehicle_hours", "teleports"))
        table.add_row(arm, f"{hours:,.1f}", *saving, f"{teleports:,.0f}")
    _results.print(table)
    say(_conclusion(summary["saving_percent"]))
    for arm, counts in summary["unfinished"].items():
        if any(counts):
            say(f"Up to {max(counts):,} vehicles of the {arm} arm had not arrived at the cap: see --cap.")
    for note in summary["notes"]:
        say(note)


def show_import(found: Mapping[str, Any]) -> None:
    counts = ", ".join(f"{found[key]:,} {key}" for key in ("edges", "cells", "junctions", "vehicles"))
    say(f"{found['name']}: {counts}")
    if found["ignored"]:
        say("The model leaves out:")
    for kind, count in found["ignored"].items():
        say(f"{count:>9,}  {kind}")
    for note in found["notes"]:
        say(note)


def show_solution(summary: Mapping[str, Any]) -> None:
    say(f"{summary['model']}: {summary['compliance']:.0%} comply, guided by {summary['control']}")
    table, usual = _table("shares", "vehicle-seconds", "saving"), summary["initial_cost"]
    table.add_row("usual", f"{usual:,.1f}", "")
    for name, cost in (("optimized", summary["cost"]), ("lower bound", summary["lower_bound"])):
        if cost is not None:
            table.add_row(name, f"{cost:,.1f}", f"{1 - cost / usual:.1%}" if usual else "")
    _results.print(table)
    say(f"Best of {summary['starts']} starts, after {summary['iterations']} iterations: {summary['stop']}.")
    if summary["lower_bound"] is None:
        say(f"No lower bound. {summary['bound_note']}")
    for note in summary["notes"]:
        say(note)


def show_sweep(points: Sequence[Mapping[str, Any]]) -> None:
    table = _table("mode", "scale", "compliance", "saving", "95% interval", "selfish saving")
    for point in points:
        cells = ("failed", "", "")
        if point["error"] is None:
            saving = _saving(*(point[f"saving_{part}"] for part in ("percent", "low", "high")))
            cells = (*saving, f"{point['selfish_saving_percent']:.1f}%")
        table.add_row(point["mode"], f"{point['scale']:g}", f"{point['compliance']:g}", *cells)
    _results.print(table)
    for point in points:
        if point["error"] is not None:
            warn(f"{point['folder']} failed: {point['error']}", "red")


def _table(first: str, *figures: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD)
    for heading in figures:
        table.add_column(heading, justify="right")
    return table


def _saving(mean: float, low: float | None, high: float | None) -> tuple[str, str]:
    return f"{mean:.1f}%", "" if low is None else f"{low:.1f} to {high:.1f}%"


def _conclusion(saving: Mapping[str, Any]) -> str:
    if not any(saving["by_seed"]):
        return "Guidance changed nothing."
    if saving["ci95"] is None:
        return "One seed gives no interval, and seeds alone move a total by some percent: use more --seeds."
    low, high = saving["ci95"]
    if low <= 0 <= high:
        return "The interval holds zero: these seeds show neither a saving nor a loss."
    return (
        f"Guidance {'saves' if low > 0 else 'loses'} {abs(saving['mean']):.1f}% of the time spent in traffic."
    )


def _time_left(seconds: float) -> str:
    return (
        f"about {seconds / 60:.0f} min left"
        if seconds > 90
        else f"about {max(round(seconds, -1), 10):.0f} s left"
    )


def _printable(text: str) -> str:
    """Text that cannot steer the terminal, in characters that it can show."""
    text = _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.encode(_results.encoding, "backslashreplace").decode(_results.encoding)
