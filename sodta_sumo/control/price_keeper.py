"""Keep the prices of the turns up to date: when to look at the traffic, and when to renew the tolls."""

import logging
import math
import time
from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.estimation.demand_level import differs
from sodta_sumo.control.estimation.observation import Observer
from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.live_prices import LivePrices, Outlook
from sodta_sumo.control.renewal import Renewal
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnCosts, TurnGraph
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.guidance.pricing import PricedDay

log = logging.getLogger(__name__)

Status = Literal["idle", "holding", "ok", "late", "failed"]


@dataclass
class _Update:
    """What control.json says about one control period. The names of the fields are its keys."""

    time: float  # s of simulation time
    seconds: float  # on the wall clock
    status: Status  # "holding" where the usual tolls were kept, and "ok" where they were renewed
    vehicles: int  # on the road, or waiting to be
    predicted: float | None  # that number, by the last renewal
    rerouted: int = 0


class PriceKeeper:
    """Watches the traffic, and says after each look what every turn costs.

    Attributes:
        graph: The turns.
        state: What is known of today's traffic.
    """

    def __init__(
        self, sumo: Any, drivers: Drivers, forecast: Forecast, strategy: Strategy, options: GuidanceOptions
    ) -> None:
        """Under the strategy `quickest`, the prices are the live times alone."""
        if not options.announce_incidents:  # the forecast of an open-loop study holds them
            forecast = replace(forecast, incidents=())
        now = sumo.simulation.getTime()
        self._strategy = strategy
        self._options = options

        self.graph = TurnGraph(drivers.guidability.roads)
        self._day = UsualDay(forecast, self.graph, options)
        self.state = TrafficState(
            now, Observer(sumo, drivers, options.observe), self.graph, self._day, options
        )
        self._renewal = Renewal(self.graph, self._day, self.state, options)

        is_app = strategy is Strategy.QUICKEST
        self._usual = Outlook.empty_streets(self.graph) if is_app else Outlook.of(self._day.priced, self._day)
        self._prices = LivePrices(self.graph, self.state, self._usual)

        self._next_look = now
        self._next_update = now
        self._renewed: PricedDay | None = None  # unless the usual tolls hold
        self._distrusted = 0
        self._updates: list[_Update] = []

    def step(self, now: float) -> TurnCosts | None:
        """Return new costs if a look at the traffic is due. Call it after every step of SUMO."""
        self.state.observer.step()
        if now < self._next_look:
            return None

        self._next_look = now + min(TUNING.look_seconds, self._options.control_period)
        has_incident_changed = self.state.look(now)
        if has_incident_changed or now >= self._next_update:
            self._next_update = now + self._options.control_period
            self._update(now)
        return self._prices.now(has_tolls=self._has_tolls)

    def note_rerouted(self, drivers: int) -> None:
        """Log with the last update that so many more drivers were advised another route."""
        self._updates[-1].rerouted += drivers

    def record(self) -> dict[str, object]:
        """Return what control.json says about the traffic and the updates."""
        statuses = Counter(update.status for update in self._updates)
        return {
            "failed_updates": statuses["failed"],
            "late_updates": statuses["late"],
            "holding_updates": statuses["holding"],
            "distrusted_updates": self._distrusted,
            **self.state.counts,
            "updates": [asdict(update) for update in self._updates],
        }

    @property
    def _has_tolls(self) -> bool:
        """Whether the prices hold tolls now.

        The model knows no lock, and its tolls can spread one. So they are dropped while the streets are
        locked, except under `feedback`, whose tolls have beaten the live times alone in planning's race.
        """
        if self._strategy is Strategy.QUICKEST or not self._options.adjoint:
            return False
        return self._strategy is Strategy.FEEDBACK or not self.state.is_locked

    def _update(self, now: float) -> None:
        """Check the last prediction, renew the tolls if traffic departs from the forecast, and log both."""
        started = time.monotonic()
        vehicles = self.state.total()
        predicted = round(self._renewed.vehicles_at(now), 1) if self._renewed else None
        is_underrated = predicted is not None and vehicles > predicted and self._differs(vehicles, predicted)
        self._prices.trusts_outlook = not is_underrated
        if is_underrated:
            self._distrusted += 1

        status: Status
        if not self.state.sightings:
            status = "idle"
        elif self._departs_from_forecast(now, vehicles):
            status = self._renew(now, deadline=started + (self._options.update_time_limit or math.inf))
        else:
            status = "holding"
            self._renewed = None
            self._prices.outlook = self._usual

        seconds = round(time.monotonic() - started, 3)
        self._updates.append(_Update(now, seconds, status, round(vehicles), predicted))

    def _departs_from_forecast(self, now: float, vehicles: float) -> bool:
        """Return whether the usual tolls no longer hold, for a strategy that would use new ones now."""
        if self._strategy is Strategy.QUICKEST:
            return False
        if self.state.is_disrupted:
            return True
        usual_vehicles = self._day.priced.vehicles_at(now)
        is_unusual = self.state.level.is_unusual or self._differs(vehicles, usual_vehicles)
        return self._strategy.reroutes_everybody and is_unusual

    def _differs(self, vehicles: float, expected: float) -> bool:
        """Return whether an estimate of all vehicles clearly differs, given how few may be in sight."""
        return differs(self.state.in_sight * vehicles, self.state.in_sight * expected)

    def _renew(self, now: float, deadline: float) -> Status:
        """Renew the tolls, unless that fails or `time.monotonic` passes the deadline."""
        try:
            renewed = self._renewal.run()
        except Exception:  # whatever went wrong, the traffic must go on, at the live times and the last tolls
            log.warning("The update at %g s failed; the last tolls stay.", now, exc_info=True)
            return "failed"
        if time.monotonic() > deadline:
            return "late"
        self._renewed = renewed
        self._prices.outlook = Outlook.of(renewed, self._day)
        return "ok"
