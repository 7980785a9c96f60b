"""A finished run folder, as a plain object."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json

ByArm = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class StudyResult:
    """The results of a study.

    Attributes:
        folder: The run folder.
        seeds: The scoring seeds.
        vehicle_hours: For "baseline", "selfish" and "guided", the total on each seed.
        saving_percent: The guided arm's mean saving on the given day. NaN unless the study is `valid`.
        interval: That saving's paired 95% interval. None with only one seed, or unless the study is `valid`.
        summary: All of summary.json.
        valid: Whether the audit found that the arms can be compared.
        doubts: The reasons to distrust the saving, as sentences.
        other_days_saving_percent: The mean saving on days that planning never saw, which is the one to
            expect in use. None without other days, and NaN unless the study is `valid`.
        other_days_interval: That saving's paired 95% interval, or None.
        hours_on_road: One part of `vehicle_hours`, in the same form. None for a folder that lacks it.
        hours_waiting_to_enter: The other part.
    """

    folder: Path
    seeds: tuple[int, ...]
    vehicle_hours: ByArm
    saving_percent: float
    interval: tuple[float, float] | None
    summary: dict[str, Any]
    valid: bool = True
    doubts: tuple[str, ...] = ()
    other_days_saving_percent: float | None = None
    other_days_interval: tuple[float, float] | None = None
    hours_on_road: ByArm | None = None
    hours_waiting_to_enter: ByArm | None = None


def open_run(folder: str | Path) -> StudyResult:
    """Read the results of a finished study.

    Raises:
        InputError: The folder holds no finished study, or one of a newer format.
    """
    path = Path(folder) / "summary.json"
    if not path.exists():
        unfinished = path.with_name("request.json").exists()
        advice = " Its command was interrupted: the same command goes on from there." if unfinished else ""
        raise InputError(f"{folder}: is not a finished run folder, as it has no summary.json.{advice}")
    summary = read_json(path)
    try:
        valid, other = summary.get("valid", True), summary.get("other_days")
        mean, interval = _saving(summary, valid)
        other_mean, other_interval = _saving(other, valid) if other else (None, None)
        return StudyResult(
            folder=Path(folder),
            seeds=tuple(summary["seeds"]),
            vehicle_hours=_arrays(summary["vehicle_hours"]),
            saving_percent=mean,
            interval=interval,
            summary=summary,
            valid=valid,
            doubts=tuple(summary.get("doubts", ())),
            other_days_saving_percent=other_mean,
            other_days_interval=other_interval,
            hours_on_road=_arrays(summary.get("hours_on_road", {})) or None,
            hours_waiting_to_enter=_arrays(summary.get("hours_waiting_to_enter", {})) or None,
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: is not the summary of a 'sodta-sumo run' ({error!r}).") from error


def _arrays(by_arm: dict[str, list[float]]) -> ByArm:
    return {arm: np.array(hours, float) for arm, hours in by_arm.items()}


def _saving(scores: dict[str, Any], valid: bool) -> tuple[float, tuple[float, float] | None]:
    mean, interval = scores["saving_percent"]["mean"], scores["saving_percent"]["ci95"]
    return (mean, interval and (interval[0], interval[1])) if valid else (math.nan, None)


@dataclass(frozen=True)
class Sweep:
    """The results of a sweep.

    Attributes:
        folder: The sweep's folder.
        points: The rows of sweep.csv. Each also has its `doubts`, and an `error` that is None unless it
            failed. The savings of a point that is not `valid` are None.
    """

    folder: Path
    points: list[dict[str, Any]]
