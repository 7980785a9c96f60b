"""The public functions, one for each command."""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from sodta_sumo.converters.model_files.parts import Model
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.errors import InputError, option
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import Observe
from sodta_sumo.output_folder import REQUEST, locked
from sodta_sumo.planning.options import Mode
from sodta_sumo.report import page
from sodta_sumo.report.sweep import build_sweep_page
from sodta_sumo.simulation.job import Listener
from sodta_sumo.simulation.process import socket_warning, sumo_version
from sodta_sumo.simulation.runners.dask_runner import DaskRunner
from sodta_sumo.simulation.runners.local_runner import LocalRunner, Runner, usable_cores
from sodta_sumo.simulation.runners.progress import OnProgress, RunTally
from sodta_sumo.simulation.runners.run_pool import RunPool
from sodta_sumo.solve.options import SolveOptions
from sodta_sumo.solve.solver import Solution, solve
from sodta_sumo.study.attach import attach_study
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.request import resolve
from sodta_sumo.study.results import StudyResult, Sweep, open_run
from sodta_sumo.study.stored_options import with_saved_options
from sodta_sumo.study.study import conducted, expected_runs, publish
from sodta_sumo.sweep.points import Axes, points_of
from sodta_sumo.sweep.sweep import conduct_sweep

_POINTS_ON_A_CLUSTER = 16  # at once; each holds its model in this process's memory

logger = logging.getLogger(__name__)


