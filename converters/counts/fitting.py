"""Fit flows to the counts, try them in SUMO, and fit again with what SUMO showed."""

from collections.abc import Mapping

import numpy as np
from lxml import etree

from sodta_sumo.converters.counts.entropy import Problem
from sodta_sumo.converters.counts.fit import VEHICLE_TYPE, Fit
from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.measuring import Measurement, counted_times
from sodta_sumo.converters.counts.sampling import draw_cars, route_file
from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.maps.car_graph import Floats
from sodta_sumo.converters.maps.trial import Trial

_PILOTS, _PILOT = 4, 1800.0  # the most trials of the busiest time alone, and its length in s
_ROUNDS, _ROUNDS_WHILE_LOCKED = 3, 7  # trials of all the time
_ENOUGH, _SLIGHT = 0.9, 0.1  # a round is the last if it meets this share, with at most this excess share
_DRAIN = 300.0  # s that a trial runs on after its last departure
_JUNCTION = 5.0  # s for each edge, until SUMO has shown better
_GUESSED, _LEARNT = 1.5, 20.0  # firmness of a limit from the kind of junction, and of one that SUMO showed
_HEADROOM = 0.9  # of what an overloaded gate passed, is its limit
_DEEPEST_CUT = 0.3  # of what it was given; a gate in a locked street passes nothing, and says little
_AS_BUSY = 0.7  # of an overloaded period's traffic; in periods with more, the gate is limited too
_MOST_GROWTH, _FEW = 3.0, 0.02  # an origin may grow to so many times its first flow, plus so many cars/s
_THINNING = 0.8  # of the whole demand, for each round that still locks after the usual ones
_MOST_NUDGE = 2.5  # GEH by which speeds may move a target


def fit_counts(layout: Layout, trial: Trial, vehicle_type: str, limits: Limits, seed: int) -> Fit:
    """The best of a few rounds. One that locks up is the best only if all do.

    Short pilots come first. They find the overloaded turns before their queues have spread everywhere.
    """
    fitter, fits = _Fitter(layout, trial, vehicle_type, limits, seed), []
    everything = slice(0, len(layout.lengths))
    for _ in range(_PILOTS if layout.lengths.sum() > 1.5 * _PILOT else 0):
        busiest = _busiest_periods(layout)
        fitter.learn(pilot := fitter.attempt(busiest), busiest)
        if pilot.measurement.excess_share <= _SLIGHT / 2:
            break
    for number in range(1, _ROUNDS_WHILE_LOCKED + 1):
        fits.append(fit := fitter.attempt(everything, _THINNING ** max(number - _ROUNDS, 0)))
        is_good = min(fit.met, 1 - fit.speeds_missed) >= _ENOUGH and fit.measurement.excess_share <= _SLIGHT
        if not min(fits, key=Fit.badness).measurement.is_locked and (is_good or number >= _ROUNDS):
            break
        fitter.learn(fit, everything)
        fitter.nudges = _nudged(fitter.nudges, fit)
    return min(fits, key=Fit.badness)


