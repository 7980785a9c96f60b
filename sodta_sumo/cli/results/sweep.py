"""What `sweep` prints: the answers of its points, a row for each, and the reasons to doubt them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.table import Table

from sodta_sumo.cli.results.wording import counted, tenths
from sodta_sumo.cli.terminal import say, show, table_of, warn

_SETTINGS = ("mode", "scale", "follow", "max_sacrifice", "signs")
_ALWAYS_SHOWN = ("mode",)
_ANSWERS = {
    "better_than_app": "better than an app",
    "no_better_than_app": "no better than an app",
    "no_gain": "no gain",
    "cannot_tell": "cannot tell",
}

Row = Mapping[str, Any]  # a point, as sweep.json holds it


def show_sweep(points: Sequence[Row]) -> None:
    """Print a sweep's result. Its figures are those of the other days, if it has any."""
    has_other_days = any(point["other_days"] for point in points)
    days = "On other days" if has_other_days else "On the given day"
    answers = Counter(_answer(point) for point in points).most_common()
    parts = [f"{answer} at {counted(count, 'point')}" for answer, count in answers]
    say(f"{days}: {'; '.join(parts)}.")

    for line in _doubts(points):
        say(line)
    show(_table(points, has_other_days=has_other_days))
    for point in points:
        if point["error"] is not None:
            warn(f"{point['folder']} failed: {point['error']}", "red")


def _answer(point: Row) -> str:
    """Return a point's answer in words, or its status where it has none, such as "failed"."""
    if point["status"] != "done" or point["answer"] is None:
        return str(point["status"])
    return _ANSWERS[point["answer"]]


def _table(points: Sequence[Row], *, has_other_days: bool) -> Table:
    """Return a row for each point. A setting that all share, or a figure that none has, gets no column."""
    columns = {}
    for setting in _SETTINGS:
        values = [_setting(point.get(setting)) for point in points]
        if setting in _ALWAYS_SHOWN or len(set(values)) > 1:
            columns[setting.replace("_", " ")] = values
    columns["compliance"] = [_who_complies(point) for point in points]

    prefix = "other_days_" if has_other_days else ""
    columns["answer"] = [_answer(point) for point in points]
    columns["saving,\n95% interval"] = [_with_margin(point, f"{prefix}saving", "%") for point in points]
    columns["lead over the\napp, in points"] = [_with_margin(point, f"{prefix}lead", "") for point in points]
    if has_other_days:
        columns["saving on the\ngiven day"] = [_with_margin(point, "saving", "%") for point in points]
    columns["of full\ncontrol"] = [_percent(point["way_to_full_control_percent"]) for point in points]

    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = table_of(*filled)
    for row in zip(*filled.values(), strict=True):
        table.add_row(*row)
    return table


def _doubts(points: Sequence[Row]) -> Iterator[str]:
    """Yield where runs lock, the scenario's own locks first, and then the gravest doubt of any point."""
    sick = [point for point in points if point["baseline_locked_runs"]]
    if sick:
        yield f"The scenario locks without guidance at {_folders(sick)}. Each report lists its trouble spots."

    scored = [point for point in points if point["status"] != "failed"]
    locked = [point for point in scored if point["locked_runs"] > point["baseline_locked_runs"]]
    if locked:
        yield f"More guided than unguided runs locked at {_folders(locked)}."

    invalid_first = sorted(scored, key=lambda point: point["valid"])
    doubts = [(point["folder"], doubt) for point in invalid_first for doubt in point["doubts"]]
    if doubts:
        folder, doubt = doubts[0]
        yield f"Doubt at {folder}: {doubt}"
    if len(doubts) > 1:
        yield f"The report has {counted(len(doubts) - 1, 'more doubt')}."


def _folders(points: Sequence[Row]) -> str:
    return ", ".join(point["folder"] for point in points)


def _who_complies(point: Row) -> str:
    share = _setting(point["compliance"])
    return f"recruit {share}" if point.get("recruit") else share


def _setting(value: str | float | None) -> str:
    if value is None:
        return "none"
    return value if isinstance(value, str) else f"{value:g}"


def _with_margin(point: Row, figure: str, unit: str) -> str:
    """Return one of a point's figures with half its interval, such as "4.2 ± 1.3%". Empty if it has none."""
    mean = point[f"{figure}_percent"]
    high = point[f"{figure}_high"]
    if mean is None:
        return ""
    if high is None:
        return f"{tenths(mean)}{unit}"
    return f"{tenths(mean)} ± {tenths(high - mean)}{unit}"


def _percent(value: float | None) -> str:
    return "" if value is None else f"{tenths(value)}%"
