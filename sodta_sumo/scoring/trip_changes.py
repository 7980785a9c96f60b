"""Tell how a vehicle's trip differs between two runs, and whether SUMO or guidance made it so.

SUMO picks and draws much as it runs: the edges of a trip between districts, a route from a distribution, a
new destination at a rerouter. It may decide otherwise in another arm, which is no fault of guidance.
"""

from collections.abc import Collection
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from sodta_sumo.converters.files.values import number_of
from sodta_sumo.converters.network.roads import Roads, read_roads
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.sign_log import SignLog
from sodta_sumo.scoring.sign_audit import detours_passed, is_explained
from sodta_sumo.simulation.definitions import Definition, Definitions, Edges, TripEnd, elements_of
from sodta_sumo.simulation.outputs.drives import Drive
from sodta_sumo.simulation.outputs.trips import TripInfo

# SUMO's devices, as tripinfo.xml names them.
_SET_THE_ROUTE = frozenset({"routing", "stationfinder", "taxi"})
_SET_THE_END = frozenset({"stationfinder", "taxi"})


class Change(Enum):
    """How a trip differs from that in the baseline. Each value follows a count of vehicles in a sentence."""

    ENDS_DRAWN = "got other ends from SUMO"
    POSITION_MATCHED = "got a neighbouring edge for their coordinates"
    STARTED_ELSEWHERE = "started elsewhere than in the baseline"
    ENDED_ELSEWHERE = "ended elsewhere than in the baseline"
    LEFT_FIXED_ROUTE = "left a fixed route without being guided"
    PASSED_NO_SIGN = "took a detour that no sign showed them"
    MISSED_STOP = "missed a stop"
    MISSED_VIA = "missed a street that it had to pass"
    CUT_CIRCUIT = "cut a circuit short"

    @property
    def is_fault(self) -> bool:
        """Whether this is a change that only guidance can have made, and must never make."""
        return self not in (Change.ENDS_DRAWN, Change.POSITION_MATCHED)


class Journey(NamedTuple):
    """All that one run's files say about one vehicle."""

    trip: TripInfo
    drive: Drive
    is_compliant: bool
    via: Collection[str]  # the edges that it had to pass


