"""A calibrated model with its guided demand, and what its runs say that each link costs."""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.simulator import LEAST_RATE, Gradient, ModelRun, Precision, Simulator
from sodta_sumo.ctm.traffic import PathCommodities, SplitCommodity, Traffic
from sodta_sumo.optimize.routing.choices import Choices, spread
from sodta_sumo.optimize.routing.pairs import Pairs, Rules
from sodta_sumo.optimize.routing.search import LinkCosts, price_paths

FORBIDDING = 1e4  # steps that are charged for each vehicle that is sent where it may not go

# The share of the model's time in a cell that no measured error takes away. The queue that the model
# overrated when the error was measured may have gone since.
_LEAST_OF_MODEL_TIME = 0.5


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """A model, the OD pairs whose routes are to be chosen, and the other traffic."""

    rules: Rules
    parameters: Parameters
    period_steps: int  # for which a share holds
    pairs: Pairs
    others: SplitCommodity  # the traffic that is not guided
    error: Floats  # (periods, cells) steps that a vehicle is measured to take beyond the model's
    precision: Precision

    def simulator(self, choices: Choices) -> Simulator:
        """Return a simulator for these paths, whose bins of time are the periods."""
        demand = spread(self.pairs.vehicles, self.period_steps)
        guided = PathCommodities(choices.paths, choices.pair, demand)
        steps = len(self.error) * self.period_steps
        period_of = np.arange(steps) // self.period_steps
        traffic = Traffic(period_of, guided, (self.others,))
        return Simulator(self.rules.cells, traffic, self.period_steps, self.precision)

    def simulate(self, choices: Choices) -> ModelRun:
        """Return the model's run with these paths and shares."""
        simulator = self.simulator(choices)
        return simulator.simulate(self.parameters, simulator.controls(choices.shares))

    def price(self, choices: Choices, link_costs: LinkCosts) -> Floats:
        """Return what each path costs (periods, paths). It is zero where its pair has no vehicles."""
        period, path = np.nonzero(self.pairs.vehicles[:, choices.pair])
        prices = np.zeros_like(choices.shares)
        prices[period, path] = price_paths(choices.paths, ints(path), self.middle_of(period), link_costs)
        return prices

    def middle_of(self, periods: Ints) -> Floats:
        """Return the step in the middle of each of these periods, at which its mean vehicle sets out."""
        return floats((periods + 0.5) * self.period_steps)

    def own_time(self, run: ModelRun) -> LinkCosts:
        """Return the steps that each link takes the driver in a run, by the model and the measured error.

        The price is the same, plus FORBIDDING for a link into a cell that is shut in the period's middle.
        """
        crossing = self.crossing(run)
        steps = self.by_link(np.maximum(_LEAST_OF_MODEL_TIME * crossing, crossing + self.error))

        middle = self.middle_of(np.arange(len(steps)))
        is_shut = self.parameters.intake[self.parameters.epoch_of(ints(middle))] == 0
        enters_shut_cell = is_shut.take(self.rules.cells.link_to, axis=1)
        price = np.where(enters_shut_cell, steps + FORBIDDING, steps)
        return LinkCosts(steps, floats(price), float(self.period_steps))

    def crossing(self, run: ModelRun) -> Floats:
        """Return the steps (periods, cells) that the model takes to cross each cell in a run."""
        mean_rate = run.rate / self.period_steps
        return 1 / np.maximum(mean_rate, LEAST_RATE)

    def external_time(self, gradient: Gradient) -> Floats:
        """Return the steps (periods, links) that a vehicle on each link costs the others."""
        cost_of_a_step = gradient.toll / self.period_steps
        to_others = cost_of_a_step - 1  # the step itself is the vehicle's own cost
        return to_others * self.by_link(self.crossing(gradient.run))

    def by_link(self, by_cell: Floats) -> Floats:
        """Return for each link (periods, links) the value (periods, cells) of the cell that it leaves."""
        return floats(by_cell.take(self.rules.cells.link_from, axis=1))
