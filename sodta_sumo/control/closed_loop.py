"""The closed loop: the plan's shares at departure, and then the cheapest route at the live prices."""

from dataclasses import replace
from typing import Any

from sodta_sumo.control.advice_limits import AdviceLimits
from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.price_keeper import PriceKeeper
from sodta_sumo.control.rerouting import Rerouting
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.policy import Policy


class ClosedLoop:
    """Runs any strategy. That says who is reconsidered: everybody, or those who head for a disruption."""

    def __init__(
        self, sumo: Any, drivers: Drivers, plan: Plan, forecast: Forecast, options: GuidanceOptions
    ) -> None:
        options = replace(options, avoid=(*options.avoid, *sorted(drivers.guidability.barred_edges)))
        strategy = forecast.strategy_of(plan)
        self._sumo = sumo
        self._drivers = drivers
        self._policy = Policy(plan, options)
        self._keeper = PriceKeeper(sumo, drivers, forecast, strategy, options)

        graph = self._keeper.graph
        limits = AdviceLimits(graph, options, forecast.routes)
        self._rerouting = Rerouting(
            drivers, self._keeper.state, graph, limits, is_for_everybody=strategy.reroutes_everybody
        )

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        now = self._sumo.simulation.getTime()
        state = self._keeper.state
        newcomers = self._drivers.step(self._policy.advise)

        costs = self._keeper.step(now)
        if costs is None:
            sightings = state.observer.sight(newcomers)
        else:
            self._rerouting.reprice(costs)
            due = self._rerouting.due(now)
            sightings = {name: state.sightings[name] for name in due if name in state.sightings}

        rerouted_before = self._rerouting.counts["rerouted"]
        self._rerouting.reconsider(now, sightings)
        self._keeper.note_rerouted(self._rerouting.counts["rerouted"] - rerouted_before)
        return True

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        return {**self._drivers.record(), **self._rerouting.counts, **self._keeper.record()}
