"""Fit the fundamental diagrams to measured runs, with the same adjoint that finds the shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import convolve1d
from scipy.sparse import csr_array

from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.cells import Cells, Parameters
from sodta_sumo.ctm.fundamental_diagrams import Diagrams, Disruption
from sodta_sumo.ctm.jit.threads import in_threads
from sodta_sumo.ctm.simulator import LEAST_RATE, Cost, ModelRun, Precision, Simulator
from sodta_sumo.ctm.traffic import Traffic
from sodta_sumo.optimize.rprop import RpropSteps

_SMOOTHING_WINDOW = np.array([1, 2, 1]) / 4
_REGIONS_FOR_ALL_THREADS = 8  # from so many regions on, the run of one sample keeps the threads busy

Item = TypeVar("Item")
Result = TypeVar("Result")


class Sample(NamedTuple):
    """One measured run to fit. A gauge measures the vehicles in a weighted set of cells."""

    traffic: Traffic
    gauges: csr_array  # (gauges, cells); gauge `i` includes cell `i`, and counts the flow out of that cell
    occupancy: Floats  # (bins, gauges) the mean number of vehicles
    flow: Floats  # (bins, gauges) vehicles that left


@dataclass(frozen=True)
class Fit:
    """Fundamental diagrams with their incidents: all that the model's parameters follow from."""

    diagrams: Diagrams
    disruption: Disruption
    severity: Floats  # (cells,) a further factor on the capacity, wherever an incident lowers it

    @property
    def parameters(self) -> Parameters:
        """The model's parameters under this fit."""
        return self.diagrams.parameters(self.disruption, self.severity)


class _LogFactors(NamedTuple):
    """The logarithms (cells,) of the factors by which a fit departs from its prior, or a gradient in them."""

    capacity: Floats
    duration: Floats
    storage: Floats
    severity: Floats


class _Unknowns:
    """The meaning of a calibration's vector of unknowns, each in the prior's standard deviations.

    The vector has four rows over the groups of cells, one for each of `_LogFactors`. Three rows over the
    kinds of cells follow, since severity has no factor by kind.
    """

    def __init__(self, diagrams: Diagrams) -> None:
        self._group = diagrams.group
        self._kind = diagrams.kind
        self._group_spreads = floats([*TUNING.spread_of_group, TUNING.spread_of_incident])[:, None]
        self._kind_spreads = floats(TUNING.spread_of_kind)[:, None]

        self._group_count = int(diagrams.group.max()) + 1
        kind_count = int(diagrams.kind.max()) + 1
        self._first_of_kinds = len(self._group_spreads) * self._group_count
        self.count = self._first_of_kinds + len(self._kind_spreads) * kind_count

    def log_factors(self, values: Floats) -> _LogFactors:
        """Return the factors of each cell under these values of the unknowns."""
        of_groups, of_kinds = np.split(values, [self._first_of_kinds])
        by_group = of_groups.reshape(len(self._group_spreads), -1)[:, self._group]
        by_kind = of_kinds.reshape(len(self._kind_spreads), -1)[:, self._kind]

        logarithms = self._group_spreads * by_group
        logarithms[: len(by_kind)] += self._kind_spreads * by_kind
        return _LogFactors(*logarithms)

    def gradient(self, by_cell: _LogFactors) -> Floats:
        """Return the gradient in the unknowns, given that in the logarithms of each cell's factors."""
        rows = floats(by_cell)
        kind_rows = rows[: len(self._kind_spreads)]
        by_group = [np.bincount(self._group, row) for row in self._group_spreads * rows]
        by_kind = [np.bincount(self._kind, row) for row in self._kind_spreads * kind_rows]
        return floats(np.concatenate([*by_group, *by_kind]))

    def prior_weights(self, values: Floats) -> Floats:
        """Return the weight of each unknown's square in the loss. It is higher for a capacity that rose."""
        weights = np.ones(self.count)
        raised_capacities = np.flatnonzero(values[: self._group_count] > 0)
        weights[raised_capacities] = TUNING.caution**2
        return weights


