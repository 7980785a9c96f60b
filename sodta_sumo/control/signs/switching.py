"""The closed loop of the signs: keep to the schedule, and depart from it only to answer a disruption."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.price_keeper import PriceKeeper
from sodta_sumo.control.signs.detour_costs import gains_of, sacrifices_of
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnCosts
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.guidance.signs import LEAST_SECONDS, Detour, Sign

_HOUR = 3600  # s
# A message cannot be taken back for minutes, so it must gain more than advice to one driver.
_LEAST_GAIN = 20.0  # s of each driver's gain, which are taken for an error of the prices
_LEAST_WORTH = 1800.0  # s that they must save together; a side street that stalls on any day promises less
# SUMO has checked the schedule, and live prices are rough. So a scheduled message gives way only to one that
# is worth so many times as much, and that has no fewer than this part of its drivers.
_SCHEDULES_WEIGHT = 2.0


class Switching:
    """Watches the traffic, and says what each sign should show.

    Attributes:
        keeper: What observes the traffic and prices the turns.
    """

    def __init__(self, sumo: Any, drivers: Drivers, forecast: Forecast, options: GuidanceOptions) -> None:
        self.keeper = PriceKeeper(sumo, drivers, forecast, Strategy.SIGNS, options)
        self._max_sacrifice = options.max_sacrifice
        self._costs = TurnCosts.steady(self.keeper.graph.free_flow)
        self._answers: dict[tuple[str, Detour | None], Detour | None] = {}  # since the last look

    def step(self, now: float) -> None:
        """Look at the traffic if that is due. Call it after every step of SUMO."""
        costs = self.keeper.step(now)
        if costs is not None:
            state = self.keeper.state
            closed = self.keeper.graph.into(state.signed | state.lanes.closed_to(CAR))
            self._costs = costs._replace(price=costs.price + TUNING.closed_seconds * closed)
            self._answers.clear()

    def wanted(self, sign: Sign, scheduled: Detour | None) -> Detour | None:
        """Return what a sign should show, whose schedule has this detour now, or none."""
        if not self.keeper.state.is_disrupted:
            return scheduled
        if (sign.edge, scheduled) not in self._answers:
            self._answers[sign.edge, scheduled] = self._answer(sign, scheduled)
        return self._answers[sign.edge, scheduled]

    def _answer(self, sign: Sign, scheduled: Detour | None) -> Detour | None:
        """Return the best detour round a disruption, or the scheduled one unless that is clearly worse."""
        to_beat = _LEAST_WORTH
        ways_round = [detour for detour in sign.repertoire if self._disruptions_avoided(detour) > 0]
        if scheduled:
            [worth] = self._worth_of([scheduled])
            if worth <= 0 and self._disruptions_avoided(scheduled) < 0:
                scheduled = None
            else:
                to_beat += _SCHEDULES_WEIGHT * max(worth, 0)
                fewest = scheduled.drivers_per_hour / _SCHEDULES_WEIGHT
                ways_round = [detour for detour in ways_round if detour.drivers_per_hour >= fewest]
        if not ways_round:
            return scheduled

        worths = self._worth_of(ways_round)
        if self._max_sacrifice is not None:
            worths[sacrifices_of(ways_round, self.keeper.graph, self._costs) > self._max_sacrifice] = 0
        return ways_round[worths.argmax()] if worths.max() > to_beat else scheduled

    def _worth_of(self, detours: Sequence[Detour]) -> Floats:
        """Return the seconds (detours,) that each would save all drivers, if shown for the least time."""
        drivers = floats([self._drivers_of(detour) for detour in detours])
        gains = gains_of(detours, self.keeper.graph, self._costs) - _LEAST_GAIN

        # A sign sends all of its drivers at once, and no price yet shows the queue that they will make.
        lanes = floats([self._fewest_lanes(detour) for detour in detours])
        queue_seconds = (TUNING.herding_seconds * drivers / lanes - LEAST_SECONDS).clip(min=0)
        return floats(drivers * (gains - queue_seconds))

    def _drivers_of(self, detour: Detour) -> float:
        """Return who would take a detour in the least time: the usual number, if so many pass now."""
        state = self.keeper.state
        passing_per_second = state.live.flow[self.keeper.graph.on([detour.way[0]])].sum() / state.in_sight
        return LEAST_SECONDS * min(detour.drivers_per_hour / _HOUR, float(passing_per_second))

    def _fewest_lanes(self, detour: Detour) -> float:
        """Return the lanes of the narrowest turn that a detour has, and its usual way lacks."""
        graph = self.keeper.graph
        own_turns = np.setdiff1d(graph.along(detour.way), graph.along(detour.usual))
        return float(graph.lanes[own_turns].min())

    def _disruptions_avoided(self, detour: Detour) -> int:
        state = self.keeper.state
        return state.disruptions_on(detour.usual) - state.disruptions_on(detour.way)
