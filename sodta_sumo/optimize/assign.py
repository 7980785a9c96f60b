"""One step of guidance: from today's shares to better ones, adding the paths that the gradient asks for.

A path's price is its time in the model, plus the time by which measurements say that the model errs, plus
the delay that it causes to everybody else, which only the adjoint knows.
"""

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.simulator import LEAST_SHARE, Cost, Gradient, Precision, Run, Simulator
from sodta_sumo.ctm.traffic import PathCommodities, SplitCommodity, Traffic
from sodta_sumo.optimize.choices import Choices
from sodta_sumo.optimize.pairs import Pairs, Rules
from sodta_sumo.optimize.rprop import RpropOptions, Stop, minimize
from sodta_sumo.optimize.search import Tariff, price_paths
from sodta_sumo.optimize.to_go import steps_to_go

_FORBIDDING = 1e4  # steps for each vehicle that is sent where it may not go
_CROWDED, _CROWDING = (
    0.4,
    2.0,
)  # the share of storage from which a cell is charged, and the charge when it is full
_LEAST_USED = 0.02  # a share below this is dropped


@dataclass(frozen=True, eq=False)
class Problem:
    rules: Rules
    parameters: Parameters
    period_steps: int
    pairs: Pairs
    others: SplitCommodity
    error: Floats  # (periods, cells) steps that a vehicle is measured to take beyond the model's
    precision: Precision

    def simulator(self, choices: Choices) -> Simulator:
        guided = PathCommodities(choices.paths, choices.pair, self.pairs.demand(self.period_steps))
        period_of = np.arange(len(self.error) * self.period_steps) // self.period_steps
        traffic = Traffic(period_of, guided, (self.others,))
        return Simulator(self.rules.cells, traffic, self.period_steps, self.precision)

    def simulate(self, choices: Choices) -> Run:
        simulator = self.simulator(choices)
        return simulator.simulate(self.parameters, simulator.controls(choices.shares))

    def own_time(self, run: Run) -> Tariff:
        """What each link takes the driver, by the model and the measured error."""
        cells = self.rules.cells
        crossing = self.crossing(run)  # half of it stays: the queue that the model overrated may have gone
        steps = np.maximum(crossing / 2, crossing + self.error)[:, cells.link_from]
        middle = (np.arange(len(steps)) + 0.5) * self.period_steps
        shut = self.parameters.intake[self.parameters.epoch_of(middle.astype(np.int64))] == 0
        return Tariff(
            floats(steps), floats(steps + _FORBIDDING * shut[:, cells.link_to]), float(self.period_steps)
        )

    def crossing(self, run: Run) -> Floats:
        """The steps (periods, cells) that the model takes to cross each cell."""
        return 1 / np.maximum(run.rate / self.period_steps, 1e-3)

    def external_time(self, gradient: Gradient) -> Floats:
        """The steps (periods, links) that a vehicle on each link costs the others."""
        crossing = self.crossing(gradient.run)[:, self.rules.cells.link_from]
        return (gradient.toll / self.period_steps - 1) * crossing


@dataclass(frozen=True)
class StepOptions:
    stiffness: float  # steps that a path must gain before a pair's whole demand moves to it
    reluctance: float = 0.0  # steps that it must gain before any does
    doubt: float = 0.0  # raises both by this share of the mean delay that a guided vehicle causes to others
    radius: float = np.inf  # the most vehicle-steps that the model is trusted to save in one step
    altruism: float = 1.0  # the weight of the delay to others
    generations: int = 3  # of new paths
    offer_periods: int | None = None  # look for them only for the first so many periods
    rprop: RpropOptions = field(default_factory=lambda: RpropOptions(8, 0.12, 0.4, 0.004, retreat=1.02))
    deadline: float = np.inf  # by `time.monotonic`; past it, TimeoutError


class Assignment(NamedTuple):
    choices: Choices
    run: Run
    costs: list[float]  # vehicle-steps, with the charge for moving, by iteration
    stop: Stop
    saved: float  # vehicle-steps in the model
    moved: float  # vehicles


def assign(problem: Problem, choices: Choices, options: StepOptions) -> Assignment:
    anchor = choices.shares
    objective = _Objective(problem, choices, anchor, options)
    costs, stop = [objective(choices.shares)[0]], Stop.CONVERGED
    first, moved = float(objective.latest.run.vehicles.sum()), 0.0
    # Where a vehicle costs the others a quarter of an hour, a gain of a minute is within the model's error.
    doubt = options.doubt * options.altruism * objective.mean_externality()
    options = replace(options, stiffness=options.stiffness + 4 * doubt, reluctance=options.reluctance + doubt)
    period, pair = np.nonzero(problem.pairs.vehicles[: options.offer_periods] * (problem.pairs.longest >= 0))
    step = problem.pairs.step_of(period, pair, problem.period_steps)
    for generation in range(options.generations):
        own = problem.own_time(objective.latest.run)
        tariffs = [objective.prices(), *[own] * (generation == 0 and options.altruism > 0)]
        offers = [
            offer for tariff in tariffs for offer in problem.rules.offers(problem.pairs, pair, step, tariff)
        ]
        choices, places = choices.extended(offers)
        anchor, before = np.zeros_like(choices.shares), anchor
        anchor[:, places] = before
        objective = _Objective(problem, choices, anchor, options, objective.latest.run)
        descent = minimize(objective, choices.shares, choices.pair_start, options.rprop)
        costs, stop = costs + descent.costs[1:], descent.stop
        choices = replace(choices, shares=descent.shares)
        moved = float((np.abs(choices.shares - anchor) * objective.vehicles).sum()) / 2
        kept = np.flatnonzero((_used(problem, choices) + anchor * objective.vehicles).any(0))
        choices, anchor = choices.take(kept), anchor[:, kept]
        choices = choices.with_shares(_used(problem, choices))
    if first - objective.latest.run.vehicles.sum() > options.radius:
        fraction = _trusted_fraction(problem, choices, anchor, first - options.radius)
        choices, moved = (
            replace(choices, shares=anchor + fraction * (choices.shares - anchor)),
            fraction * moved,
        )
    used = _used(problem, choices)
    kept = np.flatnonzero(used.any(0))
    choices = choices.take(kept).with_shares(used[:, kept])
    run = problem.simulate(choices)
    return Assignment(choices, run, costs, stop, first - float(run.vehicles.sum()), moved)


