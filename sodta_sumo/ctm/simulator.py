"""Simulate a model, and differentiate a cost of the run with respect to its shares and parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm import sweeps
from sodta_sumo.ctm.arrays import Floats, floats, ints
from sodta_sumo.ctm.cells import Cells, Parameters
from sodta_sumo.ctm.slots import lay_out
from sodta_sumo.ctm.state import Adjoint, Graph, Stages, State, Step, Tally, Tape
from sodta_sumo.ctm.traffic import Traffic


@dataclass(frozen=True)
class Precision:
    """`exact` keeps a float64 tape and visits every slot in every step.

    Otherwise the tape is float32 and chains without vehicles sleep. The gradient of a share is then valid only
    where the share is positive: keep it above `LEAST_SHARE`.
    """

    exact: bool = True
    memory_mb: float = 1024  # for the tape; a longer run is recomputed in pieces from checkpoints


LEAST_SHARE = 1e-4
_NEGLIGIBLE = 1e-9  # vehicles in a slot


class Run(NamedTuple):
    """What happened, as sums over the steps of each bin."""

    vehicles: Floats  # (bins, cells) vehicle-steps
    outflow: Floats  # (bins, cells) vehicles that left
    rate: Floats  # (bins, cells) the shares of a cell's vehicles that left
    remaining: Floats  # (slots,) vehicles still under way at the end


class Cost(NamedTuple):
    """A cost of a run, and its derivatives with respect to the fields of `Run`."""

    value: float
    vehicles: Floats | float
    outflow: Floats | float = 0.0
    remaining: Floats | float = 0.0


def time_spent(run: Run) -> Cost:
    """The paper's cost, in vehicle-steps."""
    return Cost(float(run.vehicles.sum()), 1.0)


class Gradient(NamedTuple):
    cost: float
    run: Run
    shares: Floats  # (periods, controls), as `Simulator.controls` orders them
    parameters: Parameters  # of capacity, intake, residence and storage; the other fields are zero
    toll: Floats  # (bins, links) the cost of a vehicle that spends all of a bin in a cell, heading for a link


class Simulator:
    """One network with its traffic, laid out once for many runs. Not for two threads at a time."""

    def __init__(
        self, cells: Cells, traffic: Traffic, bin_steps: int = 1, precision: Precision | None = None
    ):
        self.cells, self.traffic, self.precision = cells, traffic, precision or Precision()
        self.slots = lay_out(cells, traffic)
        self.bin_of = ints(np.arange(traffic.steps) // bin_steps)
        self._graph, self._stages = Graph.of(cells), Stages.zeros(cells)
        self._tolerance = 0.0 if self.precision.exact else _NEGLIGIBLE
        kind = np.dtype(np.float64 if self.precision.exact else np.float32)
        forks, chains = len(self.slots.arc_start), len(self.slots.chain_start)
        one_round = forks + max(len(self.slots.link) + len(cells.link_from) + cells.count, 2 * chains) + 3
        budget = int(self.precision.memory_mb * 2**20 / (kind.itemsize + 4))
        self._limit = min(budget, one_round * (traffic.steps + 1))
        # Pages that are never written take no memory.
        size = self._limit + one_round
        self._tape = Tape(np.empty(size, kind), np.empty(size, np.int32), np.zeros(2, np.int64))

    def controls(self, path_shares: Floats | None = None) -> Floats:
        """The shares (periods, controls) of the paths, then the ratios of each split commodity's links."""
        first = np.zeros((self.traffic.periods, 0)) if path_shares is None else path_shares
        return np.hstack([first, *(commodity.ratios for commodity in self.traffic.split)])

    def simulate(self, parameters: Parameters, controls: Floats) -> Run:
        state, tally = State.empty(self.slots, self.precision.exact), self._tally()
        self._forward(parameters, self._pad(controls), state, Step.zeros(self.cells), tally, -1, 0)
        return Run(tally.vehicles, tally.outflow, tally.rate, state.slot)

    def gradient(
        self, parameters: Parameters, controls: Floats, objective: Callable[[Run], Cost] = time_spent
    ) -> Gradient:
        shares, tally = self._pad(controls), self._tally()
        state, now = State.empty(self.slots, self.precision.exact), Step.zeros(self.cells)
        checkpoints, stop = [], 0
        while stop <= self.traffic.steps:
            checkpoints.append((stop, State(*map(np.copy, state)), now.heading.copy(), now.outflow.copy()))
            stop = self._forward(parameters, shares, state, now, tally, self._limit, stop)
        run = Run(tally.vehicles, tally.outflow, tally.rate, state.slot)
        cost = objective(run)

        weights = self._tally()
        weights.vehicles[:], weights.outflow[:] = cost.vehicles, cost.outflow
        tolls = np.zeros((len(tally.vehicles), len(self.cells.link_from)))
        last = np.zeros_like(state.slot) + cost.remaining
        adjoint = Adjoint(last, np.zeros_like(state.fork), np.zeros_like(shares), tolls)
        back = Step.zeros(self.cells)
        gradient = Parameters(parameters.epoch_start, *map(np.zeros_like, parameters[1:]))
        epoch_of = parameters.epoch_of(np.arange(self.traffic.steps))
        while checkpoints:
            first, state, now.heading[:], now.outflow[:] = checkpoints.pop()
            if stop <= self.traffic.steps:  # only the last piece is still on the tape
                self._forward(parameters, shares, state, now, self._tally(), self._limit, first)
            model = self._graph, self.slots, parameters, epoch_of, shares
            sweeps.backward(
                *model, weights, now, self._stages, self._tape, back, adjoint, gradient, first, stop
            )
            stop = first
        return Gradient(cost.value, run, adjoint.shares[:, : controls.shape[1]], gradient, tolls)

    def _forward(
        self,
        parameters: Parameters,
        shares: Floats,
        state: State,
        now: Step,
        tally: Tally,
        limit: int,
        first: int,
    ) -> int:
        epoch_of = parameters.epoch_of(np.arange(self.traffic.steps))
        model = self._graph, self.slots, parameters, epoch_of, shares, self._tolerance
        return sweeps.forward(*model, state, now, self._stages, tally, self._tape, limit, first)

    def _pad(self, controls: Floats) -> Floats:
        joins = len(self.slots.arc_slot) - controls.shape[1]
        return floats(np.hstack([controls, np.ones((len(controls), joins))]))

    def _tally(self) -> Tally:
        return Tally(self.bin_of, *np.zeros((3, self.bin_of[-1] + 1, self.cells.count)))
