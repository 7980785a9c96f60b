"""Guide by roadside signs alone: switch them, and divert the drivers who pass one and heed it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sodta_sumo.control.advice_limits import AdviceLimits
from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.signs.display import SignDisplay
from sodta_sumo.control.signs.sign_board import SignBoard
from sodta_sumo.control.signs.switching import Switching
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Route, Trip
from sodta_sumo.guidance.sign_log import SignLog
from sodta_sumo.guidance.signs import Detour, Sign
from sodta_sumo.simulation.process import refusals


class SignLoop:
    """Shows each sign's schedule. With a forecast it is a closed loop, and also answers a disruption."""

    def __init__(
        self,
        sumo: Any,
        drivers: Drivers,
        signs: Sequence[Sign],
        forecast: Forecast | None,
        options: GuidanceOptions,
        *,
        is_drawn: bool = False,
    ) -> None:
        """Signs that are `is_drawn` show in sumo-gui."""
        options = replace(options, avoid=(*options.avoid, *sorted(drivers.guidability.barred_edges)))
        roads = drivers.guidability.roads
        self._sumo = sumo
        self._drivers = drivers
        self._boards = [SignBoard(sumo, _within_limits(sign, options)) for sign in signs]
        self._display = SignDisplay(sumo, roads, signs) if is_drawn else None
        self._switching = Switching(sumo, drivers, forecast, options) if forecast and signs else None
        graph = self._switching.keeper.graph if self._switching else TurnGraph(roads)
        self._limits = AdviceLimits(graph, options, given_routes=())

        self._own_routes: dict[str, Route] = {}
        self._counts = {"rerouted": 0, "withheld": 0}
        self._now: float = sumo.simulation.getTime()
        self._switch()

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        self._now = self._sumo.simulation.getTime()
        self._drivers.step(_no_advice)
        if self._switching:
            self._switching.step(self._now)

        for board in self._boards:
            for vehicle in board.passers(self._drivers.guided):
                if board.showing:
                    with suppress(*refusals(self._sumo)):  # the user's script may have removed it
                        self._divert(vehicle, board, board.showing)
        self._switch()
        return True

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        shown = {board.sign.edge: board.log(self._now) for board in self._boards}
        return {
            **self._drivers.record(),
            **self._counts,
            **(self._switching.keeper.record() if self._switching else {}),
            **SignLog(shown, self._own_routes).content(),
        }

    def _switch(self) -> None:
        """Let each sign that may change show what it should."""
        for board in self._boards:
            if not board.may_change(self._now):
                continue
            wanted = board.sign.scheduled_at(self._now)
            if self._switching:
                wanted = self._switching.wanted(board.sign, wanted)
            if wanted != board.showing:
                board.show(self._now, wanted)
                if self._display:
                    self._display.show(board.sign, wanted)

    def _divert(self, vehicle: str, board: SignBoard, detour: Detour) -> None:
        """Offer a detour to a driver who has just passed its sign, if it is meant for him or her."""
        vehicles = self._sumo.vehicle
        present: Route = tuple(vehicles.getRoute(vehicle))
        place = vehicles.getRouteIndex(vehicle)
        route = detour.applied_to(present, place)
        if route is None:
            return
        if not self._limits.allows(self._drivers.guided[vehicle], route, place):
            self._counts["withheld"] += 1
            return
        if not self._drivers.offer(vehicle, present, route, place):
            return

        self._counts["rerouted"] += 1
        if self._switching:
            self._switching.keeper.note_rerouted(1)
        if tuple(vehicles.getRoute(vehicle)) != present:  # the driver may have declined
            self._own_routes.setdefault(vehicle, present)
            board.count_driver()


def _no_advice(trip: Trip, own: Route, due: float) -> Mapping[Route, float]:
    """Return the advice at departure. There is none, since nobody has a phone."""
    return {}


def _within_limits(sign: Sign, options: GuidanceOptions) -> Sign:
    """Return a sign without what these options forbid. A saved plan may have had laxer ones."""
    schedule = [message for message in sign.schedule if message.detour.own_edges.isdisjoint(options.avoid)]
    if options.max_sacrifice is not None:
        schedule = [message for message in schedule if message.sacrifice <= options.max_sacrifice]
    repertoire = [detour for detour in sign.repertoire if detour.own_edges.isdisjoint(options.avoid)]
    return replace(sign, schedule=tuple(schedule), repertoire=tuple(repertoire))
