"""Simulate a model, and differentiate a cost of the run with respect to its controls and parameters."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells, Parameters
from sodta_sumo.ctm.layout.distribution import distribute
from sodta_sumo.ctm.layout.partition import partition
from sodta_sumo.ctm.layout.slots import lay_out
from sodta_sumo.ctm.runner import Checkpoint, PassRunner
from sodta_sumo.ctm.traffic import Traffic

LEAST_SHARE = 1e-4  # keeps a path's slots awake, so that its share has a gradient
LEAST_RATE = 1e-3  # of a cell's vehicles in a step; with this floor, even a closed cell can be crossed

_NEGLIGIBLE = 1e-9  # vehicles in a slot; with fewer it may sleep
_FREE_SUPPLY = UNLIMITED / 1000  # vehicles a step; a sink with more takes all that comes
_TAPE_MARGIN = 0.9  # the share of the tape that the last piece of a run is meant to fill
_BYTES_IN_A_MB = 2**20


@dataclass(frozen=True)
class Precision:
    """How a simulator trades exactness and memory for speed.

    Attributes:
        exact: Keep a float64 tape, and visit every slot in every step. Otherwise the tape is float32 and
            slots without vehicles sleep. The gradient of a share is then valid only where the share is
            positive: keep it above `LEAST_SHARE`.
        memory_mb: For the tape. A longer run is computed again in pieces, from checkpoints.
        region_cells: The fewest cells in a region. A network with twice as many is shared among threads.
    """

    exact: bool = True
    memory_mb: float = 1024
    region_cells: int = 2500

    def regions_in(self, cells: Cells) -> int:
        """Return the most regions into which a network is cut."""
        return max(1, cells.count // self.region_cells)


class ModelRun(NamedTuple):
    """What happened in a run, as sums over the steps of each bin of time."""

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
    """Return the paper's cost: the time that all vehicles spend in the network, in vehicle-steps."""
    return Cost(float(run.vehicles.sum()), vehicles=1.0)


class Gradient(NamedTuple):
    """A run with its cost, and the cost's derivatives."""

    cost: float
    run: ModelRun
    shares: Floats  # (periods, controls), as `Simulator.controls` orders them
    parameters: Parameters  # of capacity, intake, residence and storage; the other fields are zero
    toll: Floats  # (bins, links) the cost of a vehicle that spends all of a bin in a cell, heading for a link


class _TapedPiece(NamedTuple):
    """Some steps of a run that fit on the tape together."""

    first_step: int
    end_step: int
    start: Checkpoint

    @property
    def steps(self) -> int:
        return self.end_step - self.first_step


