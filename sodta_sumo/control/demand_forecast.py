"""The next half hour: the forecast, corrected by what has just been seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.calibration.fitting import Calibration, Fit
from sodta_sumo.control.state_estimate import Snapshot, StateEstimate
from sodta_sumo.converters.cells.disruption import disrupt
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.pairs import Pairs
from sodta_sumo.optimize.routing.problem import RoutingProblem

LOOKS_A_PERIOD, PERIODS_REMEMBERED = 4, 3
_CELL_PERIODS = 20_000  # cells times periods in the horizon: a small network can afford to look further
_HORIZON = (8, 20)  # periods, at least and at most
_FADING = 0.7  # of a correction, with each period ahead
_TRUST = 0.4  # the prior's spread, against that of planning: the last minutes are a small and noisy sample


class DemandForecast:
    def __init__(self, forecast: Forecast, options: GuidanceOptions, look_seconds: float) -> None:
        self._forecast, self._streets, self._look = forecast, forecast.streets, look_seconds
        self._period_steps = round(LOOKS_A_PERIOD * look_seconds / STEP)
        self.day, self._choices = forecast.pose(options)
        self._bias = 1 + options.forecast_error
        self._periods = int(np.clip(_CELL_PERIODS // self._streets.cells.count, *_HORIZON))
        fit = self._fit(forecast.clock, ())
        self._calibration = Calibration(
            self._streets.cells, fit, self._period_steps, self.day.precision, _TRUST
        )
        self._departures = forecast.others.departures.sum(1) + self.day.pairs.vehicles.sum(1)
        self._seen = self._expected = 0.0  # departures, with the older ones fading

    def clock(self, now: float) -> Clock:
        return Clock(now, self._period_steps, self._periods)

    def note(self, snapshot: Snapshot) -> None:
        """Follow how much more or less traffic there is than was forecast."""
        overlap = _overlap(snapshot.time - self._look, self._look, 1, self._forecast.clock)
        expected = float(overlap[0] @ self._departures)
        self._seen = 0.97 * self._seen + snapshot.departures.sum()
        self._expected = 0.97 * self._expected + self._bias * expected

    def problem(
        self, state: StateEstimate, incidents: Sequence[Incident], pairs: Pairs, unguided: Floats
    ) -> RoutingProblem:
        """The situation from now on, with `unguided` (cells,) vehicles present beside those of the pairs."""
        forecast, clock = self._forecast, self.clock(state.snapshots[-1].time)
        overlap, fading = self._overlap(clock), _FADING ** np.arange(clock.periods)[:, None]
        usual = forecast.error[
            forecast.clock.period_at(clock.begin + clock.period_seconds * np.arange(clock.periods))
        ]
        error = usual + fading * self._correct(state, incidents, usual[0])
        links = np.maximum(0, overlap @ forecast.others.links + fading * self._surprise(state))
        # Every way that was ever taken stays open, so that no vehicle is left in a cell without one.
        links += 0.01 * forecast.others.links.mean(0)
        counts = Counts(self._level * overlap @ forecast.others.departures, links)
        parameters = replace(
            self._calibration.fit, disruption=self._fit(clock, incidents).disruption
        ).parameters
        others = counts.commodity(self._streets.cells, clock, unguided)
        return RoutingProblem(
            self.day.rules, parameters, clock.period_steps, pairs, others, error, self.day.precision
        )

    def departing(self, clock: Clock) -> tuple[Ints, Pairs, Choices]:
        """The numbers of the pairs with vehicles within the horizon, those pairs, and their last plan."""
        choices, day = self._choices, self.day.pairs
        flows = self._level * self._overlap(clock) @ (day.vehicles[:, choices.pair] * choices.shares)
        paths = np.flatnonzero(flows.any(0))
        numbers, pair = np.unique(choices.pair[paths], return_inverse=True)
        near = replace(choices.take(paths), pair=pair).with_shares(flows[:, paths])
        return numbers, replace(day.take(numbers), vehicles=near.sum_by_pair(flows[:, paths])), near

    def adopt(self, clock: Clock, numbers: Ints, result: Choices) -> None:
        """Start the next update from this one's second period. The first pairs of `result` are `numbers`."""
        paths = np.flatnonzero((result.pair < len(numbers)) & (result.shares[1] > 0))
        offers = [(int(numbers[result.pair[path]]), result.paths.row(path)) for path in paths.tolist()]
        self._choices = choices = self._choices.extended(offers)[0]
        period = self._forecast.clock.period_at(floats([clock.begin + 1.5 * clock.period_seconds]))[0]
        choices.shares[period, np.isin(choices.pair, numbers)] = 0
        choices.shares[period, choices.find(offers)] = result.shares[1, paths]

    @property
    def _level(self) -> float:
        return self._bias * (self._seen + 100) / (self._expected + 100)

    def _overlap(self, clock: Clock) -> Floats:
        return _overlap(clock.begin, clock.period_seconds, clock.periods, self._forecast.clock)

    def _fit(self, clock: Clock, incidents: Sequence[Incident]) -> Fit:
        disruption = disrupt(self._streets, incidents, clock.begin, clock.steps)
        return Fit(self._forecast.diagrams, disruption, self._forecast.severity)

    def _correct(self, state: StateEstimate, incidents: Sequence[Incident], usual: Floats) -> Floats:
        """Calibrate on the last minutes. Return the error (cells,) that is left, beyond the usual.

        This is how a blockage that no lane's state shows is learnt, from the flow.
        """
        periods, correction = (len(state.snapshots) - 1) // LOOKS_A_PERIOD, np.zeros_like(usual)
        if periods:
            clock = Clock(state.snapshots[-1 - periods * LOOKS_A_PERIOD].time, self._period_steps, periods)
            measurements, present = state.recent(clock, LOOKS_A_PERIOD)
            sample = measurements.sample(self._streets, clock, present)
            self._calibration.prior = self._fit(clock, incidents)
            self._calibration.improve([sample], 6, 0.4)
            delay, flow = self._calibration.delays(sample).sum(0), sample.flow.sum(0)
            correction[: len(flow)] = (delay - flow * usual[: len(flow)]) / (flow + 20)
        return correction

    def _surprise(self, state: StateEstimate) -> Floats:
        """The unguided vehicles a period that each link has lately carried beyond the forecast."""
        recent = list(state.snapshots)[1:]
        seconds = len(recent) * self._look
        expected = (
            _overlap(state.snapshots[0].time, seconds, 1, self._forecast.clock)[0]
            @ self._forecast.others.links
        )
        counted = sum((snapshot.unguided_links for snapshot in recent), np.zeros_like(expected))
        return floats((counted - expected) * self._period_steps * STEP / (seconds + 360))


def _overlap(begin: float, seconds: float, periods: int, day: Clock) -> Floats:
    """The share of each of the day's periods (columns) that falls into each of these periods (rows)."""
    bounds = (begin + seconds * np.arange(periods + 1) - day.begin) / day.period_seconds
    return floats(np.diff(np.clip(bounds[:, None] - np.arange(day.periods), 0, 1), axis=0))