class _Fitter:
    """Holds what the trials so far have shown."""

    def __init__(self, layout: Layout, trial: Trial, vehicle_type: str, limits: Limits, seed: int) -> None:
        self._layout, self._trial, self._limits = layout, trial, limits
        self._vehicle_type, self._seed = vehicle_type, seed
        end = layout.bounds[-1]
        self._others = Measurement(layout, [], trial.run([], end), end).others
        counted = counted_times(layout)
        self._expected = np.where(counted > 0, counted, layout.graph.free_time[:, None] + _JUNCTION)
        self._times = self._expected
        self._delays: list[Floats] = []  # of each trial, beyond the expected times
        self._most = np.outer(layout.capacity, layout.lengths)
        self._firmness = np.full(self._most.shape, _GUESSED)
        self.nudges = np.zeros(len(self._others))  # cars, by count

    def attempt(self, periods: slice, share: float = 1.0) -> Fit:
        """Fit all periods to `share` of the counts, and try the cars of `periods`."""
        layout = self._layout
        targets = (layout.vehicles + self.nudges - self._others).clip(0) * share
        delays = np.sum([np.zeros(self._times.shape), *self._delays], axis=0) / max(len(self._delays), 1)
        problem = Problem(layout, layout.shares(self._times), delays, targets, self._most, self._firmness)
        flows = problem.solve(problem.prior())
        self._limits.check_vehicles("--counts", flows.sum())
        tried = np.zeros(flows.shape)
        tried[:, periods] = flows[:, periods]
        cars = draw_cars(layout, tried, self._trial.folder, self._seed)
        demand = [etree.Element("vType", id=VEHICLE_TYPE), *route_file(layout, cars, self._vehicle_type)]
        end = layout.bounds[periods.stop] + _DRAIN
        seen = Measurement(layout, cars, self._trial.run(demand, end, self._begin(periods)), end)
        return Fit(problem, flows, cars, seen, seen.edge_times(self._times))

    def learn(self, fit: Fit, periods: slice) -> None:
        if not self._delays:
            self._hold_entrances(fit)
        self._limit_overloaded(fit)
        delays = fit.edge_times - self._expected
        untried = np.ones(len(self._layout.lengths), dtype=bool)
        untried[periods] = False
        delays[:, untried] = delays[:, periods].mean(axis=1, keepdims=True)
        self._delays.append(delays.clip(0))
        # A jam that the new limits remove must not make the next cars set out earlier.
        self._times = (self._expected + delays).clip(0, 1.5 * self._times + 20)

    def _begin(self, periods: slice) -> Mapping[str, str]:
        is_late = periods.start > 0 and "load-state" not in self._trial.files
        return {"begin": format_time(np.floor(self._layout.bounds[periods.start]))} if is_late else {}

    def _hold_entrances(self, fit: Fit) -> None:
        """Without this, a count behind a bottleneck would be met by trips that begin just past it."""
        layout = self._layout
        most = _MOST_GROWTH * (layout.gates @ fit.flows) + _FEW * layout.lengths
        most[: len(layout.graph.turns)] = np.inf
        self._firmness = np.where(most < self._most, _LEARNT, self._firmness)
        self._most = np.minimum(self._most, most)

    def _limit_overloaded(self, fit: Fit) -> None:
        """Limit each overloaded gate to what it passed, so that other routes meet the counts.

        The first overloaded period tells the most, since later ones are starved by other queues. Its limit
        holds in all periods that are about as busy, unless the gate passed more in them.
        """
        layout, seen = self._layout, fit.measurement
        served, given = seen.served / layout.lengths, layout.gates @ fit.flows / layout.lengths
        traffic = fit.flows.sum(axis=0) / layout.lengths
        self._most, self._firmness = self._most.copy(), self._firmness.copy()
        for gate in np.flatnonzero(seen.overloaded.any(axis=1)):
            first = int(seen.overloaded[gate].argmax())
            passed = served[gate, first : first + 2].max()  # cars pass after they set out
            rate = _HEADROOM * np.clip(passed, _DEEPEST_CUT * given[gate, first], given[gate, first])
            held = seen.overloaded[gate] | (traffic >= _AS_BUSY * traffic[first])
            self._most[gate, held] = (np.maximum(rate, _HEADROOM * served[gate]) * layout.lengths)[held]
            self._firmness[gate, held] = _LEARNT


def _busiest_periods(layout: Layout) -> slice:
    """The run of periods, about as long as a pilot, in which the most is counted."""
    middles = (layout.bounds[:-1] + layout.bounds[1:]) / 2
    rates = (layout.vehicles / layout.hours) @ (
        (layout.begin[:, None] <= middles) & (middles < layout.end[:, None])
    )
    ends = np.searchsorted(layout.bounds, layout.bounds + 0.9 * _PILOT)
    runs = [slice(start, int(end)) for start, end in enumerate(ends) if end < len(layout.bounds)]
    return max(runs, key=lambda run: rates[run].mean())


def _nudged(nudges: Floats, fit: Fit) -> Floats:
    """Move the targets by the cars that the measured speeds say stood in a queue, and SUMO's do not.

    A count in a queue is what got through, not what came. By Little's law, the cars that stood there are
    the flow times the missing time. An interval needs only those that are new in it.
    """
    layout = fit.problem.layout
    standing = np.nan_to_num(fit.missing_time) * layout.vehicles / (layout.end - layout.begin)
    earlier = np.where(np.diff(layout.site, prepend=-1) == 0, np.roll(standing, 1), 0)
    bound = _MOST_NUDGE * np.sqrt(layout.vehicles * layout.hours)
    return np.asarray((nudges + standing - earlier).clip(-bound, bound))
