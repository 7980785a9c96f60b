"""Which vehicles may be given another route, and which routes. Guidance changes the way, never the trip."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.xmlfiles import children_of
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.converters.scenario.triggers import Closure
from sodta_sumo.simulation.loaded_files import WAITS_FOR_A_LOAD, LoadedFiles, source_of

REROUTED = "pass a rerouter that changes trips"
REMOVED = "pass a calibrator or a vaporizer"
CIRCUIT = "drive a circuit or laps"

# All other classes run on lines, on rails or off the carriageway.
_GUIDED_CLASSES = {
    *("passenger", "private", "hov", "taxi", "evehicle", "motorcycle", "moped", "delivery", "truck"),
    *("trailer", "coach", "emergency", "authority", "army", "vip", "custom1", "custom2", "ignoring"),
}
# These only measure, or change how a vehicle drives. A vehicle with any other device keeps its route.
SAFE_DEVICES = {
    *("rerouting", "tripinfo", "vehroute", "emissions", "battery", "fcd", "ssm", "btreceiver", "btsender"),
    *("driverstate", "friction", "glosa", "example"),
}
UNSAFE_DEVICES = {"stationfinder", "taxi", "elechybrid", "bluelight", "toc", "fcd-replay"}

_SLOWEST_EDGE = 600.0  # s; SUMO's travel time for an edge at a standstill has no bound
_LATENESS = 2.0  # a driver may reach a closure this many times later than today's speeds say


class Guidability:
    """Answers for one started simulation. It only reads, so the run stays that of plain `sumo`."""

    def __init__(self, sumo: Any) -> None:
        self._sumo, self.files = sumo, LoadedFiles.of(sumo)
        self.barred_edges = frozenset(self.files.triggers)
        by_option = {name for name in UNSAFE_DEVICES if _is_handed_out(sumo, name)}
        self._devices = sorted({"taxi", *by_option, *self.files.devices} - SAFE_DEVICES)
        self._no_circuit: set[str] = set()  # vehicles whose own route was none; a detour may look like one
        self._has_loop = lru_cache(2**16)(self._find_loop)
        self._start_of = cache(lambda edge: sumo.edge.getFromJunction(edge))
        self._end_of = cache(lambda edge: sumo.edge.getToJunction(edge))
        self._length_of = cache(lambda edge: sumo.lane.getLength(f"{edge}_0"))

    def allows(self, vehicle: str) -> bool:
        """Whether a loaded vehicle is free to take another route now."""
        return not self.reason(vehicle)

    def reason(self, vehicle: str) -> str:
        """Why a loaded vehicle keeps its route, as words that follow a count of vehicles, or else empty."""
        vehicles, source = self._sumo.vehicle, source_of(vehicle, self.files.reasons)
        if source and self.files.reasons[source]:
            return self.files.reasons[source]
        if (vehicle_class := vehicles.getVehicleClass(vehicle)) not in _GUIDED_CLASSES:
            return f"are of the class {vehicle_class}"
        for device in self._devices if source else sorted({*self._devices, *UNSAFE_DEVICES}):
            if vehicles.getParameter(vehicle, f"has.{device}.device") == "true":
                return f"have the {device} device"
        if vehicles.getPersonIDList(vehicle):
            return WAITS_FOR_A_LOAD
        if vehicles.getLine(vehicle):
            return "serve a line"
        if vehicles.getStops(vehicle):
            return "have stops"
        return self._reason_in_route(vehicle, is_trip=source in self.files.trips)

    def may_take(self, vehicle: str, rest: Sequence[str]) -> bool:
        """Whether a vehicle may be sent along `rest`, which begins with the edge that it is on."""
        if self._trigger_on(vehicle, rest):
            return False
        if not (closures := self._closures_on(rest)):
            return True
        vehicle_class = self._sumo.vehicle.getVehicleClass(vehicle)
        closures = [closure for closure in closures if closure.keeps_out(vehicle_class)]
        if any(closure.permission is None and closure.edge in rest[1:-1] for closure in closures):
            return False
        closed, own_turns = {c.edge for c in closures}, set(pairwise(self._sumo.vehicle.getRoute(vehicle)))
        return all(
            self._is_open(turn, vehicle_class, closures)
            for turn in pairwise(rest)
            if turn not in own_turns and not closed.isdisjoint(turn)
        )

    def signed_closed(self) -> set[str]:
        """The edges that a sign closes right now. The permissions of their lanes do not show it."""
        now = self._sumo.simulation.getTime()
        return {
            edge
            for edge, closures in self.files.closures.items()
            if any(closure.permission is None and closure.begin <= now < closure.end for closure in closures)
        }

    def _reason_in_route(self, vehicle: str, *, is_trip: bool) -> str:
        route = tuple(self._sumo.vehicle.getRoute(vehicle))
        via = self._sumo.vehicle.getVia(vehicle)
        if vehicle not in self._no_circuit:
            if len(set(route)) < len(route) or (not via and not is_trip and self._has_loop(route)):
                return CIRCUIT
            self._no_circuit.add(vehicle)
        if not set(via) <= set(route):
            return "have a via that is not an edge of their route"
        return self._trigger_on(vehicle, route)

    def _find_loop(self, route: tuple[str, ...]) -> bool:
        junctions = [self._start_of(route[0]), *map(self._end_of, route)]
        if len(set(junctions)) == len(junctions):
            return False
        return has_loop(junctions, [0.0, *accumulate(map(self._length_of, route))])

    def _trigger_on(self, vehicle: str, route: Sequence[str]) -> str:
        if self.barred_edges.isdisjoint(route):
            return ""
        type_id = self._sumo.vehicle.getTypeID(vehicle).partition("@")[0]
        for place, edge in enumerate(route):
            for trigger in self.files.triggers.get(edge, ()):
                types = trigger.vehicle_types
                if types and type_id not in types and types.isdisjoint(self.files.type_distributions):
                    continue
                if not trigger.removes:
                    return REROUTED
                if 0 < place < len(route) - 1:  # every route of the trip has the same two ends
                    return REMOVED
        return ""

    def _closures_on(self, route: Sequence[str]) -> list[Closure]:
        """The closures in force, and those to come that no controller can see or that nothing enforces.

        A coming closure for cars is left out: it is an incident, which the closed loop must not know early.
        """
        if self.files.closures.keys().isdisjoint(route):
            return []
        now = self._sumo.simulation.getTime()
        closures = [c for edge in route for c in self.files.closures.get(edge, ()) if now < c.end]
        coming = [
            c for c in closures if now < c.begin and (c.permission is None or not c.keeps_out("passenger"))
        ]
        seconds = (min(self._sumo.edge.getTraveltime(edge), _SLOWEST_EDGE) for edge in route)
        left_by = dict(zip(route, accumulate(seconds), strict=True)) if coming else {}
        return [
            *(closure for closure in closures if closure.begin <= now),
            *(closure for closure in coming if closure.begin < now + _LATENESS * left_by[closure.edge]),
        ]

    def _is_open(self, turn: tuple[str, str], vehicle_class: str, closures: Sequence[Closure]) -> bool:
        closed, lanes = {c.lane or c.edge for c in closures if c.permission}, self._roads.lanes
        return closed.isdisjoint(turn) and any(
            closed.isdisjoint(way) and all(lanes[lane].permission.admits(vehicle_class) for lane in way)
            for way in self._roads.turns.get(turn, ())
        )

    @cached_property
    def _roads(self) -> Roads:
        """From the network's file, since a controller that sees only probes may read no lane's state."""
        roads = Roads()
        for element in children_of(self.files.network, UNLIMITED):
            roads.read(element)
        return roads


def has_loop(junctions: Sequence[str], metres: Sequence[float]) -> bool:
    """Whether a route comes back to a junction, other than to turn round as it starts or ends.

    It takes the route's junctions from first to last, and the distance to each.
    """
    loops = ((junctions.index(junction), back) for back, junction in enumerate(junctions))
    return any(
        1 < out < back < len(junctions) - 2 or metres[back] - metres[out] > metres[-1] / 2
        for out, back in loops
    )


def _is_handed_out(sumo: Any, device: str) -> bool:
    option = sumo.simulation.getOption
    return bool(float(option(f"device.{device}.probability")) > 0 or option(f"device.{device}.explicit"))
