"""Time saved in SUMO by the rerouting device, duaIterate and sodta-sumo, with the same vehicles and seeds.

    python benchmarks/peers.py ../shared/cases/acosta/run.sumocfg --out results/acosta

All runs are kept under --out, so the same command goes on from what it had finished. duaIterate is run,
and our run folders are audited, by an independent referee script; where that is absent, both are skipped.
"""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

import sodta_sumo
from sodta_sumo.control.controller import attach
from sodta_sumo.converters.scenario.scenario import Scenario, load_scenario
from sodta_sumo.files import write_json
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.intervals import paired_saving
from sodta_sumo.planning.rounds import make_plan
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.local_runner import LocalRunner
from sodta_sumo.study.options import planning_seeds
from sodta_sumo.study.results import StudyResult

REFEREE = Path(__file__).resolve().parents[2] / "shared" / "referee.py"
ITERATIONS = 20  # of duaIterate
VARIANTS = {
    "no-adjoint": GuidanceOptions(adjoint=False),
    "forecast+20": GuidanceOptions(forecast_error=0.2),
    "forecast-20": GuidanceOptions(forecast_error=-0.2),
    "announced": GuidanceOptions(announce_incidents=True),
}


@dataclass(frozen=True)
class Row:
    method: str
    hours: list[float]  # by seed
    runs: int = 0  # of SUMO, for planning
    seconds: float = 0  # of planning
    curve: tuple[float, ...] = ()  # the vehicle-hours of each planning run, in order
    note: str = ""