class Calibration:
    """The most probable fundamental diagrams, given a prior and the samples that `improve` has seen.

    The unknowns are factors on capacity, time and storage, by group and by kind of cell, and a factor on the
    capacity that an incident leaves, by group.
    """

    def __init__(self, cells: Cells, prior: Fit, bin_steps: int, precision: Precision) -> None:
        """Begin at the prior.

        Args:
            cells: The network.
            prior: What is believed before any measurement.
            bin_steps: The steps in a bin of the samples.
            precision: Of the model's runs.
        """
        self.prior = prior
        self._cells = cells
        self._bin_steps = bin_steps
        self._precision = precision
        self._unknowns = _Unknowns(prior.diagrams)
        self._values = np.zeros(self._unknowns.count)
        self._queue_evidence = np.zeros(cells.count)  # from 0 to 1, how clearly any sample showed a queue

    @property
    def fit(self) -> Fit:
        """The best fit so far."""
        logarithms = self._unknowns.log_factors(self._values)
        prior = self.prior.diagrams
        diagrams = prior._replace(
            capacity=prior.capacity * np.exp(logarithms.capacity) ** self._freedom(logarithms.capacity),
            duration=prior.duration * np.exp(logarithms.duration),
            storage=prior.storage * np.exp(logarithms.storage),
        )
        return Fit(diagrams, self.prior.disruption, self.prior.severity * np.exp(logarithms.severity))

    def adopt(self, diagrams: Diagrams, severity: Floats) -> None:
        """Take another calibration's result as the fit, and as the prior of what is fitted from now on."""
        self.prior = replace(self.prior, diagrams=diagrams, severity=severity)
        self._values = np.zeros(self._unknowns.count)

    def improve(
        self, samples: Sequence[Sample], iterations: int, first_step: float, assured: float = np.inf
    ) -> None:
        """Descend from the last fit by Rprop. A queue is far too steep in its capacity for one common step.

        Args:
            samples: The runs to fit.
            iterations: The most iterations, each of which takes one gradient for each sample.
            first_step: In the prior's standard deviations.
            assured: Beyond so many iterations, the descent ends once the fit has stopped improving.
        """
        for sample in samples:
            self._queue_evidence = np.maximum(self._queue_evidence, self._evidence_of_queues(sample))
        simulated = [(sample, self._simulator(sample)) for sample in samples]
        steps = RpropSteps(self._unknowns.count, first_step, TUNING.longest_step)

        best_values = self._values
        least_loss = np.inf
        least_losses: list[float] = []
        for _ in range(iterations):
            weights = self._unknowns.prior_weights(self._values)
            loss, gradient = self._loss(simulated, weights)
            if loss < least_loss:
                least_loss = loss
                best_values = self._values
            least_losses.append(least_loss)
            if len(least_losses) > assured and _has_stalled(least_losses):
                break

            # An unknown that has passed its minimum rests for one iteration.
            has_flipped = steps.adapt(-gradient)
            steps.forget(has_flipped)
            direction = np.where(has_flipped, 0.0, np.sign(-gradient))
            # The prior alone would be met by a step as long as the gradient, so none need be longer.
            self._values = self._values + direction * np.minimum(steps.lengths, np.abs(gradient) / weights)
        self._values = best_values

    def delays(self, samples: Sequence[Sample]) -> list[Floats]:
        """Return the vehicle-steps (bins, gauges) that each run took beyond the model's for its vehicles."""
        return self._for_each(self._sample_delays, samples)

    def _for_each(self, simulate: Callable[[Item], Result], samples: Sequence[Item]) -> list[Result]:
        """Return a result for each sample. Those of a large network take turns, and so share one tape."""
        if self._precision.regions_in(self._cells) >= _REGIONS_FOR_ALL_THREADS:
            return [simulate(sample) for sample in samples]
        return in_threads(simulate, samples)

    def _sample_delays(self, sample: Sample) -> Floats:
        fit = self.fit
        simulator = self._simulator(sample)
        run = simulator.simulate(fit.parameters, simulator.controls())

        crossing = self._bin_steps / np.maximum(run.rate, LEAST_RATE * self._bin_steps)
        cell_steps = crossing - fit.diagrams.borrowed
        gauge_steps = ((sample.gauges > 0) @ cell_steps.T).T
        return np.asarray(self._bin_steps * sample.occupancy - sample.flow * gauge_steps)

    def _simulator(self, sample: Sample) -> Simulator:
        return Simulator(self._cells, sample.traffic, self._bin_steps, self._precision)

    def _evidence_of_queues(self, sample: Sample) -> Floats:
        """Return by cell, from 0 to 1, how clearly its gauges held more than moving traffic explains."""
        is_gauged = sample.gauges > 0
        free_flow_steps = is_gauged @ self.prior.diagrams.duration
        moving = smooth(sample.flow) * free_flow_steps / self._bin_steps
        queue = smooth(sample.occupancy) - TUNING.slow * moving
        least_queue = TUNING.queue_vehicles + TUNING.queue_share * moving
        multiple = smooth(queue / least_queue).max(axis=0)
        by_gauge = np.clip((multiple - 1) / (TUNING.clear_queue - 1), 0, 1)

        gauge, cell = is_gauged.nonzero()
        by_cell = np.zeros(self._cells.count)
        np.maximum.at(by_cell, cell, by_gauge[gauge])
        return by_cell

    def _freedom(self, direction: Floats) -> Floats:
        """Return how far, from 0 to 1, each capacity follows its factor upwards (if positive) or downwards.

        Only a queue shows that a capacity is lower than the prior's.
        """
        return np.where(direction > 0, 1, self._queue_evidence)

    def _loss(self, simulated: list[tuple[Sample, Simulator]], prior_weights: Floats) -> tuple[float, Floats]:
        """Return the misfit of all samples plus the prior's term, and its gradient in the unknowns."""
        results = self._for_each(partial(self._sample_misfit, self.fit), simulated)
        misfits = [value for value, _ in results]
        loss = sum(misfits) + 0.5 * float(prior_weights @ self._values**2)

        gradient = prior_weights * self._values
        for _, sample_gradient in results:
            gradient = gradient + sample_gradient
        return loss, gradient

    def _sample_misfit(self, fit: Fit, simulated: tuple[Sample, Simulator]) -> tuple[float, Floats]:
        """Return the misfit of one sample, and its gradient in the unknowns."""
        sample, simulator = simulated
        diagrams = fit.diagrams
        parameters = fit.parameters
        objective = partial(misfit, sample, diagrams, self._bin_steps)
        result = simulator.gradient(parameters, simulator.controls(), objective)
        gradient = result.parameters

        # A factor has no effect where an incident's ceiling sets the capacity, or one step the residence.
        d_log_capacity = gradient.capacity * parameters.capacity
        is_below_ceiling = diagrams.capacity * fit.disruption.capacity <= fit.disruption.ceiling
        d_log_road_capacity = d_log_capacity.sum(axis=0, where=is_below_ceiling)
        d_duration = gradient.residence.sum(axis=0, where=parameters.residence > 1)

        # A capacity that is still the prior's is about to go downhill.
        log_capacity = self._unknowns.log_factors(self._values).capacity
        direction = np.where(log_capacity == 0, -d_log_road_capacity, log_capacity)
        by_cell = _LogFactors(
            capacity=d_log_road_capacity * self._freedom(direction),
            duration=d_duration * diagrams.duration,
            storage=(gradient.storage * parameters.storage).sum(axis=0),
            severity=d_log_capacity.sum(axis=0, where=diagrams.lowered(fit.disruption)),
        )
        return result.cost, self._unknowns.gradient(by_cell)


