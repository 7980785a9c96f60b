"""Test the model's tolls against SUMO: add vehicles to a route, and measure the delay to all the others.

    python benchmarks/tolls.py --out results/tolls demo left-hand

A case is a .sumocfg, a built-in scenario or one of the generated networks of networks.py. The model is the
one that planning begins with. Of its routes, those with a low, a middling and a high toll get the vehicles.
Each seed runs with and without them. The table is in seconds for each added vehicle.
Finished runs are kept under --out, and are not repeated.
"""

import argparse
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from networks import TOWNS, VARIED, build
from scipy import stats

from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.converters.scenario.scenario import Scenario, load_scenario
from sodta_sumo.ctm.simulator import ModelRun, Precision
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Route
from sodta_sumo.optimize.routing.search import LinkCosts
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planner import observe_again
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import Job, simulate
from sodta_sumo.simulation.outputs.trips import read_trips

GENERATED = TOWNS | VARIED
COMPLIANCE = Compliance(share=0.3)
PLANNING_SEEDS = (1001, 1002)  # the runs that are measured take theirs from 1
QUANTILES = (0.1, 0.5, 0.9)  # of the routes' tolls
PERIODS = 5  # over which the added vehicles depart, in the middle of the demand
TRACE = 1e-6  # vehicles; gives every route a gradient in every period
CONFIDENCE = 0.95
ADDED = "added."  # begins the ids of the added vehicles


