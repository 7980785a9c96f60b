"""A finished run folder, as a plain object."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json


@dataclass(frozen=True)
class StudyResult:
    """The results of a study.

    Attributes:
        folder: The run folder.
        seeds: The scoring seeds.
        vehicle_hours: For "baseline", "selfish" and "guided", the total on each seed.
        saving_percent: The guided arm's mean saving against the baseline.
        interval: The saving's paired 95% interval, or None where there is only one seed.
        summary: All of summary.json.
    """

    folder: Path
    seeds: tuple[int, ...]
    vehicle_hours: dict[str, NDArray[np.float64]]
    saving_percent: float
    interval: tuple[float, float] | None
    summary: dict[str, Any]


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
        interval = summary["saving_percent"]["ci95"]
        return StudyResult(
            folder=Path(folder),
            seeds=tuple(summary["seeds"]),
            vehicle_hours={arm: np.array(hours, float) for arm, hours in summary["vehicle_hours"].items()},
            saving_percent=summary["saving_percent"]["mean"],
            interval=interval and (interval[0], interval[1]),
            summary=summary,
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: is not the summary of a 'sodta-sumo run' ({error!r}).") from error


@dataclass(frozen=True)
class Sweep:
    """The results of a sweep.

    Attributes:
        folder: The sweep's folder.
        points: The rows of sweep.csv. Each also has an `error`, which is None unless the point failed.
    """

    folder: Path
    points: list[dict[str, Any]]
