"""The rows of sweep.csv and sweep.json, one for each point."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from sodta_sumo.files import write_text
from sodta_sumo.scoring.arms import ARMS
from sodta_sumo.scoring.intervals import Saving
from sodta_sumo.sweep.points import FULL_COMPLIANCE, Settings

Row = dict[str, Any]

_DECIMALS = 6  # in sweep.csv
_PARTS_OF_HOURS = ("hours_on_road", "hours_waiting_to_enter")


def _with_interval(figure: str) -> tuple[str, str, str]:
    """Return the columns of a saving or a lead: its mean, and the ends of its 95% interval."""
    return f"{figure}_percent", f"{figure}_low", f"{figure}_high"


# New columns go to the end, so that a spreadsheet which reads them by position keeps working.
_COLUMNS = (
    *("mode", "scale", "compliance"),
    *("baseline_hours", "selfish_hours", "guided_hours"),
    *_with_interval("saving"),
    *_with_interval("selfish_saving"),
    *("status", "folder", "follow", "max_sacrifice", "valid", "worst_saving_percent", "locked_runs"),
    *_with_interval("other_days_saving"),
    *_with_interval("other_days_selfish_saving"),
    *("baseline_hours_on_road", "baseline_hours_waiting_to_enter"),
    *("guided_hours_on_road", "guided_hours_waiting_to_enter"),
    *("compliant_seconds_saved", "other_seconds_saved", "way_to_full_control_percent"),
    *_with_interval("lead"),
    *_with_interval("other_days_lead"),
    *("answer", "other_days", "guided_percent", "baseline_locked_runs", "controller", "recruit", "signs"),
)


def failed_row(settings: Settings, error: str) -> Row:
    """Return the row of a point whose study failed. It has no figures."""
    return _empty_row(settings) | {"status": "failed", "error": error}


def scored_row(settings: Settings, summary: Mapping[str, Any]) -> Row:
    """Return the row of a point, from the summary.json of its study. An invalid one has no savings."""
    other_days = summary["other_days"]
    locked_arms = [lock["arm"] for lock in summary["locks"]]
    row = _empty_row(settings) | {
        "status": "done" if summary["valid"] else "invalid",
        "valid": summary["valid"],
        "doubts": summary["doubts"],
        "answer": summary.get("answer"),  # an earlier release stored none
        "controller": summary.get("controller"),
        "other_days": len(other_days["days"]) if other_days else 0,
        "guided_percent": 100 * summary["compliant"] / max(summary["vehicles"], 1),
        "locked_runs": locked_arms.count("guided"),
        "baseline_locked_runs": locked_arms.count("baseline"),
    }
    row |= _hours(summary)
    if summary["valid"]:
        row |= _savings(summary)
    return row


def add_way_to_full_control(rows: Mapping[Settings, Row]) -> None:
    """Give each row its saving in percent of that at full compliance, where full compliance saves time."""
    for settings, row in rows.items():
        saving = row["saving_percent"]
        full_saving = rows[settings._replace(compliance=FULL_COMPLIANCE, recruit=None)]["saving_percent"]
        if saving is not None and full_saving is not None and full_saving > 0:
            row["way_to_full_control_percent"] = 100 * saving / full_saving


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """Write sweep.csv. A figure that a point lacks is an empty cell."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS)
    for row in rows:
        cells = [row[column] for column in _COLUMNS]
        table.writerow(round(cell, _DECIMALS) if isinstance(cell, float) else cell for cell in cells)
    write_text(path, text.getvalue())


def _empty_row(settings: Settings) -> Row:
    """Return a row that holds only which point it is. Two of its keys are in sweep.json alone."""
    row: Row = dict.fromkeys(_COLUMNS)
    return row | settings._asdict() | {"folder": settings.folder, "error": None, "doubts": []}


def _hours(summary: Mapping[str, Any]) -> Row:
    """Return the columns with vehicle-hours on the given day, each a mean over the seeds."""
    columns = {f"{arm}_hours": fmean(summary["vehicle_hours"][arm]) for arm in ARMS}
    for arm in ("baseline", "guided"):
        for part in _PARTS_OF_HOURS:
            columns[f"{arm}_{part}"] = fmean(summary[part][arm])
    return columns


def _savings(summary: Mapping[str, Any]) -> Row:
    """Return the columns with the savings of a valid study, on the given day and on the other days."""
    per_trip = summary["seconds_saved_per_trip"]
    columns = {
        "worst_saving_percent": min(summary["saving_percent"]["by_seed"]),
        "compliant_seconds_saved": per_trip["compliant"],
        "other_seconds_saved": per_trip["others"],
    }
    for prefix, scores in (("", summary), ("other_days_", summary["other_days"])):
        if not scores:
            continue
        columns |= _interval_columns(f"{prefix}saving", scores["saving_percent"])
        if summary["selfish_valid"]:
            columns |= _interval_columns(f"{prefix}selfish_saving", scores["selfish_saving_percent"])
            columns |= _interval_columns(f"{prefix}lead", scores.get("lead_over_selfish"))
    return columns


def _interval_columns(figure: str, saving: Saving | None) -> Row:
    if saving is None:
        return {}
    low, high = saving["ci95"] or (None, None)
    return dict(zip(_with_interval(figure), (saving["mean"], low, high), strict=True))
