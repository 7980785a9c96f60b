"""Simulate a model, and differentiate a cost of the run with respect to its shares and parameters."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells, Parameters
from sodta_sumo.ctm.nodes import distribute
from sodta_sumo.ctm.partition import partition, sinks_of
from sodta_sumo.ctm.runner import Runner
from sodta_sumo.ctm.slots import lay_out
from sodta_sumo.ctm.traffic import Traffic


@dataclass(frozen=True)
class Precision:
    """`exact` keeps a float64 tape and visits every slot in every step.

    Otherwise the tape is float32 and slots without vehicles sleep. The gradient of a share is then valid
    only where the share is positive: keep it above `LEAST_SHARE`.
    """

    exact: bool = True
    memory_mb: float = 1024  # for the tape; a longer run is recomputed in pieces from checkpoints
    region_cells: int = 2500  # the fewest in a region; a network with twice as many is swept by threads


LEAST_SHARE = 1e-4
_NEGLIGIBLE = 1e-9  # vehicles in a slot
_TAPE_MARGIN = 0.9  # the share of the tape that the last piece is meant to fill


class ModelRun(NamedTuple):
    """What happened, as sums over the steps of each bin."""

    vehicles: Floats  # (bins, cells) vehicle-steps
    outflow: Floats  # (bins, cells) vehicles that left
    rate: Floats  # (bins, cells) the shares of a cell's vehicles that left
    remaining: Floats  # (slots,) vehicles still under way at the end


class Cost(NamedTuple):
    """A cost of a run, and its derivatives with respect to the fields of `ModelRun`."""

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


class Simulator:
    """One network with its traffic, laid out once for many runs. Not for two threads at a time."""

    def __init__(
        self, cells: Cells, traffic: Traffic, bin_steps: int = 1, precision: Precision | None = None
    ):
        self.cells, self.traffic, self.precision = cells, traffic, precision or Precision()
        self.slots = lay_out(cells, traffic)
        self.bin_of = ints(np.arange(traffic.steps) // bin_steps)
        self._periods = traffic.periods
        self._control_count = traffic.guided.paths.rows + sum(len(split.links) for split in traffic.split)
        self._halvings = max(0, (cells.count // self.precision.region_cells).bit_length() - 1)
        self._runners: dict[bool, Runner] = {}  # by whether the sinks take all that comes
        self._untaped = 0  # the rounds at the start for which the latest gradient had no room on the tape

    def controls(self, path_shares: Floats | None = None) -> Floats:
        """The shares (periods, controls) of the paths, then the ratios of each split commodity's links."""
        first = np.zeros((self.traffic.periods, 0)) if path_shares is None else path_shares
        return np.hstack([first, *(commodity.ratios for commodity in self.traffic.split)])

    def simulate(self, parameters: Parameters, controls: Floats) -> ModelRun:
        with self._running(parameters, controls) as runner:
            runner.forward(0, runner.rounds, taping=False)
            return _result(runner)

    def gradient(
        self, parameters: Parameters, controls: Floats, objective: Callable[[ModelRun], Cost] = time_spent
    ) -> Gradient:
        with self._running(parameters, controls) as runner:
            return self._gradient(runner, objective)

    def _gradient(self, runner: Runner, objective: Callable[[ModelRun], Cost]) -> Gradient:
        # Only the last piece stays on the tape, and the others are computed twice. So the first is cut short.
        pieces, stop = [], 0
        while stop < runner.rounds:
            first, checkpoint = stop, runner.checkpoint()
            stop = runner.fill_tape(first, self._untaped if first < self._untaped else runner.rounds)
            pieces.append((first, stop, checkpoint))
        run = _result(runner)
        cost = objective(run)

        runner.begin_backward(cost.vehicles, cost.outflow, cost.remaining)
        for first, stop, checkpoint in reversed(pieces):
            if stop < runner.rounds:
                runner.restore(checkpoint)
                runner.fill_tape(first, stop)
            runner.backward(first, stop)
        longest = max(stop - first for first, stop, _ in pieces)
        if pieces[-1][1] - pieces[-1][0] < _TAPE_MARGIN * longest:
            self._untaped = runner.rounds - int(_TAPE_MARGIN * longest)
        return Gradient(cost.value, run, runner.by_share, runner.by_parameter(), runner.toll())

    def _running(self, parameters: Parameters, controls: Floats) -> AbstractContextManager[Runner]:
        """An empty network under these inputs. Kernels check no bounds, so the shapes are checked here."""
        by_epoch, by_cell = (len(parameters.epoch_start), self.cells.count), (self.cells.count,)
        if [values.shape for values in parameters[1:]] != [by_epoch] * 4 + [by_cell] * 3:
            raise ValueError(f"Parameters need the shapes {by_epoch} and {by_cell}")
        if len(controls) < self._periods or controls.shape[1] != self._control_count:
            raise ValueError(f"Controls need the shape {self._periods, self._control_count}")
        free = self._halvings > 0 and _sinks_are_free(self.cells, parameters)
        if free not in self._runners:
            cut = partition(self.cells, self._halvings, free)
            paths, tape_bytes = self.traffic.guided.paths.rows, self.precision.memory_mb * 2**20
            layout = distribute(self.cells, self.slots, paths, self._control_count, cut)
            tolerance = 0.0 if self.precision.exact else _NEGLIGIBLE
            self._runners = {free: Runner(self.cells, cut, layout, self.bin_of, tolerance, tape_bytes)}
        return self._runners[free].running(parameters, self.slots.period_of, controls)


def _result(runner: Runner) -> ModelRun:
    vehicles, outflow, rate = runner.tally()
    return ModelRun(vehicles, outflow, rate, runner.remaining())


def _sinks_are_free(cells: Cells, parameters: Parameters) -> bool:
    sinks = sinks_of(cells)
    supply = np.minimum(parameters.intake[:, sinks], parameters.wave[sinks] * parameters.storage[:, sinks])
    return bool((supply > UNLIMITED / 1000).all())
