"""What each command prints when it is done."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from sodta_sumo.cli.terminal import say, show, table_of, warn

_SAVINGS = {"selfish": "selfish_saving_percent", "guided": "saving_percent"}
_PARTS = ("hours_on_road", "hours_waiting_to_enter")
_MOST_LOCKS = 3  # that are named; the report has them all

Scores = Mapping[str, Any]  # summary.json, or its `other_days`


def show_run(summary: Mapping[str, Any]) -> None:
    other, valid = summary.get("other_days"), summary.get("valid", True)
    say(
        f"{summary['scenario']}: {summary['compliant']:,} of {summary['vehicles']:,} vehicles comply, "
        f"{summary['mode']} loop, {_count(len(summary['seeds']), 'seed')}"
    )
    is_valid = {"guided": valid, "selfish": summary.get("selfish_valid", True)}
    table = table_of("", "vehicle-hours", "saving", "95% interval", "worst", "teleports")
    for heading, scores in ({"given day": summary} | ({"other days": other} if other else {})).items():
        table.add_row(heading)
        for arm, hours in scores["vehicle_hours"].items():
            cells = _cells(scores[_SAVINGS[arm]], is_valid[arm]) if arm in _SAVINGS else ("", "", "")
            table.add_row(
                f"  {arm}", f"{fmean(hours):,.1f}", *cells, f"{fmean(scores['teleports'][arm]):,.0f}"
            )
    show(table)
    invalid = ["This study is invalid and gives no saving, as its arms cannot be compared."]
    doubts = [f"Doubt: {doubt}" for doubt in summary.get("doubts", ())]
    for line in (*(_findings(summary) if valid else invalid), *doubts, *_locks(summary), *_notes(summary)):
        say(line)


def _cells(saving: Mapping[str, Any], valid: bool) -> tuple[str, str, str]:
    if not valid:
        return "invalid", "", ""
    return (
        _percent(saving["mean"]),
        _interval(*saving["ci95"] or (None, None)),
        _percent(min(saving["by_seed"])),
    )


def _findings(summary: Mapping[str, Any]) -> Iterator[str]:
    other, is_saved_plan = summary.get("other_days"), summary["options"].get("plan")
    if not any(
        value for scores in (summary, other) if scores for value in scores["saving_percent"]["by_seed"]
    ):
        yield "Guidance changed nothing."
    else:
        given = "On the given day" if is_saved_plan else "On the given day, whose trips planning knew,"
        yield f"{given} guidance {_outcome(summary['saving_percent'])}.{_parts(summary)}"
        if other:
            days = _count(len(other["days"]), "other day")
            days = f"your {days}" if other["source"] == "given" else f"{days} like it, with other vehicles"
            yield f"On {days}, it {_outcome(other['saving_percent'])}.{_parts(other)}"
            yield "Planning never saw the other days, so their figure is the one to expect in use."
        if len(summary["seeds"]) == 1:
            yield "One seed gives no interval, and seeds move a total by some percent: use more --seeds."
    if persons := summary.get("person_hours"):
        before, after = (fmean(persons[arm]) for arm in ("baseline", "guided"))
        yield f"Persons travel {before:,.1f} hours without guidance and {after:,.1f} with it."
    if settling := summary.get("settling"):
        yield (
            f"Before guidance, drivers found {settling['found_alone_percent']:.1f}% alone in "
            f"{_count(summary['options']['settle'], 'day')} of learning. The savings come on top of that."
        )
    if adapted := summary.get("after_adaptation"):
        outcome = _outcome(adapted["saving_percent"]) if adapted.get("valid", True) else "has no valid saving"
        days = _count(summary["options"]["adapt"], "day")
        yield f"After the other drivers have adapted for {days}, guidance {outcome}."


def _outcome(saving: Mapping[str, Any]) -> str:
    if not any(saving["by_seed"]):
        return "changes nothing"
    size = _percent(abs(saving["mean"])) if round(saving["mean"], 1) else "less than 0.1%"
    words = f"{'saves' if saving['mean'] > 0 else 'loses'} {size}"
    low, high = saving["ci95"] or (1, -1)
    return f"{words} on average, though the interval holds zero" if low <= 0 <= high else words


def _parts(scores: Scores) -> str:
    if "hours_on_road" not in scores:
        return ""
    road, waiting = (_trend(fmean(scores[key]["baseline"]), fmean(scores[key]["guided"])) for key in _PARTS)
    return f"\n  Time on the road {road}, and the wait to enter it {waiting}."


def _trend(before: float, after: float) -> str:
    if not (hours := round(after - before, 1)):
        return "stays the same"
    return f"{'rises' if hours > 0 else 'falls'} by {abs(hours):,.1f} hours"


def _change(before: float, after: float) -> str:
    return f"{round(after - before, 1) + 0.0:+,.1f}"


def _locks(summary: Mapping[str, Any]) -> Iterator[str]:
    locks = sorted(summary.get("locks", ()), key=lambda lock: lock["arm"] != "guided")
    for lock in locks[:_MOST_LOCKS]:
        place = f"{lock['street']} (edge {lock['edge']})" if lock["street"] else f"edge {lock['edge']}"
        minutes, seconds = divmod(round(lock["time"]), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        yield f"The run {lock['run']} locked, beginning on {place} at {clock}."
    if rest := locks[_MOST_LOCKS:]:
        yield f"These locked too: {', '.join(lock['run'] for lock in rest)}."


def _notes(summary: Mapping[str, Any]) -> Iterator[str]:
    if kept := summary.get("not_guided"):
        reasons = "; ".join(f"{count:,} that {why}" for why, count in kept.items())
        yield f"Left on their own routes: {reasons}."
    yield from summary["notes"]


def show_import(found: Mapping[str, Any]) -> None:
    sizes = ", ".join(f"{found[key]:,} {key}" for key in ("edges", "cells", "junctions", "vehicles"))
    say(f"{found['name']}: {sizes}")
    if counts := found.get("counts"):
        say(
            f"In SUMO, this demand meets {counts['geh_below_5']:.0%} of the counts at "
            f"{_count(counts['sites'], 'site')} (GEH below 5)."
        )
    if found["ignored"]:
        say("The model leaves out:")
    for kind, count in found["ignored"].items():
        say(f"{count:>9,}  {kind}")
    for line in (*(f"Doubt: {doubt}" for doubt in found.get("doubts", ())), *found["notes"]):
        say(line)


def show_solution(summary: Mapping[str, Any]) -> None:
    say(f"{summary['model']}: {summary['compliance']:.0%} comply, guided by {summary['control']}")
    table, usual = table_of("shares", "vehicle-seconds", "saving"), summary["initial_cost"]
    table.add_row("usual", f"{usual:,.1f}", "")
    for name, cost in (("optimized", summary["cost"]), ("lower bound", summary["lower_bound"])):
        if cost is not None:
            table.add_row(name, f"{cost:,.1f}", f"{1 - cost / usual:.1%}" if usual else "")
    show(table)
    say(f"Best of {summary['starts']} starts, after {summary['iterations']} iterations: {summary['stop']}.")
    if summary["lower_bound"] is None:
        say(f"No lower bound. {summary['bound_note']}")
    for note in summary["notes"]:
        say(note)


def show_sweep(points: Sequence[Mapping[str, Any]]) -> None:
    """A row for each point. A setting that all share, or a figure that none has, gets no column."""
    settings = [
        key
        for key in ("mode", "scale", "follow", "max_sacrifice", "compliance")
        if key in ("mode", "compliance") or len({point[key] for point in points}) > 1
    ]
    figures = {
        "worst": "worst_saving_percent",
        "other days": "other_days_saving_percent",
        "selfish": "selfish_saving_percent",
        "of full control": "way_to_full_control_percent",
    }
    figures = {name: key for name, key in figures.items() if any(p[key] is not None for p in points)}
    headings = (*(key.replace("_", " ") for key in settings), "saving", "95% interval", *figures)
    table = table_of(*headings, "hours on road /\nwaiting to enter")
    for point in points:
        saving = _percent(point["saving_percent"]) or point["status"]
        interval = _interval(point["saving_low"], point["saving_high"])
        others = (_percent(point[key]) for key in figures.values())
        parts = (_change(point[f"baseline_{key}"], point[f"guided_{key}"]) for key in _PARTS)
        hours = " / ".join(parts) if point["valid"] else ""
        table.add_row(*(_setting(point[key]) for key in settings), saving, interval, *others, hours)
    show(table)
    if "other days" in figures:
        say("The saving is on the given day. Planning never saw the other days: expect their figure in use.")
    for line in _sweep_doubts(points):
        say(line)
    for point in points:
        if point["error"] is not None:
            warn(f"{point['folder']} failed: {point['error']}", "red")


def _sweep_doubts(points: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if doubted := [
        point for point in sorted(points, key=lambda p: p["valid"] is not False) if point["doubts"]
    ]:
        yield f"Doubt at {doubted[0]['folder']}: {doubted[0]['doubts'][0]}"
        if more := sum(len(point["doubts"]) for point in doubted) - 1:
            yield f"The report has {_count(more, 'more doubt')}."
    if locked := [point["folder"] for point in points if point["locked_runs"]]:
        yield f"Guided runs locked at {', '.join(locked)}."


def _setting(value: str | float | None) -> str:
    return "none" if value is None else value if isinstance(value, str) else f"{value:g}"


def _percent(value: float | None) -> str:
    return "" if value is None else f"{round(value, 1) + 0.0:.1f}%"  # never "-0.0%"


def _interval(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{low:.1f} to {high:.1f}%"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
