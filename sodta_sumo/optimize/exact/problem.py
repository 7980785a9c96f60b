"""The paper's optimization problem: the time that all vehicles spend, as a function of the free shares."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.ctm.cells import Cells, Parameters
from sodta_sumo.ctm.simulator import ModelRun, Simulator
from sodta_sumo.ctm.traffic import Traffic

FIXED = -1

Objective = Callable[[Floats], tuple[float, Floats]]  # from shares to the cost and its gradient


@dataclass(frozen=True, eq=False)
class Problem:
    """Shares are (periods, shares), and the cost is in vehicle-steps."""

    cells: Cells
    traffic: Traffic  # whose periods are its steps
    parameters: Parameters
    fixed: Floats  # (steps, controls) as `Simulator.controls` orders them
    share_of: Ints  # (controls,) the share that sets a control, or FIXED
    period_of: Ints  # (steps,) the period whose shares hold
    group_start: Ints  # shares `group_start[i]` up to `group_start[i + 1]` sum to 1
    start: Floats  # the shares without guidance

    def controls(self, shares: Floats) -> Floats:
        controls, free = self.fixed.copy(), self.share_of != FIXED
        controls[:, free] = shares[np.ix_(self.period_of, self.share_of[free])]
        return controls

    def simulate(self, shares: Floats) -> ModelRun:
        """A run, step by step."""
        return Simulator(self.cells, self.traffic).simulate(self.parameters, self.controls(shares))

    def objective(self) -> Objective:
        """Each has its own tape, so each thread needs its own."""
        simulator = Simulator(self.cells, self.traffic, bin_steps=self.traffic.steps)
        free = self.share_of != FIXED
        places = (self.period_of[:, None] * self.start.shape[1] + self.share_of[free]).ravel()

        def evaluate(shares: Floats) -> tuple[float, Floats]:
            gradient = simulator.gradient(self.parameters, self.controls(shares))
            summed = np.bincount(places, gradient.shares[:, free].ravel(), shares.size)
            return gradient.cost, floats(summed.reshape(shares.shape))

        return evaluate
