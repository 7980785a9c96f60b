"""The five commands. Each is one call of the Python API, which is imported only then."""

import importlib.metadata
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

import sodta_sumo
from sodta_sumo.cli import results, terminal
from sodta_sumo.cli.flags import Given, flag, given, switch, with_flags
from sodta_sumo.cli.progress import showing_progress
from sodta_sumo.cli.scenario_flags import Scale, scenario_flags
from sodta_sumo.cli.solve_flags import solve_flags
from sodta_sumo.cli.study_flags import Scheduler, single_study_flags, study_flags, sweep_flags
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.solve.options import SolveOptions
from sodta_sumo.study.options import StudyOptions

_SCENARIOS = "A .sumocfg, .net.xml or OpenStreetMap file, or a built-in name: demo or corridor."
_MODELS = "A TOML file, or a built-in name: synthetic, synthetic-incident or i210."

_Out = Annotated[Path, flag("DIR", "The folder to write.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _examples(*commands: str) -> str:
    """Return the end of a command's help. The backspace keeps Typer from joining its lines."""
    lines = [f"  sodta-sumo {command}" for command in commands]
    return "\n".join(["\b", "Examples:", *lines])


def _show_version(asked: bool) -> None:
    if asked:
        ours = importlib.metadata.version("sodta-sumo")
        sumo = importlib.metadata.version("eclipse-sumo")
        terminal.say(f"sodta-sumo {ours}, with SUMO {sumo}")
        raise typer.Exit


@app.callback(
    epilog=_examples("run demo", "run city.sumocfg --compliance 0.3 --out results/city", "run --help")
)
def _before_any_command(
    version: Annotated[
        bool,
        switch("--version", "Show our version and SUMO's.", callback=_show_version, is_eager=True),
    ] = False,
    verbose: Annotated[bool, switch("--verbose -v", "Log each step to standard error.")] = False,
) -> None:
    """Guide some of the drivers in a SUMO scenario, so that all of them together spend less time in traffic.

    Exit status: 0 when done, 2 for bad input, 1 for anything else.
    """
    terminal.show_log(verbose=verbose)


@app.command(
    epilog=_examples(
        "run city.sumocfg --compliance 0.3 --precision 2 --out city",
        "run city.sumocfg --recruit 0.1 --out chosen",
        "run city.sumocfg --signs 5 --out signs",
        "run city.sumocfg --compliant-types taxi --mode open --gui",
        "run tuesday.sumocfg --plan city/plan.json --out tuesday",
    )
)
@with_flags(single=single_study_flags, study=study_flags, loading=scenario_flags)
def run(
    *,
    scenario: Annotated[str, typer.Argument(help=_SCENARIOS, metavar="SCENARIO")] = "demo",
    out: Annotated[Path | None, flag("DIR", "The run folder.", default="results/NAME")] = None,
    single: Given,
    study: Given,
    scheduler: Scheduler = None,
    scale: Scale = None,
    loading: Given,
) -> None:
    """Plan guidance, score it in SUMO against doing nothing and against a navigation app, and report.

    After an interruption, the same command goes on from what was finished.
    """
    options = StudyOptions(**single, **study, scenario=ScenarioOptions(**loading, **given(scale=scale)))
    out = out or _default_folder(scenario)
    command = shlex.join(["sodta-sumo", *sys.argv[1:]])

    finished_before = _time_of_finishing(out)
    with showing_progress("Starting") as progress:
        result = sodta_sumo.run_study(
            scenario, out, options, progress=progress, command=command, scheduler=scheduler
        )
    if _time_of_finishing(out) == finished_before:
        terminal.warn(f"{out} already holds this run, finished. --overwrite repeats it.")

    results.show_run(result.summary)
    terminal.say(f"Report: {out / 'report.html'}")
    _say_where_maps_are(out)


def _say_where_maps_are(run_folder: Path) -> None:
    from sodta_sumo.report.gis.maps import FOLDER, why_no_maps  # too slow an import for --help

    terminal.say(why_no_maps(run_folder) or f"Maps: {run_folder / FOLDER}")


def _default_folder(scenario: str) -> Path:
    """Return results/NAME, where NAME is that of the scenario's file without any of its endings."""
    file_name = Path(scenario).resolve().name
    return Path("results", file_name.partition(".")[0])


def _time_of_finishing(out: Path) -> int | None:
    """Return when the study in a folder was finished, in nanoseconds, or None if none was."""
    summary = out / "summary.json"
    return summary.stat().st_mtime_ns if summary.exists() else None


@app.command(
    "import",
    epilog=_examples("import town.osm --out results/town", "import city.sumocfg --out results/check"),
)
@with_flags(loading=scenario_flags)
def import_(
    *,
    file: Annotated[str, typer.Argument(help=_SCENARIOS, metavar="FILE")],
    out: _Out,
    scale: Scale = None,
    loading: Given,
) -> None:
    """Read a scenario or a map, build its cell model, and say what the model leaves out."""
    options = ScenarioOptions(**loading, **given(scale=scale))
    with showing_progress("Importing"):
        imported = sodta_sumo.import_scenario(file, out, options)

    results.show_import(imported)
    terminal.say(f"Wrote {out / 'import.json'} and {out / 'scenario.sumocfg'}")


@app.command(
    epilog=_examples("solve synthetic --out results/paper", "solve my.toml --compliance 0.5 --out results/my")
)
@with_flags(options=solve_flags)
def solve(
    *,
    model: Annotated[str, typer.Argument(help=_MODELS, metavar="MODEL")],
    out: _Out,
    compliance: Annotated[
        float | None, flag("SHARE", "The share that complies, from 0 to 1.", default="the model's own")
    ] = None,
    options: SolveOptions,
) -> None:
    """Optimize a cell model alone, without SUMO."""
    with showing_progress("Solving"):
        solution = sodta_sumo.solve_model(model, out, compliance, options)

    results.show_solution(solution.summary)
    terminal.say(f"Report: {out / 'report.html'}")


@app.command(
    epilog=_examples(
        "sweep demo --compliance 0.1,0.3,0.5 --out results/curve",
        "sweep city.sumocfg --mode open,closed --scale 1,1.2 --out grid",
        "sweep city.sumocfg --scheduler tcp://127.0.0.1:8786 --out curve",
    )
)
@with_flags(axes=sweep_flags, study=study_flags, loading=scenario_flags)
def sweep(
    *,
    scenario: Annotated[str, typer.Argument(help=_SCENARIOS, metavar="SCENARIO")],
    out: _Out,
    axes: Given,
    study: Given,
    scheduler: Scheduler = None,
    loading: Given,
) -> None:
    """Find how the saving grows with compliance: a run folder for each point, a CSV and a page.

    After an interruption or a failed point, the same command goes on from what was finished.
    """
    options = StudyOptions(**study, scenario=ScenarioOptions(**loading))
    with showing_progress("Starting") as progress:
        result = sodta_sumo.run_sweep(
            scenario, out, options=options, scheduler=scheduler, progress=progress, **axes
        )

    results.show_sweep(result.points)
    terminal.say(f"Table: {out / 'sweep.csv'}")
    terminal.say(f"Report: {out / 'report.html'}")
    if any(point["error"] for point in result.points):
        raise typer.Exit(1)


@app.command(epilog=_examples("report results/demo"))
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder from run, sweep or solve.")],
) -> None:
    """Build report.html again, from a folder's files alone."""
    with showing_progress("Reporting"):
        page = sodta_sumo.build_report(folder)
    terminal.say(f"Report: {page}")
    if (folder / "runs").is_dir():  # a sweep or a solved model has no maps
        _say_where_maps_are(folder)
