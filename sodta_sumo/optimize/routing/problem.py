"""A calibrated model with its guided demand, and what its runs say that each link costs."""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.simulator import Gradient, ModelRun, Precision, Simulator
from sodta_sumo.ctm.traffic import PathCommodities, SplitCommodity, Traffic
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.pairs import Pairs, Rules
from sodta_sumo.optimize.routing.search import LinkCosts, price_paths

FORBIDDING = 1e4  # steps for each vehicle that is sent where it may not go


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """A model, the pairs whose routes are to be chosen, and the other traffic."""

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

    def simulate(self, choices: Choices) -> ModelRun:
        simulator = self.simulator(choices)
        return simulator.simulate(self.parameters, simulator.controls(choices.shares))

    def price(self, choices: Choices, link_costs: LinkCosts) -> Floats:
        """What each path costs (periods, paths), in the periods in which its pair has vehicles."""
        prices = np.zeros_like(choices.shares)
        period, path = np.nonzero(self.pairs.vehicles[:, choices.pair])
        step = self.pairs.step_of(period, choices.pair[path], self.period_steps)
        prices[period, path] = price_paths(choices.paths, path.copy(), step, link_costs)
        return prices

    def own_time(self, run: ModelRun) -> LinkCosts:
        """What each link takes the driver, by the model and the measured error."""
        crossing = self.crossing(run)  # half of it stays: the queue that the model overrated may have gone
        steps = self.by_link(np.maximum(crossing / 2, crossing + self.error))
        middle = (np.arange(len(steps)) + 0.5) * self.period_steps
        shut = self.parameters.intake[self.parameters.epoch_of(middle.astype(np.int64))] == 0
        price = steps + FORBIDDING * shut.take(self.rules.cells.link_to, axis=1)
        return LinkCosts(steps, floats(price), float(self.period_steps))

    def crossing(self, run: ModelRun) -> Floats:
        """The steps (periods, cells) that the model takes to cross each cell."""
        return 1 / np.maximum(run.rate / self.period_steps, 1e-3)

    def external_time(self, gradient: Gradient) -> Floats:
        """The steps (periods, links) that a vehicle on each link costs the others."""
        return (gradient.toll / self.period_steps - 1) * self.by_link(self.crossing(gradient.run))

    def by_link(self, by_cell: Floats) -> Floats:
        """(periods, cells) to (periods, links): a link has the value of the cell that it leaves."""
        return floats(by_cell.take(self.rules.cells.link_from, axis=1))