def run_study(
    scenario: str | Path,
    out: str | Path,
    options: StudyOptions = StudyOptions(),
    *,
    progress: OnProgress | None = None,
    command: str | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Plan guidance for a scenario, score it in SUMO, and write a run folder with its report.

    A study that was interrupted goes on from what it had finished; a finished one is only read.

    Args:
        scenario: A .sumocfg, .net.xml or OpenStreetMap file, or "demo" or "corridor".
        out: The run folder.
        options: Who complies, the mode, the seeds and all else.
        progress: Called, from any thread, with the stage, the SUMO runs finished and the number expected.
        command: How to repeat the study, for the report to quote.
        scheduler: The address of a Dask scheduler whose workers run SUMO, in place of the local cores.

    Returns:
        The results. A study that fails its audit raises nothing, and is not `valid`.

    Raises:
        InputError: The input is at fault, or `out` holds another finished run.
        SodtaError: SUMO failed. The runs that had finished are kept.
    """
    if scheduler and options.gui:
        raise InputError(
            f"{option('gui')} cannot go with {option('scheduler')}: "
            "the window would open on a worker's machine."
        )
    out = Path(out)
    options = with_saved_options(options)
    _check_sumo(options)

    tally = RunTally(0, progress)
    tally.enter("Reading")
    with tempfile.TemporaryDirectory() as scratch, closing(_runner(options, scheduler, tally)) as runner:
        loaded = load_scenario(scenario, Path(scratch), options.scenario, earlier=[out / "scenario"])
        request = resolve(options, loaded)
        tally.expect(expected_runs(request))
        with conducted(loaded, out.resolve(), request, RunPool(runner, tally), command=command):
            tally.enter("Reporting")
            publish(out)
    return open_run(out)


def run_sweep(
    scenario: str | Path,
    out: str | Path,
    compliance: Sequence[float],
    options: StudyOptions = StudyOptions(),
    *,
    recruits: Sequence[float] | None = None,
    signs: Sequence[int] | None = None,
    modes: Sequence[Mode] | None = None,
    scales: Sequence[float] | None = None,
    follows: Sequence[float] | None = None,
    max_sacrifices: Sequence[float | None] | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> Sweep:
    """Run a study for each share of compliant vehicles, and write sweep.csv and a page with the curve.

    A point that fails raises nothing: its row holds the error, and the same call tries it again.

    Args:
        scenario: As for `run_study`.
        out: The sweep's folder. Each point's run folder is under `points`.
        compliance: Shares from 0 to 1, which take the place of `options.compliance`. With `recruits` it
            may be empty.
        options: Those of every point.
        recruits: Shares to recruit, each a further point. The default is `options.recruit`, if that is set.
        signs: Numbers of roadside signs. The default is `options.signs` alone.
        modes: The default is `options.mode` alone.
        scales: Factors on the demand. The default is `options.scenario.scale` alone.
        follows: Chances that a driver takes a piece of advice. The default is `options.follow` alone.
        max_sacrifices: Limits in seconds, or None for no limit. The default is `options.max_sacrifice` alone.
        scheduler: The address of a Dask scheduler whose workers run SUMO, in place of the local cores.
        progress: As for `run_study`.
    """
    if recruits is None and options.recruit is not None:
        recruits = [options.recruit]
    # Each point says who complies, so a saved plan's run need not.
    options = with_saved_options(replace(options, compliance=Compliance(share=1), recruit=None))
    axes = Axes(
        compliance=compliance,
        recruits=recruits,
        signs=signs,
        modes=modes,
        scales=scales,
        follows=follows,
        max_sacrifices=max_sacrifices,
    )
    points = points_of(options, axes)
    _check_sumo(options)

    tally = RunTally(0, progress)
    tally.enter("Reading")
    at_once = options.jobs or (_POINTS_ON_A_CLUSTER if scheduler else usable_cores())
    with closing(_runner(options, scheduler, tally)) as runner:
        pool = RunPool(runner, tally)
        rows = conduct_sweep(
            scenario, Path(out).resolve(), points, pool, at_once=at_once, overwrite=options.overwrite
        )
    return Sweep(Path(out), rows)


def _check_sumo(options: StudyOptions) -> None:
    """Refuse a SUMO that is missing or too old, and warn of one that will be slow."""
    sumo_version(options)
    warning = socket_warning(options)
    if warning:
        logger.warning(warning)


def _runner(options: StudyOptions, scheduler: str | None, tally: RunTally) -> Runner:
    return DaskRunner(scheduler, tally.count) if scheduler else LocalRunner(options.jobs, tally.count)


def solve_model(
    model: Model | str | Path,
    out: str | Path | None = None,
    compliance: float | None = None,
    options: SolveOptions = SolveOptions(),
) -> Solution:
    """Optimize a cell model alone, without SUMO.

    Args:
        model: A `models.Model`, a TOML file, or "synthetic", "synthetic-incident" or "i210".
        out: A folder for summary.json, plan.json and report.html. Without one, nothing is written.
        compliance: The share that complies. The default is the model's own.
        options: How to search.
    """
    solution = solve(model, out, compliance, options)
    if out is not None:
        build_report(out)
    return solution


def build_report(folder: str | Path) -> Path:
    """Write report.html from the folder of a run, a sweep or a solved model, and return its path."""
    folder = Path(folder)
    if not (folder / REQUEST).exists():  # no command works here, and a folder that is not ours gets no lock
        return _write_report(folder)
    with locked(folder):
        return _write_report(folder)


def _write_report(folder: Path) -> Path:
    return build_sweep_page(folder) if (folder / "sweep.json").exists() else page.build_report(folder)


def attach(
    sumo: Any,
    run: str | Path,
    *,
    mode: Mode | None = None,
    compliance: Compliance | None = None,
    colour: bool = False,
    observe: Observe | None = None,
) -> Listener:
    """Add a study's controller to a simulation that you have started, as a `traci.StepListener`.

    It sets the routes of compliant vehicles, and nothing else. Advance the simulation one step at a time.

    Args:
        sumo: The `traci` or `libsumo` module, or a traci connection.
        run: A finished run folder for the same network.
        mode: The default is the study's own.
        compliance: The default is the study's own, or its rule for recruiting.
        colour: Colour the guided vehicles and draw the signs, for sumo-gui.
        observe: What the closed loop may see. The default is the study's own.

    Returns:
        The listener. Its `record()` tells what it has done so far.
    """
    return attach_study(sumo, Path(run), mode=mode, compliance=compliance, observe=observe, colour=colour)
