"""The cell model of a scenario: laid out from its first SUMO runs, and calibrated on any number."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.calibration.fitting import Calibration, Fit, Sample, smooth
from sodta_sumo.calibration.gaps import with_measured_gaps
from sodta_sumo.calibration.interruptions import interruptions
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.observed_usage import usage_of
from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.calibration.tuning import TUNING
from sodta_sumo.converters.cells.diagrams import draw_diagrams
from sodta_sumo.converters.cells.disruption import disrupt
from sodta_sumo.converters.cells.layout import lay_streets
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.cells.stretches import CAR, Interruption, Uses, divide
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.network.roads import Turn
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.simulator import Precision
from sodta_sumo.simulation.outputs.drives import Walk

Batch = Sequence[Measurements]  # runs of one plan on one day, which differ only by chance

_MINUTE = 60  # s
_MOST_BATCH_WEIGHT = 2  # runs; a larger batch counts for no more than that against the others


@dataclass(frozen=True, eq=False)
class StreetModel:
    """A scenario's cells and periods, with the calibration of their diagrams so far."""

    streets: Streets
    clock: Clock
    calibration: Calibration

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        incidents: Sequence[Incident],
        runs: Sequence[list[Trajectory]],
        precision: Precision,
        walks: Sequence[Walk] = (),
    ) -> "StreetModel | None":
        """Return the uncalibrated model of some runs, or None if one of them has no traffic on roads.

        Args:
            scenario: The network, with its signals and SUMO's options.
            incidents: Those that the runs met.
            runs: The model has cells and periods for all of them. The first one shapes the diagrams.
            precision: How exactly calibration simulates.
            walks: Those of the first run's pedestrians.
        """
        if not all(runs):
            return None
        network = read_network(scenario)
        trajectories = [trajectory for run in runs for trajectory in run]
        uses = uses_of(trajectories, incidents, interruptions(network, runs[0], walks))
        stretches, movements = divide(network, uses)
        streets = lay_streets(network, stretches, movements, tuple(sorted(uses.classes)))
        clock = _clock_for(trajectories, scenario.begin)

        observed = [ObservedRun.of(run, streets, clock) for run in runs]
        if not all(run.trajectories for run in observed):
            return None
        usage = usage_of(observed[0])
        streets = with_measured_gaps(observed[0], movements, usage.acceleration)

        prior = Fit(
            diagrams=draw_diagrams(streets, stretches, movements, usage, network.mesoscopic),
            disruption=disrupt(streets, incidents, clock.begin, clock.steps),
            severity=np.ones(streets.cells.count),
        )
        return cls(streets, clock, Calibration(streets.cells, prior, clock.period_steps, precision))

    def observe(self, trajectories: list[Trajectory]) -> ObservedRun:
        """Return a run in this model's cells and periods."""
        return ObservedRun.of(trajectories, self.streets, self.clock)

    def learn(self, batches: Sequence[Batch], iterations: int, first_step: float) -> Floats:
        """Calibrate on the mean of each batch, and return the error that is left, as `error_in` does.

        Args:
            batches: The oldest first. Averaging each one saves time, and takes out noise.
            iterations: The fewest that the fit gets. A small model gets more.
            first_step: The fit's first step, in standard deviations of the prior.
        """
        samples = [self._sample(batch) for batch in batches]
        cell_steps_per_iteration = self.streets.cells.count * self.clock.steps * len(samples)
        affordable = min(TUNING.most_iterations, TUNING.cell_steps // cell_steps_per_iteration)
        self.calibration.improve(samples, max(iterations, affordable), first_step, affordable)

        # The latest runs are the nearest to the plan in hand.
        ages = reversed(range(len(batches)))
        weights = [
            min(len(batch), _MOST_BATCH_WEIGHT) * TUNING.fading**age
            for batch, age in zip(batches, ages, strict=True)
        ]
        return self._mean_error(samples, weights)

    def error_in(self, batch: Batch) -> Floats:
        """Return (periods, cells) the steps that a vehicle took in these runs beyond those in the model."""
        return self._mean_error([self._sample(batch)], [len(batch)])

    def _sample(self, batch: Batch) -> Sample:
        return Measurements.mean(batch).sample(self.streets, self.clock)

    def _mean_error(self, samples: Sequence[Sample], weights: Sequence[float]) -> Floats:
        """Return (periods, cells) the steps that a vehicle took beyond the model's, as a mean over samples.

        A period with few vehicles leans on the whole run, and a gauge with few on the model.
        """
        shape = (self.clock.periods, self.streets.gauges)
        delay = np.zeros(shape)  # vehicle-steps
        flow = np.zeros(shape)  # vehicles
        delays_by_sample = self.calibration.delays(samples)
        for sample, delays, weight in zip(samples, delays_by_sample, weights, strict=True):
            periods = len(sample.flow)  # fewer in a run that was cut off at its gridlock
            delay[:periods] += weight * smooth(delays)
            flow[:periods] += weight * smooth(sample.flow)

        in_whole_run = delay.sum(axis=0) / (flow.sum(axis=0) + TUNING.few_in_run)
        at_gauges = (delay + TUNING.few_in_period * in_whole_run) / (flow + TUNING.few_in_period)
        other_cells = self.streets.cells.count - self.streets.gauges
        return np.pad(at_gauges, ((0, 0), (0, other_cells)))


def uses_of(
    trajectories: list[Trajectory], incidents: Sequence[Incident], interrupted: Mapping[Turn, Interruption]
) -> Uses:
    """Return what these vehicles, incidents and interruptions by pedestrians and trains do with a network."""
    return Uses(
        classes={CAR, *(trajectory.vehicle_type.vehicle_class for trajectory in trajectories)},
        origins={trajectory.route[0] for trajectory in trajectories},
        destinations={trajectory.route[-1] for trajectory in trajectories},
        apart={incident.edge for incident in incidents},
        turns=Counter(turn for trajectory in trajectories for turn in pairwise(trajectory.route)),
        interruptions=interrupted,
    )


def _clock_for(trajectories: list[Trajectory], scenario_begin: float) -> Clock:
    """Return a clock from the minute of the first departure until a little after the last arrival."""
    first_due = min(trajectory.due for trajectory in trajectories)
    last_due = max(trajectory.due for trajectory in trajectories)
    last_arrival = max(trajectory.exits[-1] for trajectory in trajectories)

    begin = max(scenario_begin, first_due // _MINUTE * _MINUTE)
    end = min(last_arrival + TUNING.margin, last_due + TUNING.overrun)
    return Clock.spanning(begin, end)
