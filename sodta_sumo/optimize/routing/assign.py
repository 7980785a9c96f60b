"""One step of the assignment: seek cheaper paths at the adjoint's prices, and move the shares to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.simulator import ModelRun
from sodta_sumo.optimize.routing.choices import Choices, Offer
from sodta_sumo.optimize.routing.objective import StepObjective, StepOptions
from sodta_sumo.optimize.routing.problem import RoutingProblem
from sodta_sumo.optimize.routing.search import LinkCosts
from sodta_sumo.optimize.rprop import StopReason, minimize

_LEAST_SHARE_KEPT = 0.02  # a smaller share is dropped...
_LEAST_VEHICLES_KEPT = 0.3  # ...unless it sends more vehicles than this in its period
_STALLED = 5e-4  # of the cost; after new paths that gain less, no more are sought
_PROXIMAL_MARGINS = 4  # the proximal weight rises by so many margins for the model's error, the gain by one
_EASY_GAIN = 0.5  # of the radius; a plain step has room for a smaller gain of the quickest paths
_BISECTIONS = 6  # find the trusted part of a step to within 1/64


class Assignment(NamedTuple):
    """The paths and shares after a step, with the model's run under them."""

    choices: Choices
    run: ModelRun
    costs: list[float]  # vehicle-steps, with the charge for moving, by iteration
    stop: StopReason  # why the last descent ended
    saved: float  # vehicle-steps in the model


def assign(problem: RoutingProblem, choices: Choices, options: StepOptions) -> Assignment:
    """Improve the paths and their shares by one limited step.

    Args:
        problem: The model and its demand.
        choices: The paths and shares from which the step begins.
        options: Its limits.
    """
    is_city = problem.rules.cells.count >= options.city_cells
    if is_city:
        options = options.for_a_city()

    anchor = choices.shares
    objective = StepObjective(problem, choices, anchor, options)
    first_cost, _ = objective(choices.shares)
    time_before = _time_spent(objective.latest.run)
    options = _with_margin(options, objective.mean_externality())

    costs = [first_cost]
    stop = StopReason.CONVERGED
    for generation in range(options.generations):
        offers = _offers(problem, objective.prices())
        if generation == 0 or options.max_sacrifice < np.inf:
            offers += _offers(problem, problem.own_time(objective.latest.run))
        choices, anchor = _with_offers(choices, anchor, offers, objective, options, is_city)

        objective = StepObjective(problem, choices, anchor, options, objective.latest.run)
        descent = minimize(objective, choices.shares, choices.pair_start, options.rprop)
        costs += descent.costs[1:]
        stop = descent.stop
        choices, anchor = _without_idle_paths(problem, replace(choices, shares=descent.shares), anchor)

        has_stalled = descent.costs[0] - descent.cost < _STALLED * descent.cost
        if has_stalled and (generation > 0 or is_city):
            break

    if time_before - _time_spent(objective.latest.run) > options.radius:
        fraction = _trusted_fraction(problem, choices, anchor, time_before - options.radius)
        choices = replace(choices, shares=anchor + fraction * (choices.shares - anchor))

    choices = _only_paths_in_use(problem, choices)
    run = problem.simulate(choices)
    return Assignment(choices, run, costs, stop, saved=time_before - _time_spent(run))


def assign_from_quickest(problem: RoutingProblem, choices: Choices, options: StepOptions) -> Assignment:
    """Improve the paths as `assign` does, but begin at the drivers' own quickest where those are far better.

    The radius does not limit what those save. That gain comes from leaving poor routes, and does not rest on
    the model's tolls.
    """
    quickest = assign(problem, choices, replace(options, toll_weight=0.0, radius=np.inf))
    if quickest.saved < _EASY_GAIN * options.radius:
        return assign(problem, choices, options)

    result = assign(problem, quickest.choices, options)
    return result._replace(saved=quickest.saved + result.saved)


