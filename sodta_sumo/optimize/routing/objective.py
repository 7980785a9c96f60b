"""What one step of guidance minimizes, and the limits of that step.

A path's price is its time in the model, plus the time by which measurements say that the model errs, plus
the delay that it causes to everybody else, which only the adjoint knows, plus a charge for moving drivers.
"""

from dataclasses import dataclass, replace

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.simulator import LEAST_SHARE, Cost, Gradient, ModelRun
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.problem import FORBIDDING, RoutingProblem
from sodta_sumo.optimize.routing.search import LinkCosts
from sodta_sumo.optimize.routing.to_go import steps_to_go
from sodta_sumo.optimize.rprop import RpropOptions

_CROWDED = 0.4  # the share of its storage from which time in a cell costs extra
_CROWDING_CHARGE = 2.0  # the extra steps that a step in a full cell costs
_UNFAIRNESS_CHARGE = 100.0  # steps, for each step by which a path is slower than `max_sacrifice` allows
_FAIRNESS_MARGIN = 0.8  # of that limit, from which the charge begins, so that the step ends within it
_LEAST_OF_OWN_PRICE = 0.5  # the share of the driver's own price that no negative toll takes away
_ROUNDING = 1e-9  # of a share; one that grows by less has not grown

_DESCENT = RpropOptions(iterations=8, first_step=0.12, largest_step=0.4, tolerance=0.004, retreat=1.02)
_CITY_DESCENT = RpropOptions(iterations=3, first_step=0.3, largest_step=0.5, tolerance=0.01, retreat=1.02)


@dataclass(frozen=True)
class StepOptions:
    """The limits of one step of guidance. Times are in model steps.

    Attributes:
        proximal_weight: The time that a path must gain before a pair's whole demand moves to it.
        minimum_gain: The time that it must gain before any of the demand does.
        toll_error: Raises both of these, in proportion to this share of the mean toll.
        radius: The most vehicle-steps that the model is trusted to save in one step.
        toll_weight: The weight of the delay to others: 1 for the system's optimum, 0 for selfish drivers.
        max_sacrifice: The time by which a path may be slower than its pair's quickest.
        generations: How often new paths are sought, each time followed by a descent.
        rprop: The descent of each generation.
        city_cells: From so many cells on, a gradient takes seconds, and so a step spends few.
        city_generations: The most generations on such a network.
        city_rprop: The descent on such a network.
    """

    proximal_weight: float
    minimum_gain: float = 0.0
    toll_error: float = 0.0
    radius: float = np.inf
    toll_weight: float = 1.0
    max_sacrifice: float = np.inf
    generations: int = 3
    rprop: RpropOptions = _DESCENT
    city_cells: int = 20_000
    city_generations: int = 2
    city_rprop: RpropOptions = _CITY_DESCENT

    def for_a_city(self) -> "StepOptions":
        """Return these options with the fewer generations and the shorter descent of a large network."""
        return replace(self, generations=min(self.generations, self.city_generations), rprop=self.city_rprop)


