"""The field's usual tests of a traffic model, with SUMO in the place of the road."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.comparison import GOOD_GEH, MODELLED_ARMS, STAGES, Comparison, geh
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.traffic import pooled
from sodta_sumo.report.render.blocks import Cell, Column, Table

TIME_TOLERANCE = 0.15
_ENOUGH = 85.0  # percent of the cases


class Check(NamedTuple):
    criterion: str
    arm: str
    target: str
    percent: dict[str, float]  # by stage
    passed: dict[str, bool]


def checks(comparison: Comparison) -> list[Check]:
    minutes = comparison.window_periods * comparison.period_seconds / 60
    shares: dict[str, Callable[[Comparison, str, str], float | None]] = {
        "Edges with GEH under 5, whole run": _flows,
        f"Edges with GEH under 5, each {minutes:g} minutes": _flows_by_window,
        "Trips whose OD time is within 15%": partial(_times, allowance=0),
        "Trips whose OD time is within 15% or a minute": partial(_times, allowance=60),
    }
    found = []
    for criterion, share in shares.items():
        for arm in MODELLED_ARMS:
            values = {
                stage: value for stage in STAGES if (value := share(comparison, arm, stage)) is not None
            }
            if values:
                passed = {stage: value >= _ENOUGH for stage, value in values.items()}
                found.append(Check(criterion, arm, f"{_ENOUGH:g}% or more", values, passed))
    for arm in MODELLED_ARMS:
        if measured := comparison.hours(arm, "sumo"):
            errors = {stage: 100 * (comparison.hours(arm, stage) / measured - 1) for stage in STAGES}
            passed = {stage: abs(error) <= 100 * TIME_TOLERANCE for stage, error in errors.items()}
            found.append(Check("Error in the total time", arm, "within 15%", errors, passed))
    return found


def trust(data: RunData) -> str:
    if data.comparison is None:
        return "This run holds no model to check against SUMO."
    # The model's guided arm is the open-loop plan, which a closed loop does not follow.
    arms, which = (("baseline",), " of the baseline") if data.closed_loop else (MODELLED_ARMS, "")
    passed = [check.passed["calibrated"] for check in checks(data.comparison) if check.arm in arms]
    count = f"all {len(passed)}" if all(passed) else f"{sum(passed)} of {len(passed)}"
    model = "The model behind the plan" + (", calibrated without the incidents," if data.unannounced else "")
    return f"All these totals are measured in SUMO. {model} passes {count} checks{which} against it."


def criteria_table(comparison: Comparison) -> Table:
    columns = [Column("Criterion"), Column("Arm"), Column("Target")]
    for words in STAGES.values():
        columns += [Column(f"{words.capitalize()} (%)", ".1f"), Column(f"Result {words.split()[0]}")]
    rows = []
    for check in checks(comparison):
        row: list[Cell] = [check.criterion, check.arm, check.target]
        for stage in STAGES:
            row += [check.percent[stage], "pass" if check.passed[stage] else "fail"]
        rows.append(row)
    caption = (
        "GEH measures the gap between two hourly flows, on the edges that SUMO's vehicles used. "
        "The model is given the routes, so flows over the whole run are the easy test; short windows and "
        "times are the hard ones. OD times are those of the compliant drivers, from origin to destination, "
        "and a pair counts once for each of its trips."
    )
    return Table("criteria", "Pass or fail", caption, columns, rows)


def _flows(comparison: Comparison, arm: str, stage: str) -> float | None:
    measured = comparison.hourly_flow(arm, "sumo")
    errors = geh(comparison.hourly_flow(arm, stage), measured)[measured > 0]
    return 100 * float(np.mean(abs(errors) < GOOD_GEH)) if errors.size else None


def _flows_by_window(comparison: Comparison, arm: str, stage: str) -> float | None:
    size = comparison.window_periods
    hours = size * comparison.period_seconds / 3600
    modelled, measured = (pooled(comparison.flow(arm, source), size) / hours for source in (stage, "sumo"))
    errors = geh(modelled, measured)[measured > 0]
    return 100 * float(np.mean(abs(errors) < GOOD_GEH)) if errors.size else None


def _times(comparison: Comparison, arm: str, stage: str, allowance: float) -> float | None:
    rows = [[pair[arm][key] for key in (stage, "sumo", "vehicles")] for pair in comparison.timed_pairs(arm)]
    if not rows:
        return None
    modelled, measured, vehicles = floats(rows).T
    close = abs(modelled - measured) <= np.maximum(TIME_TOLERANCE * measured, allowance)
    return 100 * float(np.average(close, weights=vehicles))