class TripJudge:
    """Judges the trips of one scenario, knowing from its files what they leave to SUMO."""

    def __init__(self, scenario: Scenario) -> None:
        self._net_file = scenario.net_file
        self._definitions = Definitions()
        self._zones = Roads()  # of the additional files; the network has the junctions
        self._rerouter_edges: set[str] = set()

        for element in elements_of(scenario):
            self._definitions.read(element)
            if element.tag == "taz":
                self._zones.read(element)
            elif element.tag == "rerouter" and number_of(element, "probability", 1) > 0:
                self._rerouter_edges.update(element.get("edges", "").replace(";", " ").split())

    def change(self, before: Journey, after: Journey) -> Change | None:
        """Return how a vehicle's trip in an arm differs from its trip in the baseline.

        None means that the trip is the same, even if it took another way that it was free to take.
        """
        has_same_ends = _ends(before) == _ends(after)
        if has_same_ends and before.drive.route == after.drive.route:
            return None

        definition = self._definitions.of_vehicle(before.trip.vehicle)
        if definition is None:
            if not after.is_compliant:  # SUMO made this vehicle itself, for a calibrator or a person
                return None if has_same_ends else Change.ENDS_DRAWN
            definition = Definition((), TripEnd(), TripEnd())

        of_ends = self._change_of_ends(definition, before, after)
        return of_ends or self._change_of_way(definition, before, after)

    def change_under_signs(self, before: Journey, after: Journey, log: SignLog) -> Change | None:
        """Return how a trip differs from that in the baseline, where signs gave the only advice.

        Each change of a route must then be a sign's, or one that SUMO may have made for any driver.
        """
        change = self.change(before, after)
        if change is not None or not after.is_compliant:
            return change

        drive = after.drive
        own = log.own_routes.get(drive.vehicle, drive.route)
        was_rerouted_since = self._passes_a_rerouter(drive.route) and any(detours_passed(drive, log))
        if not (is_explained(drive, own, log) or was_rerouted_since):
            return Change.PASSED_NO_SIGN
        return self.change(before, after._replace(drive=drive._replace(route=own), is_compliant=False))

    def _change_of_ends(self, definition: Definition, before: Journey, after: Journey) -> Change | None:
        origin = definition.origin
        destination = definition.destination
        old = before.trip
        new = after.trip
        starts_elsewhere = not self._is_same_place(origin, old.first_edge, new.first_edge, is_origin=True)
        ends_elsewhere = not self._is_same_place(destination, old.last_edge, new.last_edge, is_origin=False)
        if not starts_elsewhere and not ends_elsewhere:
            return None

        if _has_drawn_ends(definition, before, after):
            return Change.ENDS_DRAWN
        if starts_elsewhere and not self._is_match(origin, old.first_edge, new.first_edge):
            return Change.STARTED_ELSEWHERE
        if ends_elsewhere and self._is_sent_elsewhere(before, after):
            return Change.ENDS_DRAWN
        if ends_elsewhere and not self._is_match(destination, old.last_edge, new.last_edge):
            return Change.ENDED_ELSEWHERE
        return Change.POSITION_MATCHED

    def _change_of_way(self, definition: Definition, before: Journey, after: Journey) -> Change | None:
        if after.is_compliant:
            # In the baseline, SUMO may have drawn it a route with stops or laps that it never had here.
            had_other_trip = not before.is_compliant and len(definition.routes) > 1
            return None if had_other_trip else _lost_on_the_way(before, after)

        routes = (before.drive.route, after.drive.route)
        is_drawn = all(route in definition.routes for route in routes)
        if is_drawn or any(map(self._passes_a_rerouter, routes)) or _has_any(_SET_THE_ROUTE, before, after):
            return None
        return Change.LEFT_FIXED_ROUTE

    def _is_same_place(self, end: TripEnd, old_edge: str, new_edge: str, *, is_origin: bool) -> bool:
        """Return whether a trip has kept one of its ends: the same edge, or one of the district it names."""
        if old_edge == new_edge:
            return True
        if not end.district:
            return False

        junctions = self._roads.districts
        district = self._zones.districts.get(end.district) or junctions.get(end.district)
        if district is None:
            return False
        return new_edge in (district.sources if is_origin else district.sinks)

    def _is_match(self, end: TripEnd, old_edge: str, new_edge: str) -> bool:
        """Return whether SUMO may have taken both edges for one position: they share a junction or a zone."""
        if not end.is_position:
            return False

        ends = self._roads.ends
        if not set(ends.get(old_edge, ())).isdisjoint(ends.get(new_edge, ())):
            return True
        zones = self._zones.districts.values()
        return any({old_edge, new_edge} <= {*zone.sources, *zone.sinks} for zone in zones)

    def _is_sent_elsewhere(self, before: Journey, after: Journey) -> bool:
        """Return whether a device or a rerouter may have given the vehicle another destination."""
        if _has_any(_SET_THE_END, before, after):
            return True

        passed_before = self._passes_a_rerouter(before.drive.route)
        passed_after = self._passes_a_rerouter(after.drive.route)
        if passed_before and passed_after:
            return True

        # SUMO's own router may lead a vehicle past a rerouter in one run only. Guidance never may.
        is_led_past = passed_before or (passed_after and not after.is_compliant)
        return is_led_past and _has_any(_SET_THE_ROUTE, before, after)

    def _passes_a_rerouter(self, route: Edges) -> bool:
        return not self._rerouter_edges.isdisjoint(route)

    @cached_property
    def _roads(self) -> Roads:
        return read_roads(self._net_file)


def _ends(journey: Journey) -> tuple[str, str]:
    return journey.trip.first_edge, journey.trip.last_edge


def _has_any(devices: Collection[str], before: Journey, after: Journey) -> bool:
    """Return whether the vehicle has one of these devices in either run."""
    return not (before.trip.devices | after.trip.devices).isdisjoint(devices)


def _has_drawn_ends(definition: Definition, before: Journey, after: Journey) -> bool:
    """Return whether SUMO may have drawn both pairs of ends, with a whole route or as a part of one."""
    old = before.drive.route
    new = after.drive.route
    if _route_ends(old) != _route_ends(new):
        possible = set(map(_route_ends, definition.routes))
        return _route_ends(old) in possible and _route_ends(new) in possible

    is_part = definition.origin.is_place_in_route or definition.destination.is_place_in_route
    is_own_way = old == new or _has_any(_SET_THE_ROUTE, before, after)
    return is_part and is_own_way and not after.is_compliant


def _route_ends(route: Edges) -> tuple[str, str]:
    return route[0], route[-1]


def _lost_on_the_way(before: Journey, after: Journey) -> Change | None:
    """Return what a compliant vehicle's new route lacks, if anything."""
    if len(after.drive.stops) < len(before.drive.stops):
        return Change.MISSED_STOP

    passed_via = set(before.via).intersection(before.drive.route)
    if not passed_via.issubset(after.drive.route):
        return Change.MISSED_VIA

    had_fixed_route = not before.trip.reroutes
    if had_fixed_route and _repeats(after.drive.route) < _repeats(before.drive.route):
        return Change.CUT_CIRCUIT
    return None


def _repeats(route: Edges) -> int:
    """Return how often a route comes to an edge that it has taken before."""
    return len(route) - len(set(route))
