"""Which vehicles may be given another route, and which routes. Guidance changes the way, never the trip."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

from sodta_sumo.converters.network.roads import Roads, Turn, read_roads
from sodta_sumo.converters.scenario.triggers import Closure, Trigger
from sodta_sumo.simulation.circuits import Circuits
from sodta_sumo.simulation.definitions import source_of
from sodta_sumo.simulation.loaded_files import WAITS_FOR_A_LOAD, LoadedFiles
from sodta_sumo.simulation.vehicles import type_of

# A reason why a vehicle keeps its route is made of words that follow a count of vehicles.
REROUTED = "pass a rerouter that changes trips"
REMOVED = "pass a calibrator or a vaporizer"
CIRCUIT = "drive a circuit or laps"

# These only measure, or change how a vehicle drives. A vehicle with any other device keeps its route.
SAFE_DEVICES = frozenset().union(
    ("rerouting", "tripinfo", "vehroute", "emissions", "battery", "fcd", "ssm", "btreceiver", "btsender"),
    ("driverstate", "friction", "glosa", "example"),
)
UNSAFE_DEVICES = frozenset({"stationfinder", "taxi", "elechybrid", "bluelight", "toc", "fcd-replay"})

# All other classes run on lines, on rails or off the carriageway.
_GUIDED_CLASSES = frozenset().union(
    ("passenger", "private", "hov", "taxi", "evehicle", "motorcycle", "moped", "delivery", "truck"),
    ("trailer", "coach", "emergency", "authority", "army", "vip", "custom1", "custom2", "ignoring"),
)

# A driver may reach a closure later than the speed limits say: by a factor in slow traffic, and by a queue.
_LATENESS = 4.0
_QUEUE_SECONDS = 120.0
_REMEMBERED_ROUTES = 2**16  # of which it is known whether they are circuits


class Guidability:
    """Tells for one started simulation who may be guided, and along which routes.

    It only reads, so the run stays that of plain `sumo`.

    Attributes:
        files: What the simulation's files say.
        barred_edges: The edges on which SUMO may remove a vehicle, or give it another trip.
    """

    def __init__(self, sumo: Any) -> None:
        self._sumo = sumo
        self.files = LoadedFiles.of(sumo)
        self.barred_edges = frozenset(self.files.triggers)

        # Asking a vehicle for a device costs a call, so ask only for those that it can have.
        by_option = {device for device in UNSAFE_DEVICES if _is_handed_out(sumo, device)}
        self._unsafe_in_use = sorted({"taxi", *by_option, *self.files.devices} - SAFE_DEVICES)
        self._all_unsafe = sorted({*self._unsafe_in_use, *UNSAFE_DEVICES})

        self._had_no_circuit: set[str] = set()  # vehicles; a detour that they get later may look like one
        self._is_circuit = lru_cache(_REMEMBERED_ROUTES)(self._find_circuit)
        self._start_of = cache(sumo.edge.getFromJunction)
        self._end_of = cache(sumo.edge.getToJunction)

    def allows(self, vehicle: str) -> bool:
        """Return whether a loaded vehicle is free to take another route now."""
        return not self.reason(vehicle)

    def reason(self, vehicle: str) -> str:
        """Return why a loaded vehicle keeps its route, or "" if it may be guided."""
        source = source_of(vehicle, self.files.reasons)
        if source and self.files.reasons[source]:
            return self.files.reasons[source]

        # A vehicle that no file defines comes from TraCI, which may have given it any device.
        devices = self._unsafe_in_use if source else self._all_unsafe
        is_trip = source in self.files.trips
        return self._reason_in_vehicle(vehicle, devices) or self._reason_in_route(vehicle, is_trip=is_trip)

    def may_take(self, vehicle: str, rest: Sequence[str]) -> bool:
        """Return whether a vehicle may be sent along `rest`, which begins with the edge that it is on."""
        if self._reason_in_triggers(vehicle, rest):
            return False
        closures = self._closures_on(rest)
        return not closures or self._gets_past(vehicle, rest, closures)

    def signed_closed(self) -> set[str]:
        """Return the edges that a sign closes right now. The permissions of their lanes do not show it."""
        now = self._sumo.simulation.getTime()
        return {
            edge
            for edge, closures in self.files.closures.items()
            if any(_is_signed(closure) and closure.begin <= now < closure.end for closure in closures)
        }

    def _reason_in_vehicle(self, vehicle: str, unsafe_devices: Sequence[str]) -> str:
        vehicles = self._sumo.vehicle
        vehicle_class = vehicles.getVehicleClass(vehicle)
        if vehicle_class not in _GUIDED_CLASSES:
            return f"are of the class {vehicle_class}"
        for device in unsafe_devices:
            if vehicles.getParameter(vehicle, f"has.{device}.device") == "true":
                return f"have the {device} device"
        if vehicles.getPersonIDList(vehicle):
            return WAITS_FOR_A_LOAD
        if vehicles.getLine(vehicle):
            return "serve a line"
        if vehicles.getStops(vehicle):
            return "have stops"
        return ""

    def _reason_in_route(self, vehicle: str, *, is_trip: bool) -> str:
        route = tuple(self._sumo.vehicle.getRoute(vehicle))
        via = self._sumo.vehicle.getVia(vehicle)

        if vehicle not in self._had_no_circuit:
            repeats_an_edge = len(set(route)) < len(route)
            # The loop of a trip is SUMO's choice, and that of a route with a via survives as the via does.
            is_loop_the_aim = not via and not is_trip
            vehicle_class = self._sumo.vehicle.getVehicleClass(vehicle)
            if repeats_an_edge or (is_loop_the_aim and self._is_circuit(route, vehicle_class)):
                return CIRCUIT
            self._had_no_circuit.add(vehicle)

        if not set(via) <= set(route):
            return "have a via that is not an edge of their route"
        return self._reason_in_triggers(vehicle, route)

    def _find_circuit(self, route: tuple[str, ...], vehicle_class: str) -> bool:
        junctions = [self._start_of(route[0]), *map(self._end_of, route)]
        if len(set(junctions)) == len(junctions):  # as for most routes, which spares reading the network
            return False
        return self._circuits.is_circuit(route, vehicle_class)

    def _reason_in_triggers(self, vehicle: str, route: Sequence[str]) -> str:
        """Return what would change or end the vehicle's trip on this route, or else ""."""
        if self.barred_edges.isdisjoint(route):
            return ""

        type_id = type_of(self._sumo, vehicle)
        for place, edge in enumerate(route):
            for trigger in self.files.triggers.get(edge, ()):
                if not self._may_apply(trigger, type_id):
                    continue
                if not trigger.removes:
                    return REROUTED
                if 0 < place < len(route) - 1:  # every route of the trip has the same two ends
                    return REMOVED
        return ""

    def _may_apply(self, trigger: Trigger, type_id: str) -> bool:
        """Return whether a trigger may act on a vehicle type. A distribution may stand for any type."""
        types = trigger.vehicle_types
        return not types or type_id in types or not types.isdisjoint(self.files.type_distributions)

    def _closures_on(self, route: Sequence[str]) -> list[Closure]:
        """Return the closures of a route that are in force, or that a driver may know of and run into."""
        if self.files.closures.keys().isdisjoint(route):
            return []

        now = self._sumo.simulation.getTime()
        on_route = [closure for edge in route for closure in self.files.closures.get(edge, ())]
        in_force = [closure for closure in on_route if closure.begin <= now < closure.end]
        coming = [closure for closure in on_route if now < closure.begin and _is_known_ahead(closure)]
        if not coming:
            return in_force

        # No live time is read, since a controller that sees only probes may not know any.
        seconds = (_LATENESS * self._free_flow_seconds(edge) for edge in route)
        left_after = dict(zip(route, accumulate(seconds), strict=True))
        met = [
            closure for closure in coming if closure.begin < now + left_after[closure.edge] + _QUEUE_SECONDS
        ]
        return in_force + met

    def _free_flow_seconds(self, edge: str) -> float:
        """Return the time that an edge takes at the speed limit. One that is barred by speed 0 takes none."""
        seconds = [lane.length / lane.speed for lane in self.roads.edges.get(edge, ()) if lane.speed > 0]
        return min(seconds, default=0.0)

    def _gets_past(self, vehicle: str, rest: Sequence[str], closures: Sequence[Closure]) -> bool:
        """Return whether these closures leave the vehicle a lawful way along `rest`."""
        vehicle_class = self._sumo.vehicle.getVehicleClass(vehicle)
        closures = [closure for closure in closures if closure.keeps_out(vehicle_class)]
        if any(_is_signed(closure) and closure.edge in rest[1:-1] for closure in closures):
            return False

        # On the turns of its own route, the vehicle would meet the closure without guidance too.
        own_turns = set(pairwise(self._sumo.vehicle.getRoute(vehicle)))
        affected_edges = {closure.edge for closure in closures}
        shut = {closure.lane or closure.edge for closure in closures if not _is_signed(closure)}
        return all(
            self._is_open(turn, vehicle_class, shut)
            for turn in pairwise(rest)
            if turn not in own_turns and not affected_edges.isdisjoint(turn)
        )

    def _is_open(self, turn: Turn, vehicle_class: str, shut: set[str]) -> bool:
        """Return whether a vehicle class can make a turn while the edges and lanes in `shut` are closed."""
        if not shut.isdisjoint(turn):
            return False

        def is_usable(lane: str) -> bool:
            return lane not in shut and self.roads.lanes[lane].permission.admits(vehicle_class)

        return any(all(map(is_usable, lanes)) for lanes in self.roads.turns.get(turn, ()))

    @cached_property
    def _circuits(self) -> Circuits:
        return Circuits(self.roads)

    @cached_property
    def roads(self) -> Roads:
        """The network from its file, since a controller that sees only probes may read no lane's state."""
        return read_roads(self.files.network)


def _is_signed(closure: Closure) -> bool:
    """Return whether only a sign keeps drivers out, so that SUMO would let a guided one through."""
    return closure.permission is None


def _is_known_ahead(closure: Closure) -> bool:
    """Return whether guidance may heed a closure before it begins.

    One that shuts cars out is an incident, which the closed loop must not know early. A controller can see
    none of the others, or nothing enforces them.
    """
    return _is_signed(closure) or not closure.keeps_out("passenger")


def _is_handed_out(sumo: Any, device: str) -> bool:
    """Return whether SUMO's options give a kind of device to any vehicle."""
    probability = float(sumo.simulation.getOption(f"device.{device}.probability"))
    explicit = sumo.simulation.getOption(f"device.{device}.explicit")
    return probability > 0 or bool(explicit)