def _time_spent(run: ModelRun) -> float:
    return float(run.vehicles.sum())


def _with_margin(options: StepOptions, mean_toll: float) -> StepOptions:
    """Return the options with charges for moving that allow for the model's error at this toll, in steps.

    Where a vehicle costs the others a quarter of an hour, a gain of a minute is within that error.
    """
    margin = options.toll_error * mean_toll
    return replace(
        options,
        proximal_weight=options.proximal_weight + _PROXIMAL_MARGINS * margin,
        minimum_gain=options.minimum_gain + margin,
    )


def _offers(problem: RoutingProblem, link_costs: LinkCosts) -> list[Offer]:
    """Return each pair's cheapest path in each period in which it has vehicles."""
    pairs = problem.pairs
    has_vehicles = pairs.vehicles != 0
    takes_offers = pairs.longest >= 0
    period, pair = np.nonzero(has_vehicles & takes_offers)
    return problem.rules.offers(pairs, pair, problem.middle_of(period), link_costs)


def _with_offers(
    choices: Choices,
    anchor: Floats,
    offers: list[Offer],
    objective: StepObjective,
    options: StepOptions,
    is_city: bool,
) -> tuple[Choices, Floats]:
    """Return the choices with the new paths among the offers, and the anchor with a zero for each of those.

    A city takes only the new paths that already gain enough, since the others would slow its passes.
    """
    choices, old_paths = choices.extended(offers)
    if is_city:
        promising = np.flatnonzero(objective.gains(choices) > options.minimum_gain)
        kept = np.union1d(old_paths, promising)
        choices = choices.take(kept)
        old_paths = np.searchsorted(kept, old_paths)

    new_anchor = np.zeros_like(choices.shares)
    new_anchor[:, old_paths] = anchor
    return choices, new_anchor


def _without_idle_paths(problem: RoutingProblem, choices: Choices, anchor: Floats) -> tuple[Choices, Floats]:
    """Return the choices and the anchor without the paths that neither of them uses."""
    anchored_vehicles = anchor * problem.pairs.vehicles[:, choices.pair]
    kept = np.flatnonzero((_vehicles_sent(problem, choices) + anchored_vehicles).any(axis=0))
    choices = choices.take(kept)
    return choices.with_shares(_vehicles_sent(problem, choices)), anchor[:, kept]


def _only_paths_in_use(problem: RoutingProblem, choices: Choices) -> Choices:
    """Return the choices without the shares and the paths that send next to nobody."""
    vehicles = _vehicles_sent(problem, choices)
    kept = np.flatnonzero(vehicles.any(axis=0))
    return choices.take(kept).with_shares(vehicles[:, kept])


def _vehicles_sent(problem: RoutingProblem, choices: Choices) -> Floats:
    """Return the vehicles (periods, paths) on each path, without the shares that are not worth a path."""
    vehicles = problem.pairs.vehicles[:, choices.pair] * choices.shares
    largest_share = choices.most_by_pair(choices.shares)[:, choices.pair]
    is_large_share = choices.shares >= np.minimum(_LEAST_SHARE_KEPT, largest_share)
    return np.where(is_large_share | (vehicles > _LEAST_VEHICLES_KEPT), vehicles, 0.0)


def _trusted_fraction(problem: RoutingProblem, choices: Choices, anchor: Floats, target: float) -> float:
    """Return the least part of the step from `anchor` that brings the model down to `target` vehicle-steps.

    The rest is not trusted: a model's last gains come from running every street at the very limit that it
    believes in.
    """
    simulator = problem.simulator(choices)
    too_little = 0.0
    enough = 1.0
    for _ in range(_BISECTIONS):
        middle = (too_little + enough) / 2
        controls = simulator.controls(anchor + middle * (choices.shares - anchor))
        if _time_spent(simulator.simulate(problem.parameters, controls)) <= target:
            enough = middle
        else:
            too_little = middle
    return enough
