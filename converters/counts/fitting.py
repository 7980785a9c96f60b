"""Fit flows to the counts, try them in SUMO, and fit again with what SUMO showed."""

import logging
from dataclasses import dataclass

import numpy as np
from lxml import etree

from sodta_sumo.converters.counts.entropy import Problem
from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.measuring import Measurement, counted_times
from sodta_sumo.converters.counts.sampling import Car, draw_cars, route_file
from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.maps.car_graph import Floats
from sodta_sumo.converters.maps.trial import Trial

logger = logging.getLogger(__name__)

GOOD_GEH = 5.0
VEHICLE_TYPE = "counted_car"

_ROUNDS, _ROUNDS_WHILE_LOCKED = 4, 8
_ENOUGH = 0.95  # of the counts, met, to stop early
_DRAIN = 600.0  # s that a trial runs on after the last count
_JUNCTION = 5.0  # s for each edge, until SUMO has shown better
_GUESSED, _LEARNT = 1.5, 20.0  # firmness of a limit from the kind of junction, and of one that SUMO showed
_HEADROOM = 0.95  # of what an overloaded gate passed, is its limit
_DEEPEST_CUT = 0.4  # of what it was given; a gate in a locked street passes nothing, and says little
_THINNING = 0.8  # of the whole demand, for each round that still locks after the usual ones
_SHORTEST_TIMED = 50.0  # m; on a shorter edge, the junction before it decides the speed
_SLOWER, _NOTICEABLE = 1.5, 15.0  # two times differ if one is so many times the other, and so many s longer
_MOST_NUDGE = 2.5  # GEH by which speeds may move a target


@dataclass(frozen=True)
class Fit:
    problem: Problem
    flows: Floats  # [route, period]
    cars: list[Car]
    measurement: Measurement
    edge_times: Floats  # [edge, period], s

    @property
    def met(self) -> float:
        return float(np.mean(self.measurement.geh < GOOD_GEH))

    @property
    def missing_time(self) -> Floats:
        """By count: the edge's time by its speed, less that in SUMO. 0 if they are close, nan if unknown."""
        layout = self.problem.layout
        lengths = np.array(
            [layout.graph.roads.edges[site.passages[0][-1]][0].length for site in layout.sites]
        )
        counted = np.where(lengths >= _SHORTEST_TIMED, lengths, np.nan)[layout.site] / layout.speed
        measured = self.measurement.site_times()
        shorter, longer = np.minimum(counted, measured), np.maximum(counted, measured)
        return np.asarray(
            (counted - measured) * (longer > np.maximum(_SLOWER * shorter, shorter + _NOTICEABLE))
        )

    @property
    def speeds_missed(self) -> float:
        """The share of the counts with a speed at which SUMO's is far from it."""
        known = self.missing_time[~np.isnan(self.missing_time)]
        return np.count_nonzero(known) / max(len(known), 1)

    def badness(self) -> tuple[int, float]:
        seen = self.measurement
        misfit = seen.geh.clip(max=2 * GOOD_GEH).mean() / GOOD_GEH + 2 * (1 - self.met)
        return seen.teleports * seen.is_locked, float(misfit + seen.excess_share + self.speeds_missed)


def fit_counts(layout: Layout, trial: Trial, vehicle_type: str, limits: Limits, seed: int) -> Fit:
    """The best of a few rounds. One that locks up is the best only if all do."""
    end, types = layout.bounds[-1] + _DRAIN, [etree.Element("vType", id=VEHICLE_TYPE)]
    others = Measurement(layout, [], trial.run([], end), end).others
    counted = counted_times(layout)
    times = expected = np.where(counted > 0, counted, layout.graph.free_time[:, None] + _JUNCTION)
    most = np.outer(layout.capacity, layout.lengths)
    firmness, nudges = np.full(most.shape, _GUESSED), np.zeros(len(others))
    delays = np.zeros(times.shape)
    fits: list[Fit] = []
    for number in range(_ROUNDS_WHILE_LOCKED):
        targets = (layout.vehicles + nudges - others).clip(0) * _THINNING ** max(number + 1 - _ROUNDS, 0)
        problem = Problem(layout, layout.shares(times), delays, targets, most, firmness)
        flows = problem.solve(problem.prior())
        limits.check_vehicles("--counts", flows.sum())
        cars = draw_cars(layout, flows, trial.folder, seed)
        seen = Measurement(
            layout, cars, trial.run([*types, *route_file(layout, cars, vehicle_type)], end), end
        )
        fits.append(fit := Fit(problem, flows, cars, seen, seen.edge_times(times)))
        logger.info(
            "Fit %d to the counts: %d cars meet %.0f%% of them.", number + 1, len(cars), 100 * fit.met
        )
        is_good = fit.met >= _ENOUGH and not seen.overloaded.any() and fit.speeds_missed <= 1 - _ENOUGH
        if not min(fits, key=Fit.badness).measurement.is_locked and (is_good or len(fits) >= _ROUNDS):
            break
        most, firmness = _learnt_limits(fit)
        # A jam that the new limits remove must not make the next cars set out earlier.
        times = np.minimum(fit.edge_times, 2 * times + 60)
        delays = np.mean([(fit.edge_times - expected).clip(0) for fit in fits], axis=0)
        others, nudges = seen.others, _nudged(nudges, fit)
    return min(fits, key=Fit.badness)


def _learnt_limits(fit: Fit) -> tuple[Floats, Floats]:
    """Limit each overloaded gate to what it passed, so that other routes meet the counts.

    In its other periods it is held to that too, or to what it passed then if that is more.
    """
    problem, seen, lengths = fit.problem, fit.measurement, fit.problem.layout.lengths
    served, given = seen.served / lengths, problem.layout.gates @ fit.flows / lengths
    passed = np.maximum(served, np.c_[served[:, 1:], served[:, -1]])  # cars pass after they set out
    rates = _HEADROOM * np.maximum(passed, _DEEPEST_CUT * given)
    best = (rates * seen.overloaded).max(axis=1, keepdims=True)
    limits = np.where(seen.overloaded, rates, np.maximum(best, served)) * lengths
    return np.where(best > 0, limits, problem.limits), np.where(best > 0, _LEARNT, problem.firmness)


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
