"""Time and memory for a city: a grid of 10,200 edges with 100,000 trips in an hour, 30% of them guided.

    python benchmarks/city.py --out results/city [--city congested] [--parts import round update study]

  import  the scenario's import
  round   one round of planning outside SUMO: a step in the model, and learning from its run
  update  the closed loop's updates in the first 20 minutes, on the plan of that round
  study   a whole study in the closed loop, on one seed and one other day, beside the rerouting device

SUMO runs its mesoscopic model. Its finished runs are kept under --out, and are not repeated.
"""

import argparse
import resource
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from cities import CITIES

import sodta_sumo
from sodta_sumo.control.controller import attach
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import FORECAST, PLAN
from sodta_sumo.planning.planner import make_plan
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.process import SumoOptions, running
from sodta_sumo.simulation.runners.local_runner import LocalRunner

COMPLIANCE = sodta_sumo.Compliance(share=0.3)
# An unguided run, one round and one trial.
ONE_ROUND = PlanningOptions(
    compliance=COMPLIANCE, guidance=GuidanceOptions(planning_runs=3), mode="open", seeds=(1001,)
)
UPDATES_UNTIL = 1200  # s; by then the streets have filled

FULL_SIZE = 51  # junctions along a side
TRIPS_AT_FULL_SIZE = 100_000
KB_PER_GB = 2**20  # Linux gives the peak memory in kB


class Stopwatch:
    """Prints how long planning computes after each of its SUMO runs."""

    def __init__(self, runner: LocalRunner) -> None:
        self._runner = runner
        self._last_run: str | None = None
        self._wall_clock = 0.0
        self._processor_time = 0.0

    def run(self, jobs: Sequence[Job]) -> None:
        """Run planning's jobs while the watch stands still."""
        self.stop()
        self._runner.run(jobs)
        self._last_run = jobs[-1].folder.name
        self._wall_clock = time.perf_counter()
        self._processor_time = time.process_time()

    def stop(self) -> None:
        """Print the time since the last run ended, if there was one."""
        if self._last_run is None:
            return
        seconds = time.perf_counter() - self._wall_clock
        processor_seconds = time.process_time() - self._processor_time
        print(f"after {self._last_run}: {seconds:.0f} s, and {processor_seconds:.0f} s of processor time")


def time_import(config: Path, out: Path) -> None:
    """Import the scenario, and print how long that took."""
    started = time.perf_counter()
    sodta_sumo.import_scenario(config, out / "import")
    print(f"import: {time.perf_counter() - started:.0f} s")


def time_round(config: Path, out: Path) -> None:
    """Plan with one round, print what lies between SUMO's runs, and save the plan.

    The model is built, calibrated and stepped after the unguided run. It is calibrated and stepped again
    after the round, and calibrated for the predictions after the trial.
    """
    scenario = load_scenario(config, out / "scenario")
    with closing(LocalRunner(1)) as runner:
        stopwatch = Stopwatch(runner)
        planned = make_plan(scenario, ONE_ROUND, Workspace(stopwatch.run, out / "planning"))
        stopwatch.stop()

    peak_memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory: {peak_memory / KB_PER_GB:.1f} GB")
    planned.plan.save(out / PLAN)
    planned.forecast.save(out / FORECAST)


def time_updates(config: Path, out: Path) -> None:
    """Run the closed loop on the plan of `time_round`, and print how long each update took."""
    if not (out / FORECAST).exists():
        time_round(config, out)
    # A loop that holds to its plan would skip the very work that is to be timed.
    plan = replace(Plan.load(out / PLAN), strategy=Strategy.FEEDBACK)
    forecast = Forecast.load(out / FORECAST)
    options = GuidanceOptions()

    with running(config, SumoOptions()) as sumo:
        controller = attach(sumo, plan, COMPLIANCE, forecast=forecast, options=options)
        while sumo.simulation.getTime() < UPDATES_UNTIL:
            sumo.simulationStep()
            controller.step()
        updates = controller.record()["updates"]

    listed = ", ".join(f"{update['seconds']:.1f} ({update['status']})" for update in updates)
    print(f"closed loop, seconds of each update: {listed}; its period is {options.control_period:g} s")


def time_study(config: Path, out: Path) -> None:
    """Run a whole study, and print its time and its savings."""
    started = time.perf_counter()
    result = sodta_sumo.run_study(config, out / "study", sodta_sumo.StudyOptions(seeds=[1], days=1))
    print(f"study: {(time.perf_counter() - started) / 60:.1f} minutes in this call")

    days = {"the given day": result.summary, "another day": result.summary["other_days"]}
    for day, scores in days.items():
        guided = scores["saving_percent"]["mean"]
        device = scores["selfish_saving_percent"]["mean"]
        print(f"  on {day}, guidance saves {guided:.1f}% and the rerouting device {device:.1f}%")


PARTS = {"import": time_import, "round": time_round, "update": time_updates, "study": time_study}


def main() -> None:
    """Write the city, and time the parts that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["import", "round"])
    parser.add_argument("--city", choices=CITIES, default="even", help="without queues, or with them")
    parser.add_argument("--size", type=int, default=FULL_SIZE, help="junctions along a side")
    parser.add_argument("--trips", type=int, help="the default is in proportion to the junctions")
    arguments = parser.parse_args()

    trips = arguments.trips or round(TRIPS_AT_FULL_SIZE * (arguments.size / FULL_SIZE) ** 2)
    out = arguments.out.resolve() / f"{arguments.city}-{arguments.size}-{trips}"
    config = CITIES[arguments.city](out / "input", arguments.size, trips)
    for part in arguments.parts:
        PARTS[part](config, out)


if __name__ == "__main__":
    main()