class ModelTolls:
    """The seconds by which one more vehicle delays all others in a model, on each route that is in use.

    Attributes:
        routes: Those of the compliant drivers.
        is_for_cars: (routes,) Whether those drivers are in cars.
        vehicles: (periods, routes) That are expected.
        by_gradient: (periods, routes) The derivative for a route's share, less the vehicle's own time.
        by_links: (periods, routes) The sum of the links' tolls, which the path search uses.
    """

    def __init__(self, forecast: Forecast) -> None:
        problem, choices = forecast.pose(GuidanceOptions())
        paths = choices.paths
        self.routes = [forecast.streets.route_of(paths.row(path)) for path in range(paths.rows)]
        self.is_for_cars = problem.pairs.fleet[choices.pair] == forecast.streets.classes.index(CAR)
        self.vehicles = problem.pairs.vehicles[:, choices.pair] * choices.shares

        pairs = replace(problem.pairs, vehicles=problem.pairs.vehicles + TRACE)
        self._problem = problem = replace(problem, pairs=pairs, precision=Precision(exact=True))
        self._choices = choices
        simulator = problem.simulator(choices)
        gradient = simulator.gradient(problem.parameters, simulator.controls(choices.shares))
        self._total_steps = gradient.cost

        marginal_steps = gradient.shares[:, : paths.rows] / pairs.vehicles[:, choices.pair]
        self.by_gradient = STEP * (marginal_steps - self._own_steps(gradient.run))
        link_tolls = problem.own_time(gradient.run)._replace(price=problem.external_time(gradient))
        self.by_links = STEP * problem.price(choices, link_tolls)

    def by_adding(self, vehicles: int, route: int, periods: slice) -> float:
        """Return the mean toll of so many vehicles, from a run of the model to which they are added."""
        added = np.zeros_like(self.vehicles)
        added[periods, route] = vehicles / PERIODS
        by_route = self.vehicles + added
        pairs = replace(self._problem.pairs, vehicles=self._choices.sum_by_pair(by_route))
        run = replace(self._problem, pairs=pairs).simulate(self._choices.with_shares(by_route))

        steps_of_others = run.vehicles.sum() - (added * self._own_steps(run)).sum()
        return STEP * (steps_of_others - self._total_steps) / vehicles

    def middle_periods(self) -> slice:
        """Return the PERIODS around the one in which the median vehicle departs."""
        departed = self.vehicles.sum(axis=1).cumsum()
        middle = int(np.searchsorted(departed, departed[-1] / 2))
        first = max(0, middle - PERIODS // 2)
        return slice(first, first + PERIODS)

    def _own_steps(self, run: ModelRun) -> np.ndarray:
        """Return the steps (periods, routes) that a route takes its own driver in a run."""
        problem = self._problem
        crossing = problem.by_link(problem.crossing(run))
        return problem.price(self._choices, LinkCosts(crossing, crossing, float(problem.period_steps)))


@dataclass
class AddedVehicles:
    """A listener that sends cars along a route. Until the first is due, the run is the one without them."""

    sumo: Any
    route: Route
    departures: Sequence[float]  # s, ascending
    sent: int = 0

    def step(self, t: float = 0) -> bool:
        """Add the cars that are due, and return whether more are to come."""
        now = self.sumo.simulation.getTime()
        while self.sent < len(self.departures) and self.departures[self.sent] <= now:
            name = f"{ADDED}{self.sent}"
            self.sumo.route.add(name, self.route)
            self.sumo.vehicle.add(name, name, departLane="best", departSpeed="max")
            self.sent += 1
        return self.sent < len(self.departures)

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        return {"added": self.sent}


def run(jobs: Sequence[Job]) -> None:
    """Run the jobs that have not finished, one after another in this process."""
    for job in jobs:
        if not job.finished:
            simulate(job)


def first_forecast(scenario: Scenario, folder: Path) -> Forecast:
    """Return the model of the unguided day, as planning calibrates it before its first step."""
    options = PlanningOptions(
        compliance=COMPLIANCE, guidance=GuidanceOptions(), mode="open", seeds=PLANNING_SEEDS
    )
    model = observe_again(scenario, options, Workspace(run, folder))
    if model is None:
        raise SystemExit(f"{scenario.name} has no traffic on roads.")
    return model.forecast(None)


def seconds_of_others(job: Job) -> float:
    """Return the time that a run takes all vehicles but the added ones. It is run unless it has been."""
    run([job])
    trips = read_trips(job.folder).values()
    return sum(trip.seconds for trip in trips if not trip.vehicle.startswith(ADDED))


def measured_tolls(unguided: Sequence[Job], route: Route, departures: Sequence[float]) -> np.ndarray:
    """Return for each of these runs (runs,) the seconds by which an added vehicle delays the others."""
    controller = partial(AddedVehicles, route=route, departures=departures)
    name = f"added-{zlib.crc32(repr((route, departures)).encode()):08x}"
    delays = []
    for job in unguided:
        with_added = replace(job, folder=job.folder.with_name(name), controller=controller)
        delays.append(seconds_of_others(with_added) - seconds_of_others(job))
    return np.array(delays) / len(departures)


def compare(scenario: Scenario, out: Path, seeds: int, vehicles: int) -> None:
    """Print a table row for each of the QUANTILES, and how far the model's two tolls differ on all routes."""
    forecast = first_forecast(scenario, out / "planning")
    tolls = ModelTolls(forecast)
    periods = tolls.middle_periods()
    by_gradient = tolls.by_gradient[periods].mean(axis=0)
    by_links = tolls.by_links[periods].mean(axis=0)
    ranked = [route for route in np.argsort(by_gradient) if tolls.is_for_cars[route]]

    clock = forecast.clock
    periods_in = periods.start + PERIODS * (np.arange(vehicles) + 0.5) / vehicles
    departures = (clock.begin + clock.period_seconds * periods_in).tolist()
    unguided = [Job(scenario, out / str(seed) / "unguided", seed, COMPLIANCE) for seed in range(1, seeds + 1)]

    for quantile in QUANTILES:
        route = ranked[int(quantile * len(ranked))]
        measured = measured_tolls(unguided, tolls.routes[route], departures)
        margin = stats.t.ppf((1 + CONFIDENCE) / 2, seeds - 1) * stats.sem(measured)
        in_model = (by_links[route], by_gradient[route], tolls.by_adding(vehicles, route, periods))
        figures = [*(f"{toll:.0f}" for toll in in_model), f"{measured.mean():.0f} ± {margin:.0f}"]
        print(f"| `{scenario.name}` | {quantile:.0%} | {' | '.join(figures)} |", flush=True)

    differences = np.abs(tolls.by_links - tolls.by_gradient)[tolls.vehicles > 0]
    print(
        f"{scenario.name}, over all routes and periods: link tolls differ from the gradient by "
        f"{np.median(differences):.0f} s in the median, and by {differences.max():.0f} s at most."
    )


def main() -> None:
    """Compare the tolls of each case."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=30, help="pairs of runs for each route")
    parser.add_argument("--vehicles", type=int, default=20, help="that are added to a route")
    arguments = parser.parse_args()
    if arguments.seeds <= 1 or arguments.vehicles < 1:
        parser.error("--seeds must be at least 2, and --vehicles at least 1")

    print("| case | route's rank | link tolls | path gradient | added in the model | added in SUMO |")
    for case in arguments.cases:
        out = arguments.out.resolve() / Path(case).stem
        source = build(case, GENERATED[case], out / "input") if case in GENERATED else case
        compare(load_scenario(source, out / "scenario"), out, arguments.seeds, arguments.vehicles)


if __name__ == "__main__":
    main()