def _has_stalled(least_losses: Sequence[float]) -> bool:
    """Return whether the least loss, given after each iteration, has lately failed to fall."""
    if len(least_losses) <= TUNING.patience:
        return False
    return least_losses[-1] >= (1 - TUNING.stalled) * least_losses[-1 - TUNING.patience]


def occupancy(run: ModelRun, gauges: csr_array, diagrams: Diagrams, bin_steps: int) -> Floats:
    """Return the mean number of vehicles (bins, gauges) that the gauges would see in a run of the model.

    The time that short cells borrow is left out.
    """
    vehicle_steps = run.vehicles - run.outflow * diagrams.borrowed
    return np.asarray((gauges @ vehicle_steps.T).T / bin_steps)


def misfit(sample: Sample, diagrams: Diagrams, bin_steps: int, run: ModelRun) -> Cost:
    """Return how far a run of the model is from a sample, at each gauge and in the sum of all gauges.

    It compares square roots, which evens out the noise of short and long queues. Without the sum, that would
    fit a noisy queue too low.
    """
    modelled = smooth(occupancy(run, sample.gauges, diagrams, bin_steps))
    measured = smooth(sample.occupancy)
    modelled_total = modelled.sum(axis=1, keepdims=True)
    measured_total = measured.sum(axis=1, keepdims=True)
    gauge_misfit, d_gauges = _root_misfit(modelled, measured, TUNING.noise)
    total_misfit, d_total = _root_misfit(modelled_total, measured_total, TUNING.total_noise)

    d_occupancy = smooth(d_gauges + d_total)
    d_vehicles = (sample.gauges.T @ d_occupancy.T).T / bin_steps
    return Cost(gauge_misfit + total_misfit, vehicles=d_vehicles, outflow=-d_vehicles * diagrams.borrowed)


def _root_misfit(modelled: Floats, measured: Floats, noise: float) -> tuple[float, Floats]:
    """Return the least-squares misfit of the square roots, and its gradient in `modelled`."""
    root = np.sqrt(np.maximum(modelled, 0) + TUNING.floor)
    error = (root - np.sqrt(measured + TUNING.floor)) / noise
    gradient = np.where(modelled > 0, error / (2 * noise * root), 0.0)
    return 0.5 * float((error**2).sum()), gradient


def smooth(by_bin: Floats) -> Floats:
    """Return the values averaged over neighbouring bins, along axis 0. The operation is its own transpose."""
    return np.asarray(convolve1d(by_bin, _SMOOTHING_WINDOW, axis=0, mode="nearest"))
