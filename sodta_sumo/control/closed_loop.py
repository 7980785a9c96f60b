"""The closed loop: model-predictive control of the routes, at departure and under way."""

import logging
import math
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.control.demand_forecast import LOOKS_A_PERIOD, PERIODS_REMEMBERED, DemandForecast
from sodta_sumo.control.en_route import EnRoute, Group
from sodta_sumo.control.lane_incidents import LaneIncidents
from sodta_sumo.control.open_loop import OpenLoop
from sodta_sumo.control.state_estimate import Position, StateEstimate
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.ctm.arrays import Floats, Ints
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Route
from sodta_sumo.guidance.rounding import Rounding
from sodta_sumo.guidance.translation import plan_from
from sodta_sumo.optimize.routing.assign import assign
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.objective import StepOptions
from sodta_sumo.optimize.rprop import RpropOptions

_LOOK_SECONDS = 30.0  # about; a whole number of looks makes a control period
_REST = 200.0  # s for which a driver keeps a new route, unless an incident begins or ends
_STEP = StepOptions(
    stiffness=40 / STEP,
    reluctance=6 / STEP,
    doubt=0.08,
    generations=1,
    offer_periods=2,
    rprop=RpropOptions(7, 0.2, 0.5, 0.01, retreat=1.02),
)

log = logging.getLogger(__name__)