def main() -> None:
    arguments = parse()
    options = sodta_sumo.StudyOptions(
        compliance=sodta_sumo.Compliance(share=arguments.compliance),
        seeds=arguments.seeds,
        scenario=sodta_sumo.ScenarioOptions(scale=arguments.scale),
        jobs=arguments.jobs,
    )
    sweep = arguments.out / "sweep"
    points = sodta_sumo.run_sweep(
        arguments.case, sweep, [arguments.compliance], options, modes=arguments.modes
    ).points
    if errors := [point["error"] for point in points if point["error"]]:
        sys.exit(errors[0])
    runs = {point["mode"]: sodta_sumo.open_run(sweep / point["folder"]) for point in points}
    hours = runs[arguments.modes[0]].summary["vehicle_hours"]
    rows = [Row("baseline", hours["baseline"]), Row("rerouting device", hours["selfish"])]
    judged = arguments.referee.exists() and Path(arguments.case).is_file() and arguments.scale == 1
    if not judged:
        print("No duaIterate and no audit: they need the referee, a .sumocfg and --scale 1.")
    elif arguments.duaiterate:
        rows.append(dua_iterate(arguments))
    rows += [ours(mode, run, audit(arguments, run) if judged else "") for mode, run in runs.items()]
    scenario = load_scenario(arguments.case, arguments.out / "scenario", options.scenario)
    rows += [variant(name, scenario, runs, options, arguments.out / name) for name in arguments.variants]
    show(rows, runs)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", help="a .sumocfg, or a built-in scenario")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--compliance", type=float, default=0.3)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the demand")
    parser.add_argument("--modes", nargs="+", choices=["open", "closed"], default=["open", "closed"])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=[], help="further arms of ours")
    parser.add_argument("--duaiterate", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--referee", type=Path, default=REFEREE)
    parser.add_argument("--jobs", type=int, help="SUMO runs at a time")
    return parser.parse_args()


def ask_referee(arguments: argparse.Namespace, *words: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, arguments.referee, arguments.case, arguments.out / "referee", *words]
    command += ["--compliance", arguments.compliance, "--seeds", *arguments.seeds]
    path = {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=os.environ | path)
    if not done.stdout:
        sys.exit(done.stderr)
    return done


def dua_iterate(arguments: argparse.Namespace) -> Row:
    stored = arguments.out / "duaiterate.json"
    if not stored.exists():
        done = ask_referee(arguments, "dua-ue", "--iterations", ITERATIONS)
        curve = json.loads(done.stderr.rpartition("by iteration:")[2].splitlines()[0])
        write_json(stored, json.loads(done.stdout) | {"curve": curve})
    result = json.loads(stored.read_text())
    return Row("duaIterate", result["hours"], ITERATIONS, result["planning_s"], tuple(result["curve"]))


def audit(arguments: argparse.Namespace, run: StudyResult) -> str:
    faults = json.loads(ask_referee(arguments, "audit", "--run", run.folder).stdout)["faults"]
    theirs = set(ask_referee(arguments, "ids").stdout.splitlines())
    guided = set((run.folder / "compliant.txt").read_text(encoding="utf-8").splitlines())
    if guided - theirs:
        faults.append(f"{len(guided - theirs)} vehicles comply that the referee does not list")
    left = f"; {len(theirs - guided)} of its vehicles, such as buses, not guided" if theirs - guided else ""
    return ("; ".join(faults) or "audit: no fault") + left


def ours(mode: str, run: StudyResult, note: str) -> Row:
    summary = run.summary
    hours, runs = summary["vehicle_hours"], summary["planning_sumo_runs"]
    guided = [each["sumo_hours"] for each in summary["rounds"]]
    curve = (*[fmean(hours["baseline"])] * (runs - len(guided)), *guided) if mode == "open" else ()
    return Row(f"{mode} loop", hours["guided"], runs, summary["planning_seconds"], curve, note)


def variant(
    name: str, scenario: Scenario, runs: dict[str, StudyResult], options: sodta_sumo.StudyOptions, out: Path
) -> Row:
    """The open loop planned without the adjoint, or the closed loop under other conditions."""
    guidance, compliance = VARIANTS[name], options.compliance
    with closing(LocalRunner(options.jobs)) as runner:
        if guidance.adjoint:
            run = runs["open" if guidance.announce_incidents else "closed"]
            plan, forecast = Plan.load(run.folder / "plan.json"), Forecast.load(run.folder / "forecast.npz")
            used = run.summary["planning_sumo_runs"]
        else:
            shared = out.parent / "sweep" / "shared" / f"x{options.scenario.scale}"
            seeds = planning_seeds(options)
            planned = make_plan(scenario, compliance, guidance, seeds, runner.run, out, shared)
            plan, forecast, used = planned.plan, None, planned.sumo_runs
        controller = partial(attach, plan=plan, compliance=compliance, forecast=forecast, options=guidance)
        job = Job(scenario, out, 0, compliance, controller=controller)
        jobs = [replace(job, folder=out / f"guided-{seed}", seed=seed) for seed in options.seeds]
        runner.run(jobs)
    hours = [job.result()["vehicle_hours"] for job in jobs]
    return Row(f"{'closed' if forecast else 'open'} loop, {name}", hours, used)


def show(rows: list[Row], runs: dict[str, StudyResult]) -> None:
    baseline = rows[0].hours
    print(f"{'':26}{'veh-h':>8}{'saves %':>9}{'95% interval':>16}{'runs':>6}{'plan s':>8}")
    for row in rows:
        saving = paired_saving(baseline, row.hours)
        interval = f"+-{saving['ci95'][1] - saving['mean']:.1f}" if saving["ci95"] else ""
        figures = f"{fmean(row.hours):8.1f}{saving['mean']:9.1f}{interval:>16}{row.runs:6}{row.seconds:8.0f}"
        print(f"{row.method:26}{figures}  {row.note}")
    print("\nSaving in % of each planning run, on its own seed:")
    for row in (row for row in rows if row.curve):
        print(f"{row.method:12}", *(f"{100 - 100 * hours / fmean(baseline):5.1f}" for hours in row.curve))
    if (run := runs.get("open")) and run.summary["model_hours"]:
        errors = {
            arm: f"{100 * (hours / run.vehicle_hours[arm].mean() - 1):+.1f}%"
            for arm, hours in run.summary["model_hours"].items()
        }
        print(f"\nModel against SUMO: {errors}; edges within GEH 5: {100 * run.summary['geh_below_5']:.1f}%")
    if run := runs.get("closed"):
        records = [json.loads(path.read_bytes()) for path in run.folder.glob("runs/guided-*/control.json")]
        if updates := [update for record in records for update in record.get("updates", ())]:
            seconds = np.percentile([update["seconds"] for update in updates], 95)
            failed = sum(update["status"] in ("late", "failed") for update in updates)
            print(f"Closed loop: {len(updates)} updates, {failed} failed, 95th percentile {seconds:.2f} s")


if __name__ == "__main__":
    main()
