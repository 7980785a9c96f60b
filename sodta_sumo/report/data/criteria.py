"""The tests of the model for a run folder whose summary holds none."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.comparison import GOOD_GEH, MODELLED_ARMS, STAGES, Comparison, geh
from sodta_sumo.report.data.traffic import pooled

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
        f"Edges with GEH under 5, each {minutes:g} minutes": _flows_by_window,
        "Trips whose OD time is within 15%": partial(_times, allowance=0),
        "Trips whose OD time is within 15% or a minute": partial(_times, allowance=60),
        "Edges with GEH under 5, whole run": _flows,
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


def stored_criteria(comparison: Comparison) -> list[dict[str, Any]]:
    """The checks, shaped like the summary's `validation.criteria`."""
    return [
        {"name": c.criterion, "arm": c.arm, "target": c.target, "unit": "%", "sumo_itself": None}
        | {
            "model": c.percent["calibrated"],
            "uncalibrated": c.percent["uncalibrated"],
            "passed": c.passed["calibrated"],
        }
        for c in checks(comparison)
    ]
