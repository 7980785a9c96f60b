"""The closed loop: when to look at the traffic, whose route to reconsider, and when to renew the tolls."""

import logging
import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sodta_sumo.control.advice_limits import AdviceLimits
from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.estimation.demand_level import differs
from sodta_sumo.control.estimation.observation import Observer, Sighting
from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.live_prices import LivePrices, Outlook
from sodta_sumo.control.renewal import Renewal
from sodta_sumo.control.rerouting import Rerouting
from sodta_sumo.control.tuning import TUNING, ControlTuning
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.policy import Policy
from sodta_sumo.guidance.pricing import PricedDay

log = logging.getLogger(__name__)


class ClosedLoop:
    """Starts each driver on the plan's route, and moves him or her to a cheaper one at the live prices.

    The plan's strategy says who is reconsidered: everybody, or only those who head for a disruption.
    """

    def __init__(
        self,
        sumo: Any,
        drivers: Drivers,
        plan: Plan,
        forecast: Forecast,
        options: GuidanceOptions,
        tuning: ControlTuning = TUNING,
    ) -> None:
        options = replace(options, avoid=(*options.avoid, *sorted(drivers.guidability.barred_edges)))
        if not options.announce_incidents:  # the forecast of an open-loop study holds them
            forecast = replace(forecast, incidents=())
        now = sumo.simulation.getTime()
        self._sumo = sumo
        self._drivers = drivers
        self._strategy = forecast.strategy_of(plan)
        self._policy = Policy(plan, options)
        self._options = options
        self._tuning = tuning

        graph = TurnGraph(drivers.guidability.roads)
        self._day = day = UsualDay(forecast, graph, options, tuning)
        self._observer = observer = Observer(sumo, drivers, options.observe)
        self._state = state = TrafficState(now, observer, graph, day, options, tuning)
        self._renewal = Renewal(graph, day, state, options, tuning)

        is_app = self._strategy is Strategy.QUICKEST
        self._usual = Outlook.empty_streets(graph) if is_app else Outlook.of(day.priced, day, tuning)
        self._prices = LivePrices(graph, state, self._usual, float(options.adjoint and not is_app), tuning)
        limits = AdviceLimits(graph, options, forecast.routes)
        self._rerouting = Rerouting(
            drivers, state, graph, limits, tuning, is_for_everybody=self._strategy.reroutes_everybody
        )

        self._next_look = now
        self._next_update = now
        self._renewed: PricedDay | None = None  # unless the usual tolls hold
        self._distrusted = 0
        self._updates: list[dict[str, Any]] = []

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        now = self._sumo.simulation.getTime()
        newcomers = self._drivers.step(self._policy.advise)
        self._observer.step()
        if now >= self._next_look:
            self._next_look = now + min(self._tuning.look_seconds, self._options.control_period)
            self._look(now)
            in_sight = self._state.sightings
            self._reconsider(
                now, {name: in_sight[name] for name in self._rerouting.due(now) if name in in_sight}
            )
        elif newcomers:
            self._reconsider(now, self._observer.sight(newcomers))
        return True

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        statuses = Counter(update["status"] for update in self._updates)
        return {
            **self._drivers.record(),
            **self._rerouting.counts,
            "failed_updates": statuses["failed"],
            "late_updates": statuses["late"],
            "holding_updates": statuses["holding"],
            "distrusted_updates": self._distrusted,
            **self._state.counts,
            "updates": self._updates,
        }

    def _look(self, now: float) -> None:
        """Observe the traffic, renew the tolls if that is due, and price the turns."""
        has_incident_changed = self._state.look(now)
        if has_incident_changed or now >= self._next_update:
            self._next_update = now + self._options.control_period
            self._update(now)
        self._rerouting.reprice(self._prices.now())

    def _reconsider(self, now: float, sightings: Mapping[str, Sighting]) -> None:
        """Reconsider the routes of some drivers, and log the changes with the last update."""
        before = self._rerouting.counts["rerouted"]
        self._rerouting.reconsider(now, sightings)
        self._updates[-1]["rerouted"] += self._rerouting.counts["rerouted"] - before

    def _update(self, now: float) -> None:
        """Check the last prediction, renew the tolls if traffic departs from the forecast, and log both."""
        started = time.monotonic()
        vehicles = self._state.total()
        predicted = round(self._renewed.vehicles_at(now), 1) if self._renewed else None
        is_underrated = predicted is not None and vehicles > predicted and self._differs(vehicles, predicted)
        self._prices.trusts_outlook = not is_underrated
        self._distrusted += is_underrated

        if not self._state.sightings:
            status = "idle"
        elif self._departs_from_forecast(now, vehicles):
            status = self._renew(now, started + (self._options.update_time_limit or math.inf))
        else:
            status = "holding"
            self._renewed = None
            self._prices.outlook = self._usual

        self._updates.append(
            {
                "time": now,
                "seconds": round(time.monotonic() - started, 3),
                "status": status,
                "vehicles": round(vehicles),
                "predicted": predicted,
                "rerouted": 0,
            }
        )

    def _departs_from_forecast(self, now: float, vehicles: float) -> bool:
        """Return whether the usual tolls no longer hold, for a strategy that would use new ones now."""
        if self._strategy is Strategy.QUICKEST:
            return False
        if self._state.is_disrupted:
            return True
        is_unusual = self._state.level.is_unusual or self._differs(
            vehicles, self._day.priced.vehicles_at(now)
        )
        return self._strategy.reroutes_everybody and is_unusual

    def _differs(self, vehicles: float, expected: float) -> bool:
        in_sight = self._state.in_sight
        return differs(in_sight * vehicles, in_sight * expected, self._tuning)

    def _renew(self, now: float, deadline: float) -> str:
        """Renew the tolls, unless that fails or `time.monotonic` passes the deadline. Return the status."""
        try:
            renewed = self._renewal.run()
        except Exception:  # whatever went wrong, the traffic must go on, at the live times and the last tolls
            log.warning("The update at %g s failed; the last tolls stay.", now, exc_info=True)
            return "failed"
        if time.monotonic() > deadline:
            return "late"
        self._renewed = renewed
        self._prices.outlook = Outlook.of(renewed, self._day, self._tuning)
        return "ok"