class ClosedLoop:
    def __init__(self, sumo: Any, departures: OpenLoop, forecast: Forecast, options: GuidanceOptions) -> None:
        self._sumo, self._departures, self._forecast, self._options = sumo, departures, forecast, options
        self._looks_an_update = max(1, round(options.control_period / _LOOK_SECONDS))
        self._look_seconds = options.control_period / self._looks_an_update
        self._state = StateEstimate(sumo, forecast.streets, LOOKS_A_PERIOD * PERIODS_REMEMBERED)
        self._lanes = LaneIncidents(sumo, forecast.streets.edges)
        self._demand = DemandForecast(forecast, options, self._look_seconds)
        self._en_route = EnRoute(forecast.streets, self._demand.day.rules, options.max_detour)
        self._standing, self._trips, self._rounding = (
            departures.plan,
            list(forecast.compliant.pairs),
            Rounding(),
        )
        self._with_own_routes = {
            t for t, s in zip(self._trips, self._demand.day.pairs.longest, strict=True) if s < 0
        }
        self._next_look, self._looks_left = sumo.simulation.getTime(), 0
        self._resting: dict[str, float] = {}  # until when each driver keeps a new route
        self._given_up: dict[str, set[Route]] = defaultdict(set)  # nobody is sent back to such a route
        self._prediction: tuple[Floats, Floats] | None = None  # times, and the vehicles expected at them
        self._updates: list[dict[str, Any]] = []

    def step(self, t: float = 0) -> bool:
        self._departures.step()
        now = self._sumo.simulation.getTime()
        if now >= self._next_look:
            missed = math.floor((now - self._next_look) / self._look_seconds)
            self._next_look += (1 + missed) * self._look_seconds
            self._look(now)
        return True

    def record(self) -> dict[str, object]:
        statuses = Counter(update["status"] for update in self._updates)
        return {
            **self._departures.record(),
            "rerouted": sum(update["rerouted"] for update in self._updates),
            "failed_updates": statuses["failed"],
            "late_updates": statuses["late"],
            "incidents_seen": self._lanes.seen,
            "updates": self._updates,
        }

    def _look(self, now: float) -> None:
        started, rerouted, status = time.monotonic(), 0, "idle"
        predicted = round(float(np.interp(now, *self._prediction)), 1) if self._prediction else None
        try:
            self._state.look(self._departures.guided)
            self._demand.note(self._state.snapshots[-1])
            self._looks_left -= 1
            if self._lanes.look(now):
                self._resting.clear()
                self._given_up.clear()
            elif self._looks_left > 0:
                return
            self._looks_left, self._prediction = self._looks_an_update, None
            if self._state.vehicles:
                rerouted = self._update(now, started + (self._options.update_time_limit or math.inf))
                status = "ok"
        except TimeoutError:
            status = "late"
        except Exception:  # whatever went wrong, the traffic must go on under the last good plan
            log.warning("The update at %g s failed; the last plan stays.", now, exc_info=True)
            status = "failed"
        vehicles = int(self._state.snapshots[-1].present.sum()) if self._state.snapshots else 0
        outcome = {"status": status, "vehicles": vehicles, "predicted": predicted, "rerouted": rerouted}
        self._updates.append({"time": now, "seconds": round(time.monotonic() - started, 3), **outcome})

    def _update(self, now: float, deadline: float) -> int:
        """Optimize over the horizon and apply the first period. Return the vehicles that were rerouted."""
        positions, clock = self._state.vehicles, self._demand.clock(now)
        groups: dict[Group, list[str]] = defaultdict(list)
        guided, unguided = self._departures.guided, self._state.snapshots[-1].present.copy()
        for vehicle, seen in sorted(positions.items()):
            if (trip := guided.get(vehicle)) and trip.vehicle_class in self._forecast.streets.classes:
                free = self._resting.get(vehicle, now) <= now and trip not in self._with_own_routes
                groups[self._en_route.group(trip, seen, free)].append(vehicle)
                unguided[seen.course.cells[seen.place]] -= 1
        numbers, departing, planned = self._demand.departing(clock)
        members = [(group, positions[names[0]].course, len(names)) for group, names in groups.items()]
        driving, current = self._en_route.pose(members, clock.periods)
        if not groups and not len(numbers):
            return 0
        problem = self._demand.problem(self._state, self._incidents(now), departing.joined(driving), unguided)
        step = replace(_STEP, altruism=float(self._options.adjoint), deadline=deadline)
        result = assign(problem, planned.joined(current), step)
        if time.monotonic() > deadline:
            raise TimeoutError
        middles = now + clock.period_seconds * (np.arange(clock.periods) + 0.5)
        self._prediction = middles, result.run.vehicles.sum(1) / clock.period_steps
        self._advise_departures(clock, numbers, departing.vehicles, result.choices)
        self._demand.adopt(clock, numbers, result.choices)
        return self._reroute(now, groups, result.choices, len(numbers))

    def _incidents(self, now: float) -> list[Incident]:
        announced = self._forecast.incidents if self._options.announce_incidents else ()
        covered = {incident.edge for incident in announced if incident.begin <= now}
        return [*announced, *(i for i in self._lanes.incidents(now) if i.edge not in covered)]

    def _advise_departures(self, clock: Clock, numbers: Ints, vehicles: Floats, choices: Choices) -> None:
        """Where planning confirmed no gain, only the pairs for which this update found one get advice."""
        trips, streets = [self._trips[number] for number in numbers], self._forecast.streets
        soon = np.arange(clock.periods) * clock.period_seconds < self._options.control_period
        advice = plan_from(trips, vehicles * soon[:, None], choices, streets, clock).pairs
        if not self._standing:
            usual = self._forecast.compliant.pairs
            advice = {
                trip: new for trip, new in advice.items() if not set(new.routes) <= set(usual[trip].routes)
            }
        self._departures.latest = Plan(clock.begin, clock.period_seconds, advice)

    def _reroute(self, now: float, groups: Mapping[Group, list[str]], choices: Choices, first: int) -> int:
        start, count = choices.pair_start, 0
        for pair, (group, vehicles) in enumerate(groups.items(), first):
            paths = range(start[pair], start[pair + 1])
            for vehicle in vehicles if group.free else ():
                seen = self._state.vehicles[vehicle]
                rests = [self._en_route.rest_of(choices.paths.row(path), seen) for path in paths]
                rest = self._rounding.choose(
                    rests, choices.shares[0, paths].tolist(), group.route[seen.edge :]
                )
                count += self._switch(now, vehicle, seen, rest)
        return count

    def _switch(self, now: float, vehicle: str, seen: Position, rest: Route) -> bool:
        steering, own = self._departures.steering, seen.course.route
        route = own[: seen.edge] + rest
        if route == own or route in self._given_up.get(vehicle, ()) or not steering.send(vehicle, rest):
            return False
        steering.take_over(vehicle)
        self._given_up[vehicle].add(own)
        self._resting[vehicle] = now + _REST
        return True
