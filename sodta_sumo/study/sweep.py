"""Many studies of one scenario: over compliance, and optionally over modes and demand scales."""

import csv
import dataclasses
import io
import logging
import statistics
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError, SodtaError
from sodta_sumo.files import FORMAT, read_json, write_json, write_text
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.output_folder import Layout, claimed
from sodta_sumo.study.arms import ARMS
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.plans import read_saved_plan
from sodta_sumo.study.request import checked, request_of
from sodta_sumo.study.run_pool import RunPool
from sodta_sumo.study.study import conduct

logger = logging.getLogger(__name__)

LAYOUT = Layout(
    "sweep", "sweep.json", ("sweep.csv", "report.html", "tables", "points", "shared"), runs="points/*/"
)
_SAVINGS = ("saving", "selfish_saving")
_COLUMNS = (
    *("mode", "scale", "compliance"),
    *(f"{arm}_hours" for arm in ARMS),
    *(f"{saving}_{part}" for saving in _SAVINGS for part in ("percent", "low", "high")),
    *("status", "folder"),
)


@dataclass(frozen=True)
class Point:
    scale: float
    options: StudyOptions

    @property
    def folder(self) -> str:
        scale = "" if self.scale == 1 else f"-x{self.scale}"
        return f"points/{self.options.mode}-{self.options.compliance.share}{scale}"


def grid(
    options: StudyOptions, shares: Sequence[float], modes: Sequence[Any], scales: Sequence[float]
) -> list[Point]:
    """Every point, checked before any of them runs."""
    for flag, values in (("--compliance", shares), ("--mode", modes), ("--scale", scales)):
        if len(values) == 0 or len(set(values)) < len(values):
            raise InputError(f"{flag} takes one or more different values, not {list(values)}.")
    if options.gui:
        raise InputError("A sweep cannot be shown in sumo-gui.")
    return [
        Point(
            float(scale),
            dataclasses.replace(
                options,
                compliance=Compliance(share=float(share)),
                mode=mode,
                scenario=dataclasses.replace(options.scenario, scale=float(scale)),
                overwrite=False,  # the sweep's folder is cleared as a whole
            ),
        )
        for scale in scales
        for share in sorted(shares)
        for mode in modes
    ]


def conduct_sweep(
    scenarios: Mapping[float, Scenario],
    out: Path,
    points: Sequence[Point],
    pool: RunPool,
    *,
    at_once: int,
    overwrite: bool,
) -> None:
    """Run every point, with the scenario for its scale. One that fails is recorded, and the others go on."""
    first, folders = points[0], [point.folder for point in points]
    scenario = scenarios[first.scale]
    for options in {point.options.mode: point.options for point in points}.values():
        # A fault that every point would meet is bad input, not a list of failures.
        read_saved_plan(scenario, checked(options, scenario), out)
    request = request_of(scenario, first.options) | {"points": folders}
    twins: dict[tuple[float, Compliance], list[Point]] = {}  # points that differ only in their mode
    for point in points:
        twins.setdefault((point.scale, point.options.compliance), []).append(point)
    with claimed(out, LAYOUT, request, overwrite=overwrite):
        threads = ThreadPoolExecutor(at_once)
        try:
            work = [
                threads.submit(_run_in_turn, scenarios[key[0]], out, group, pool)
                for key, group in twins.items()
            ]
            errors = {folder: error for future in work for folder, error in future.result().items()}
        finally:
            threads.shutdown(wait=False, cancel_futures=True)  # closing the runner ends those under way
        rows = [_row(out, point, errors.get(point.folder)) for point in points]
        _write_csv(out / "sweep.csv", rows)
        heading = {"scenario": scenario.name, "seeds": first.options.seeds, "notes": scenario.notes}
        write_json(out / LAYOUT.last, {"format": FORMAT, **heading, "points": rows})


def _run_in_turn(scenario: Scenario, out: Path, points: Sequence[Point], pool: RunPool) -> dict[str, str]:
    """Run points that can share one plan. Returns the error of each that failed, by its folder."""
    errors: dict[str, str] = {}
    twin = None
    for point in points:
        # Who answers back depends on who complies, so then even the baselines differ.
        shared = None if point.options.reactive_share else out / "shared" / f"x{point.scale}"
        try:
            conduct(scenario, out / point.folder, point.options, pool, shared=shared, twin=twin)
            twin = out / point.folder
        except CancelledError:
            raise
        except Exception as error:
            errors[point.folder] = (
                str(error) if isinstance(error, SodtaError) else f"{type(error).__name__}: {error}"
            )
            logger.debug("%s failed.", point.folder, exc_info=True)
    return errors


def _row(out: Path, point: Point, error: str | None) -> dict[str, object]:
    row = dict.fromkeys(_COLUMNS) | {
        "mode": point.options.mode,
        "scale": point.scale,
        "compliance": point.options.compliance.share,
        "status": "done" if error is None else "failed",
        "folder": point.folder,
        "error": error,
    }
    if error is None:
        summary = read_json(out / point.folder / "summary.json")
        row |= {f"{arm}_hours": statistics.fmean(summary["vehicle_hours"][arm]) for arm in ARMS}
        for name in _SAVINGS:
            saving = summary[f"{name}_percent"]
            low, high = saving["ci95"] or (None, None)
            row |= {f"{name}_percent": saving["mean"], f"{name}_low": low, f"{name}_high": high}
    return row


def _write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS)
    for row in rows:
        table.writerow(round(cell, 6) if isinstance(cell := row[name], float) else cell for name in _COLUMNS)
    write_text(path, text.getvalue())
