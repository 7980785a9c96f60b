"""Simulate a model, and differentiate a cost of the run with respect to its shares and parameters."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm import sweeps
from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.ctm.bundle import bundle
from sodta_sumo.ctm.cells import Cells, Parameters
from sodta_sumo.ctm.slots import Slots, lay_out
from sodta_sumo.ctm.state import Adjoint, Graph, Stages, State, Step, Tally, Tape
from sodta_sumo.ctm.traffic import Traffic


@dataclass(frozen=True)
class Precision:
    """`exact` keeps a float64 tape and visits every slot in every step.

    Otherwise the tape is float32 and chains without vehicles sleep. The gradient of a share is then valid
    only where the share is positive: keep it above `LEAST_SHARE`.
    """

    exact: bool = True
    memory_mb: float = 1024  # for the tape; a longer run is recomputed in pieces from checkpoints


LEAST_SHARE = 1e-4
_NEGLIGIBLE = 1e-9  # vehicles in a slot


class ModelRun(NamedTuple):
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


def time_spent(run: ModelRun) -> Cost:
    """The paper's cost, in vehicle-steps."""
    return Cost(float(run.vehicles.sum()), 1.0)


class Gradient(NamedTuple):
    cost: float
    run: ModelRun
    shares: Floats  # (periods, controls), as `Simulator.controls` orders them
    parameters: Parameters  # of capacity, intake, residence and storage; the other fields are zero
    toll: Floats  # (bins, links) the cost of a vehicle that spends all of a bin in a cell, heading for a link


_Model = tuple[Graph, Slots, Parameters, Ints, Floats]


class Simulator:
    """One network with its traffic, laid out once for many runs. Not for two threads at a time."""

    def __init__(
        self, cells: Cells, traffic: Traffic, bin_steps: int = 1, precision: Precision | None = None
    ):
        self.cells, self.traffic, self.precision = cells, traffic, precision or Precision()
        self.slots = lay_out(cells, traffic)
        self.bin_of = ints(np.arange(traffic.steps) // bin_steps)
        self._graph = Graph.of(cells)
        self._structure = bundle(self._graph), bundle(self.slots)
        self._stages = bundle(Stages.zeros(self._graph))
        self._periods = traffic.periods
        self._control_count = traffic.guided.paths.rows + sum(len(split.links) for split in traffic.split)
        self._tolerance = 0.0 if self.precision.exact else _NEGLIGIBLE
        kind = np.dtype(np.float64 if self.precision.exact else np.float32)
        forks, chains = len(self.slots.arc_start), len(self.slots.chain_start)
        by_step = len(self.slots.link) + len(cells.link_from) + len(self._graph.yielder)
        self._limit = int(min(self.precision.memory_mb * 2**20, 2**62))
        # Either stack may take the whole budget. Pages that are never written take no memory.
        values, marks = (
            np.empty(min(self._limit // stack.itemsize, size * traffic.steps) + size, stack)
            for stack, size in ((kind, forks + by_step), (np.dtype(np.int32), forks + 2 * chains + 3))
        )
        self._tape = bundle(Tape(values, marks, np.zeros(2, np.int64)))

    def controls(self, path_shares: Floats | None = None) -> Floats:
        """The shares (periods, controls) of the paths, then the ratios of each split commodity's links."""
        first = np.zeros((self.traffic.periods, 0)) if path_shares is None else path_shares
        return np.hstack([first, *(commodity.ratios for commodity in self.traffic.split)])

    def simulate(self, parameters: Parameters, controls: Floats) -> ModelRun:
        state, tally = State.empty(self.slots, self.precision.exact), self._tally()
        self._forward(self._model(parameters, controls), state, Step.zeros(self._graph), tally, -1, 0)
        return ModelRun(tally.vehicles, tally.outflow, tally.rate, state.slot)

    def gradient(
        self, parameters: Parameters, controls: Floats, objective: Callable[[ModelRun], Cost] = time_spent
    ) -> Gradient:
        model, tally = self._model(parameters, controls), self._tally()
        state, now = State.empty(self.slots, self.precision.exact), Step.zeros(self._graph)
        checkpoints, stop = [], 0
        while stop <= self.traffic.steps:
            checkpoints.append((stop, deepcopy(state), now.heading.copy(), now.outflow.copy()))
            stop = self._forward(model, state, now, tally, self._limit, stop)
        run = ModelRun(tally.vehicles, tally.outflow, tally.rate, state.slot)
        cost = objective(run)

        weights = self._tally()
        weights.vehicles[:], weights.outflow[:] = cost.vehicles, cost.outflow
        tolls = np.zeros((len(tally.vehicles), len(self.cells.link_from)))
        last = np.zeros_like(state.slot) + cost.remaining
        adjoint = Adjoint(last, np.zeros_like(state.fork), np.zeros_like(model[-1]), tolls)
        gradient = Parameters(ints(parameters.epoch_start), *(np.zeros(p.shape) for p in parameters[1:]))
        inputs = bundle(weights), bundle(now), self._stages, self._tape
        outputs = bundle(Step.zeros(self._graph)), bundle(adjoint), bundle(gradient)
        while checkpoints:
            first, state, now.heading[:], now.outflow[:] = checkpoints.pop()
            if stop <= self.traffic.steps:  # only the last piece is still on the tape
                self._forward(model, state, now, self._tally(), self._limit, first)
            sweeps.backward(*model, *inputs, *outputs, first, stop)
            stop = first
        return Gradient(cost.value, run, adjoint.shares[:, : controls.shape[1]], gradient, tolls)

    def _model(self, parameters: Parameters, controls: Floats) -> _Model:
        """What both sweeps take first. Kernels check no bounds, so the shapes are checked here."""
        by_epoch, by_cell = (len(parameters.epoch_start), self.cells.count), (self.cells.count,)
        if [values.shape for values in parameters[1:]] != [by_epoch] * 4 + [by_cell] * 3:
            raise ValueError(f"Parameters need the shapes {by_epoch} and {by_cell}")
        if len(controls) < self._periods or controls.shape[1] != self._control_count:
            raise ValueError(f"Controls need the shape {self._periods, self._control_count}")
        packed = bundle(Parameters(ints(parameters.epoch_start), *map(floats, parameters[1:])))
        shares = np.ones((len(controls), len(self.slots.arc_slot)))
        shares[:, : self._control_count] = controls
        return *self._structure, packed, parameters.epoch_of(np.arange(self.traffic.steps)), shares

    def _forward(self, model: _Model, state: State, now: Step, tally: Tally, limit: int, first: int) -> int:
        arrays = bundle(state), bundle(now), self._stages, bundle(tally), self._tape
        return sweeps.forward(*model, self._tolerance, *arrays, limit, first)

    def _tally(self) -> Tally:
        return Tally(self.bin_of, *np.zeros((3, self.bin_of[-1] + 1, self.cells.count)))
