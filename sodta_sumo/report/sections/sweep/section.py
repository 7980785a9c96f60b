"""The one section of a sweep's page: its answer, doubts, curves and tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from sodta_sumo.report.data.arms import ARMS
from sodta_sumo.report.data.run_data import Stored
from sodta_sumo.report.render.blocks import Block, Cell, Column, Section, Table, Text
from sodta_sumo.report.render.html import number
from sodta_sumo.report.sections.answer.circumstances import scenario_notes
from sodta_sumo.report.sections.sweep.curves import sweep_figures
from sodta_sumo.report.sections.sweep.points import Point, completed, point_name, setting
from sodta_sumo.report.sections.words import (
    HOUR_PARTS,
    counted,
    explained,
    percent,
    saved_or_lost,
    share_in_words,
    signed_interval,
)

_SETTINGS = {
    "mode": Column("Loop"),
    "scale": Column("Demand scale", "g"),
    "compliance": Column("Compliance", ".0%"),
    "drivers": Column("Drivers"),
    "signs": Column("Signs", "d"),
    "follow": Column("Advice followed", ".0%"),
    "max_sacrifice": Column("Limit on sacrifice (s)", "g"),
}
_ALWAYS_SHOWN = ("mode", "compliance")
_SAVINGS = {
    "guided_percent": Column("Vehicles guided (%)", ".0f"),
    "saving_percent": Column("Saving (%)", ".1f"),
    "saving_low": Column("From (%)", ".1f"),
    "saving_high": Column("To (%)", ".1f"),
    "worst_saving_percent": Column("Worst run (%)", ".1f"),
    "other_days_saving_percent": Column("On other days (%)", ".1f"),
    "selfish_saving_percent": Column("Selfish saving (%)", ".1f"),
    "way_to_full_control_percent": Column("Way to full control (%)", ".0f"),
    "folder": Column("Run folder", on_page=False),
}
_LEADS = {
    "lead_percent": Column("On the given day (points)", "+.1f"),
    "lead_low": Column("From (points)", "+.1f"),
    "lead_high": Column("To (points)", "+.1f"),
    "other_days_lead_percent": Column("On other days (points)", "+.1f"),
    "other_days_lead_low": Column("Other days from (points)", "+.1f"),
    "other_days_lead_high": Column("Other days to (points)", "+.1f"),
}
_HOURS = {
    **{f"{arm}_hours": Column(f"{arm.title()} (vehicle-hours)", ",.1f") for arm in ARMS},
    **{part: Column(f"Saved {words} (vehicle-hours)", ",.1f") for part, words in HOUR_PARTS.items()},
    "compliant_seconds_saved": Column("Saved by a guided driver (s)", ",.0f"),
    "other_seconds_saved": Column("Saved by another driver (s)", ",.0f"),
}


def sweep_section(sweep: Stored) -> Section:
    """Return the section for the content of sweep.json. Failed and invalid points are only named."""
    points = [completed(point) for point in sweep["points"]]
    results = [point for point in points if point["error"] is None and point["valid"]]
    with_lead = [point for point in results if point.get("lead_percent") is not None]

    saving_caption = "From and To are the ends of the saving's 95% interval."
    lead_caption = "Guidance's saving minus the app's, with the ends of its 95% interval."
    blocks: list[Block] = [
        Text(_headline(points, results), "lead"),
        explained("Reasons for doubt", [*_failures(points), *_doubts(points)], "warning"),
        *sweep_figures(results),
        _table("points", "Every point", saving_caption, _SAVINGS, results),
        _table("leads", "The lead over an ordinary app", lead_caption, _LEADS, with_lead),
        _table("hours", "Where the hours come from", "On the given day.", _HOURS, results),
        explained("Good to know", scenario_notes(sweep)),
    ]
    return Section("answer", "The answer", blocks)


def _headline(points: Sequence[Point], results: Sequence[Point]) -> str:
    """Return the page's opening lines. `results` are the points that have a valid saving."""
    lines = []
    if any(point.get("baseline_locked_runs") for point in points):
        lines.append("The scenario locks without guidance, so mend it before you trust any saving.")

    best = max(results, key=lambda point: point["saving_percent"], default=None)
    if best is None:
        lines.append("No point of this sweep has a result.")
    elif best["saving_percent"] <= 0:
        worst = min(point["saving_percent"] for point in results)
        loss = f" At worst it {saved_or_lost(worst)}." if worst < 0 else ""
        lines.append(f"Guidance saves no time at any point.{loss}")
    else:
        lines += _lines_on_the_best(best)
    return "\n".join(lines)


def _lines_on_the_best(best: Point) -> Iterator[str]:
    """Yield what the point with the largest saving on the given day achieved."""
    saving = percent(best["saving_percent"])
    words = f"The largest saving is {saving}, with {setting(best)}, in the {best['mode']} loop."
    if best.get("guided_percent") is not None:
        words += f" That guided {share_in_words(best['guided_percent'] / 100)} of vehicles."
    if best["saving_low"] is None or best["saving_low"] <= 0:
        words += " The saving may be chance."
    yield words

    if best.get("other_days_saving_percent") is not None:
        yield f"On other days that guidance {saved_or_lost(best['other_days_saving_percent'])}."

    if best.get("other_days_lead_percent") is not None:
        yield _lead_in_words(best, "other_days_lead", "on other days")
    elif best.get("lead_percent") is not None:
        yield _lead_in_words(best, "lead", "on the given day")


def _lead_in_words(point: Point, key: str, when: str) -> str:
    lead = number(point[f"{key}_percent"], "+.1f")
    words = f"Its lead over an ordinary navigation app {when} is {lead} points"
    if point[f"{key}_low"] is None:
        return f"{words}, in a single run."
    return f"{words} (95% interval: {signed_interval([point[f'{key}_low'], point[f'{key}_high']])})."


def _failures(points: Sequence[Point]) -> Iterator[str]:
    """Yield the points that have no result, and those that lock more often with guidance than without."""
    for point in points:
        name = point_name(point)
        if point["error"] is not None:
            yield f"{name} failed: {point['error']}"
        elif not point["valid"]:
            yield f"{name} has no result, as its runs cannot be compared."
        if (point.get("locked_runs") or 0) > (point.get("baseline_locked_runs") or 0):
            yield f"{name}: gridlock in {counted(point['locked_runs'], 'guided run')}."


def _doubts(points: Sequence[Point]) -> Iterator[str]:
    """Yield each of the audits' doubts once, with the points that it concerns unless those are all."""
    concerned = defaultdict(list)
    for point in points:
        for doubt in point.get("doubts") or ():
            concerned[doubt].append(point_name(point))

    for doubt, names in concerned.items():
        yield doubt if len(names) == len(points) else f"{'; '.join(names)}: {doubt}"


def _table(name: str, title: str, caption: str, figures: dict[str, Column], points: Sequence[Point]) -> Table:
    """Return a row for each point: the settings that vary, and then these figures."""
    columns = {}
    for key, column in _SETTINGS.items():
        values = {point[key] for point in points}
        if key in _ALWAYS_SHOWN or len(values) > 1 or values == {"recruited"}:
            columns[key] = column
    columns |= figures

    rows = [[_cell(point, key) for key in columns] for point in points]
    return Table(name, title, caption, list(columns.values()), rows)


def _cell(point: Point, key: str) -> Cell:
    if key == "max_sacrifice" and point[key] is None:
        return "none"
    return point.get(key)
