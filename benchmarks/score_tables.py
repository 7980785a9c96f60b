"""Print the scoreboard's tables as Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from sodta_sumo.scoring.arms import ARMS
from sodta_sumo.scoring.intervals import Saving, margin_of

_SAVING_HEADINGS = (
    "case",
    "variant",
    "days",
    "baseline, veh-h",
    "device saves, %",
    "guidance saves, %",
    "lead, points",
    "worst day, %",
    "locked days: baseline, device, guided",
)
_PLANNING_HEADINGS = (
    "case",
    "variant",
    "SUMO runs",
    "planning, s",
    "rounds save, %",
    "candidates save, % (runs)",
    "controller",
    "predicted, %",
)


class Row(NamedTuple):
    """The summary.json of one variant on one case."""

    case: str
    variant: str
    summary: Mapping[str, Any]

    @property
    def scores(self) -> Mapping[str, Any]:
        """The figures of the other days, or those of the given day if the case has no others."""
        return self.summary["other_days"] or self.summary

    def locked_days(self, arm: str) -> int:
        """Return the number of this arm's runs that locked, among those that the scores are from."""
        runs = [lock["run"] for lock in self.summary["locks"] if lock["arm"] == arm]
        if not self.summary["other_days"]:
            return len(runs)
        return sum(run.startswith(f"{arm}-day") for run in runs)


def show_savings(rows: Sequence[Row]) -> None:
    """Print each row's saving and lead, and then each variant's means over the cases."""
    _print_table(_SAVING_HEADINGS, map(_saving_cells, rows))

    for variant in dict.fromkeys(row.variant for row in rows):
        valid = [row for row in rows if row.variant == variant and row.summary["selfish_valid"]]
        if len(valid) > 1:
            print(f"\n{_means_in_words(variant, valid)}")


def show_planning(rows: Sequence[Row]) -> None:
    """Print what planning took, on the wall clock, and what each of its runs saved on its own day."""
    planned = [row for row in rows if row.summary["planning_sumo_runs"]]
    if planned:
        print()
        _print_table(_PLANNING_HEADINGS, map(_planning_cells, planned))


def _saving_cells(row: Row) -> list[str]:
    """Return a row's text under each of the headings. What the audit found invalid has no figure."""
    scores = row.scores
    is_valid = row.summary["valid"]
    is_device_valid = row.summary["selfish_valid"]
    return [
        row.case,
        row.variant,
        str(len(scores.get("days", ()))),
        f"{fmean(scores['vehicle_hours']['baseline']):.1f}",
        _with_interval(scores["selfish_saving_percent"]) if is_device_valid else "invalid",
        _with_interval(scores["saving_percent"]) if is_valid else "invalid",
        _with_interval(scores["lead_over_selfish"]) if is_device_valid else "invalid",
        f"{min(scores['saving_percent']['by_seed']):.1f}" if is_valid else "",
        ", ".join(str(row.locked_days(arm)) for arm in ARMS),
    ]


def _planning_cells(row: Row) -> list[str]:
    summary = row.summary
    raced = (
        f"{each['name']} {each['saving_percent']:.1f} ({each['runs']})" for each in summary["candidates"]
    )
    predicted = summary["predicted_saving_percent"]
    return [
        row.case,
        row.variant,
        str(summary["planning_sumo_runs"]),
        f"{summary['planning_seconds']:.0f}",
        " ".join(f"{run['saving_percent']:.1f}" for run in summary["rounds"]),
        ", ".join(raced),
        summary["controller"],
        "" if predicted is None else f"{predicted:.1f}",
    ]


def _means_in_words(variant: str, rows: Sequence[Row]) -> str:
    saving = fmean(row.scores["saving_percent"]["mean"] for row in rows)
    lead = fmean(row.scores["lead_over_selfish"]["mean"] for row in rows)
    guided_locks = sum(row.locked_days("guided") for row in rows)
    baseline_locks = sum(row.locked_days("baseline") for row in rows)
    return (
        f"On average over {len(rows)} cases, {variant} saves {saving:.1f}% and leads the device by "
        f"{lead:.1f} points. It locks on {guided_locks} days, and the baseline on {baseline_locks}."
    )


def _with_interval(saving: Saving) -> str:
    """Return a saving with half its 95% interval, such as "4.2 ± 1.3"."""
    mean = f"{saving['mean']:.1f}"
    return mean if saving["ci95"] is None else f"{mean} ± {margin_of(saving):.1f}"


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    rule = ["---"] * len(headings)
    for cells in (headings, rule, *rows):
        print(f"| {' | '.join(cells)} |")