def _trusted_fraction(problem: Problem, choices: Choices, anchor: Floats, cost: float) -> float:
    """The least part of the step that brings the model down to this cost, by bisection.

    A model's last gains come from running every street at the very limit that it believes in.
    """
    simulator, low, high = problem.simulator(choices), 0.0, 1.0
    for _ in range(6):
        middle = (low + high) / 2
        controls = simulator.controls(anchor + middle * (choices.shares - anchor))
        enough = simulator.simulate(problem.parameters, controls).vehicles.sum() <= cost
        low, high = (low, middle) if enough else (middle, high)
    return high


def _used(problem: Problem, choices: Choices) -> Floats:
    """The vehicles (periods, paths), without the shares that are too small to be worth a path."""
    vehicles = problem.pairs.vehicles[:, choices.pair] * choices.shares
    largest = np.maximum.reduceat(choices.shares, choices.pair_start[:-1], axis=1)[:, choices.pair]
    return vehicles * ((choices.shares >= np.minimum(_LEAST_USED, largest)) | (vehicles > 0.3))


class _Objective:
    """The cost of shares on a fixed set of paths, and its gradient. It remembers its latest run."""

    def __init__(
        self, problem: Problem, choices: Choices, anchor: Floats, options: StepOptions, run: Run | None = None
    ) -> None:
        self._problem, self._choices, self._anchor, self._options = problem, choices, anchor, options
        self._simulator = problem.simulator(choices)
        self.vehicles = problem.pairs.vehicles[:, choices.pair]
        self._period, self._path = np.nonzero(self.vehicles)
        self._charge = options.reluctance * (1 - anchor)
        self._to_go: Floats | float = 0.0
        if run is not None:
            own = problem.own_time(run)
            error = own.price - problem.crossing(run)[:, problem.rules.cells.link_from]
            self._charge += self._price(own._replace(price=floats(error)))
            self._to_go = steps_to_go(
                self._simulator, self._simulator.controls(choices.shares)[-1], own.steps[-1]
            )

    def __call__(self, shares: Floats) -> tuple[float, Floats]:
        options = self._options
        if time.monotonic() > options.deadline:
            raise TimeoutError
        controls = self._simulator.controls(np.maximum(shares, LEAST_SHARE))
        self.latest = self._simulator.gradient(self._problem.parameters, controls, self._time_spent)
        moved = shares - self._anchor
        forbidden = _FORBIDDING * (~self._choices.offered & (moved > 1e-9))
        charges = self._charge + forbidden + options.stiffness / 2 * moved
        gradient = self.latest.shares[:, : shares.shape[1]] + self.vehicles * charges
        cost = self.latest.cost + float(
            (self.vehicles * moved * (charges - options.stiffness / 4 * moved)).sum()
        )
        if options.altruism == 1:
            return cost, gradient
        # Drivers who discount the others' time minimize no total. Their cost is what they could still gain.
        own = self._price(self._problem.own_time(self.latest.run)) + options.reluctance * (1 - self._anchor)
        selfish = self.vehicles * (own + charges - self._charge)
        gradient = options.altruism * gradient + (1 - options.altruism) * selfish
        cheapest = np.minimum.reduceat(gradient, self._choices.pair_start[:-1], axis=1)
        return float((gradient * shares).sum() - cheapest.sum()), gradient

    def prices(self) -> Tariff:
        """The marginal costs of the latest run, kept positive so that a search can use them."""
        own, external = self._problem.own_time(self.latest.run), self._problem.external_time(self.latest)
        return own._replace(
            price=floats(np.maximum(0.5 * own.price, own.price + self._options.altruism * external))
        )

    def mean_externality(self) -> float:
        """The steps by which a guided vehicle delays the others, at the anchor."""
        run = self.latest.run
        external = floats(self._problem.external_time(self.latest))
        prices = self._price(self._problem.own_time(run)._replace(price=external))
        return max(0.0, float((prices * self.vehicles * self._anchor).sum() / self.vehicles.sum()))

    def _time_spent(self, run: Run) -> Cost:
        """With a charge on cells that are nearly full, since in SUMO their queues also block the junction."""
        problem = self._problem
        room = problem.parameters.storage.max(0) * problem.period_steps * (1 - _CROWDED)
        crowding = np.maximum(0, run.vehicles / room - _CROWDED / (1 - _CROWDED))
        weight = _CROWDING * self._options.altruism
        total = (
            run.vehicles.sum() + weight * (room * crowding**3).sum() / 3 + (run.remaining * self._to_go).sum()
        )
        return Cost(float(total), 1 + weight * crowding**2, remaining=self._to_go)

    def _price(self, tariff: Tariff) -> Floats:
        problem, prices = self._problem, np.zeros_like(self.vehicles)
        step = problem.pairs.step_of(self._period, self._choices.pair[self._path], problem.period_steps)
        prices[self._period, self._path] = price_paths(self._choices.paths, self._path.copy(), step, tariff)
        return prices