class StepObjective:
    """The cost of the shares on a fixed set of paths, in vehicle-steps, and its gradient.

    Attributes:
        vehicles: (periods, paths) The vehicles of each path's pair.
        latest: The model's run and gradient at the shares of the latest call.
    """

    latest: Gradient

    def __init__(
        self,
        problem: RoutingProblem,
        choices: Choices,
        anchor: Floats,
        options: StepOptions,
        earlier_run: ModelRun | None = None,
    ) -> None:
        """Lay the paths out, and fix the charges that do not depend on the shares.

        Args:
            problem: The model and its demand.
            choices: The paths.
            anchor: (periods, paths) The shares at which the step began. Moving away from them is charged.
            options: The limits of the step.
            earlier_run: The run by whose times the model's error and the trips beyond its horizon are
                charged. Without one, they are not.
        """
        self._problem = problem
        self._choices = choices
        self._anchor = anchor
        self._options = options
        self._simulator = problem.simulator(choices)
        self.vehicles = problem.pairs.vehicles[:, choices.pair]

        self._switching_charge = options.minimum_gain * (1 - anchor)
        self._fixed_charge = self._switching_charge
        self._steps_to_go: Floats | float = 0.0
        if earlier_run is not None:
            own_time = problem.own_time(earlier_run)
            error = floats(own_time.price - problem.by_link(problem.crossing(earlier_run)))
            self._fixed_charge = self._switching_charge + self._price(own_time._replace(price=error))
            last_controls = self._simulator.controls(choices.shares)[-1]
            self._steps_to_go = steps_to_go(self._simulator.slots, last_controls, own_time.steps[-1])

    def __call__(self, shares: Floats) -> tuple[float, Floats]:
        """Return the cost of these shares (periods, paths), and its gradient."""
        options = self._options
        controls = self._simulator.controls(np.maximum(shares, LEAST_SHARE))
        self.latest = self._simulator.gradient(self._problem.parameters, controls, self._time_spent)

        # A path that gains a share is charged half of the proximal weight, and one that loses it is spared
        # the other half. The charge grows with the move, so its mean over the move is half of its last value.
        moved = shares - self._anchor
        is_forbidden = ~self._choices.offered & (moved > _ROUNDING)
        forbidden_charge = np.where(is_forbidden, FORBIDDING, 0.0)
        marginal_charge = self._fixed_charge + forbidden_charge + options.proximal_weight / 2 * moved
        mean_charge = marginal_charge - options.proximal_weight / 4 * moved

        path_count = shares.shape[1]
        gradient = self.latest.shares[:, :path_count] + self.vehicles * marginal_charge
        if options.toll_weight != 1:
            return self._partly_selfish(shares, gradient, marginal_charge)

        unfairness = self._unfairness()
        cost = self.latest.cost + float((self.vehicles * moved * mean_charge).sum())
        return cost + float((unfairness * shares).sum()), gradient + unfairness

    def _partly_selfish(
        self, shares: Floats, system_gradient: Floats, marginal_charge: Floats
    ) -> tuple[float, Floats]:
        """Return the cost and the gradient for drivers who discount the delay to others.

        Such drivers minimize no total. Their cost is what they could still gain by changing paths.
        """
        own_price = self._price(self._own_cost()) + self._switching_charge
        selfish_gradient = self.vehicles * (own_price + marginal_charge - self._fixed_charge)
        weight = self._options.toll_weight
        gradient = weight * system_gradient + (1 - weight) * selfish_gradient + self._unfairness()

        paid = (gradient * shares).sum()
        least = self._choices.least_by_pair(gradient).sum()
        return float(paid - least), gradient

    def prices(self) -> LinkCosts:
        """Return the links' marginal costs in the latest run, kept positive so that a search can use them."""
        own_time = self._problem.own_time(self.latest.run)
        price = own_time.price + self._problem.external_time(self.latest)
        weight = self._options.toll_weight
        if weight != 1:
            price = weight * price + (1 - weight) * self._own_cost().price
        return own_time._replace(price=floats(np.maximum(_LEAST_OF_OWN_PRICE * own_time.price, price)))

    def gains(self, choices: Choices) -> Floats:
        """Return for each of these paths the most steps that a vehicle of its pair gains by moving to it."""
        prices = self._problem.price(choices, self.prices())
        dearest_in_use = choices.most_by_pair(np.where(choices.shares > 0, prices, 0.0))
        return floats((dearest_in_use[:, choices.pair] - prices).max(axis=0))

    def mean_externality(self) -> float:
        """Return the mean toll, in steps, of a guided vehicle on the shares at which the step began."""
        link_tolls = floats(self._problem.external_time(self.latest))
        own_time = self._problem.own_time(self.latest.run)
        tolls = self._price(own_time._replace(price=link_tolls))
        mean = (tolls * self.vehicles * self._anchor).sum() / self.vehicles.sum()
        return max(0.0, float(mean))

    def _time_spent(self, run: ModelRun) -> Cost:
        """Return the time in the network and beyond the horizon, with a charge on cells that are nearly full.

        In SUMO, the queue in such a cell also blocks its junction.
        """
        crowding = self._crowding(run)
        charge = _CROWDING_CHARGE * (self._crowded_room * crowding**3).sum() / 3
        marginal_charge = _CROWDING_CHARGE * crowding**2
        total = run.vehicles.sum() + charge + (run.remaining * self._steps_to_go).sum()
        return Cost(float(total), vehicles=1 + marginal_charge, remaining=self._steps_to_go)

    @property
    def _crowded_room(self) -> Floats:
        """(cells,) The vehicle-steps of a period between a cell that is just crowded and one that is full."""
        storage: Floats = self._problem.parameters.storage.max(axis=0)
        return storage * self._problem.period_steps * (1 - _CROWDED)

    def _crowding(self, run: ModelRun) -> Floats:
        """Return how crowded (periods, cells) the cells are: 0 up to `_CROWDED`, and 1 when full."""
        return np.maximum(0, run.vehicles / self._crowded_room - _CROWDED / (1 - _CROWDED))

    def _own_cost(self) -> LinkCosts:
        """Return what each link costs the driver alone, with the charge for the time in crowded cells."""
        problem = self._problem
        run = self.latest.run
        own_time = problem.own_time(run)
        charge = _CROWDING_CHARGE * self._crowding(run) ** 2 * problem.crossing(run)
        return own_time._replace(price=floats(own_time.price + problem.by_link(charge)))

    def _unfairness(self) -> Floats | float:
        """Return the charge (periods, paths) on paths that are too much slower than their pair's quickest."""
        if self._options.max_sacrifice == np.inf:
            return 0.0
        steps = self._price(self._problem.own_time(self.latest.run))
        quickest = self._choices.least_by_pair(steps)[:, self._choices.pair]
        excess = np.maximum(0, steps - quickest - _FAIRNESS_MARGIN * self._options.max_sacrifice)
        charged = np.minimum(excess, FORBIDDING / _UNFAIRNESS_CHARGE)
        return floats(_UNFAIRNESS_CHARGE * self.vehicles * charged)

    def _price(self, link_costs: LinkCosts) -> Floats:
        return self._problem.price(self._choices, link_costs)