class Simulator:
    """One network with its traffic, laid out once for many runs. Not for two threads at a time."""

    def __init__(
        self, cells: Cells, traffic: Traffic, bin_steps: int = 1, precision: Precision | None = None
    ):
        """Lay the traffic out on the network.

        Args:
            cells: The network.
            traffic: Its vehicles, and the length of a run.
            bin_steps: The steps over which a run's results are summed.
            precision: The default is exact.
        """
        self.cells = cells
        self.traffic = traffic
        self.precision = precision or Precision()
        self.slots = lay_out(cells, traffic)
        self.bin_of = ints(np.arange(traffic.steps) // bin_steps)

        self._control_shape = (traffic.periods, traffic.control_count)
        self._halvings = self.precision.regions_in(cells).bit_length() - 1
        self._runner: PassRunner | None = None
        self._runner_has_free_sinks = False
        self._early_steps = 0  # at the start of a run, which are to be kept out of its last piece

    def controls(self, path_shares: Floats | None = None) -> Floats:
        """Return the controls (periods, controls): the paths' shares, then each split commodity's ratios.

        Args:
            path_shares: (periods, paths) May be left out where there are no paths.
        """
        if path_shares is None:
            path_shares = np.zeros((self.traffic.periods, 0))
        ratios = [commodity.ratios for commodity in self.traffic.split]
        return np.hstack([path_shares, *ratios])

    def simulate(self, parameters: Parameters, controls: Floats) -> ModelRun:
        """Run the model once, under these fundamental diagrams and controls (periods, controls)."""
        with self._running(parameters, controls) as runner:
            runner.run_untaped()
            return _result(runner)

    def gradient(
        self, parameters: Parameters, controls: Floats, objective: Callable[[ModelRun], Cost] = time_spent
    ) -> Gradient:
        """Run the model as `simulate` does, and differentiate the cost that `objective` gives the run."""
        with self._running(parameters, controls) as runner:
            pieces = self._run_in_pieces(runner)
            run = _result(runner)
            cost = objective(run)

            runner.begin_backward(cost.vehicles, cost.outflow, cost.remaining)
            for piece in reversed(pieces):
                if piece is not pieces[-1]:  # only the last piece is still on the tape
                    runner.restore(piece.start)
                    runner.fill_tape(piece.first_step, piece.end_step)
                runner.backward(piece.first_step, piece.end_step)

            self._lengthen_last_piece(pieces)
            return Gradient(
                cost=cost.value,
                run=run,
                shares=runner.control_gradient,
                parameters=runner.parameter_gradient(),
                toll=runner.toll(),
            )

    def _run_in_pieces(self, runner: PassRunner) -> list[_TapedPiece]:
        """Run all steps, and begin a new piece whenever the tape is full or the early steps end."""
        pieces = []
        step = 0
        while step < runner.end_step:
            start = runner.checkpoint()
            latest_end = self._early_steps if step < self._early_steps else runner.end_step
            end_step = runner.fill_tape(step, latest_end)
            pieces.append(_TapedPiece(step, end_step, start))
            step = end_step
        return pieces

    def _lengthen_last_piece(self, pieces: list[_TapedPiece]) -> None:
        """Plan the next gradient so that its last piece fills the tape, since all others are run twice."""
        wanted_steps = _TAPE_MARGIN * max(piece.steps for piece in pieces)
        last = pieces[-1]
        if last.steps < wanted_steps:
            self._early_steps = last.end_step - int(wanted_steps)

    def _running(self, parameters: Parameters, controls: Floats) -> AbstractContextManager[PassRunner]:
        """Begin a run under these inputs from an empty network."""
        self._check_shapes(parameters, controls)
        has_free_sinks = self._halvings > 0 and _sinks_are_free(self.cells, parameters)
        if self._runner is None or has_free_sinks != self._runner_has_free_sinks:
            self._runner = self._make_runner(has_free_sinks)
            self._runner_has_free_sinks = has_free_sinks
        return self._runner.running(parameters, controls)

    def _check_shapes(self, parameters: Parameters, controls: Floats) -> None:
        """Refuse arrays of the wrong shape, since the kernels check no bounds."""
        by_epoch = (len(parameters.epoch_start), self.cells.count)
        by_cell = (self.cells.count,)
        changing = (parameters.capacity, parameters.intake, parameters.residence, parameters.storage)
        constant = (parameters.wave, parameters.rounding, parameters.exposure)
        changing_fit = all(array.shape == by_epoch for array in changing)
        constant_fit = all(array.shape == by_cell for array in constant)
        if not (changing_fit and constant_fit):
            raise ValueError(f"Parameters need the shapes {by_epoch} and {by_cell}")

        periods, control_count = self._control_shape
        if len(controls) < periods or controls.shape[1] != control_count:
            raise ValueError(f"Controls need the shape {self._control_shape}")

    def _make_runner(self, has_free_sinks: bool) -> PassRunner:
        """Cut the network into regions, and return a runner for them."""
        regions = partition(self.cells, self._halvings, has_free_sinks)
        return PassRunner(
            partition=regions,
            nodes=distribute(self.cells, self.traffic, self.slots, regions),
            period_of=self.traffic.period_of,
            bin_of=self.bin_of,
            tolerance=0.0 if self.precision.exact else _NEGLIGIBLE,
            tape_bytes=self.precision.memory_mb * _BYTES_IN_A_MB,
        )


def _result(runner: PassRunner) -> ModelRun:
    sums = runner.sums()
    return ModelRun(sums.vehicles, sums.outflow, sums.rate, runner.remaining())


def _sinks_are_free(cells: Cells, parameters: Parameters) -> bool:
    """Return whether every sink takes all that comes, at all times."""
    sinks = cells.sinks
    room = parameters.wave[sinks] * parameters.storage[:, sinks]
    supply = np.minimum(parameters.intake[:, sinks], room)
    return bool((supply > _FREE_SUPPLY).all())
