"""Where a learnt route may go. Learning changes neither a trip nor whether its driver can be guided."""

import copy
from collections import defaultdict
from collections.abc import Collection

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.xmlfiles import children_of
from sodta_sumo.converters.network.network import Network
from sodta_sumo.converters.network.roads import Turn, read_roads
from sodta_sumo.converters.scenario.scenario import Incident, Scenario
from sodta_sumo.converters.scenario.triggers import Closure, closures_in
from sodta_sumo.guidance.plan import Route
from sodta_sumo.simulation.circuits import Circuits


class RouteLimits:
    """Keeps learnt routes off closures, off the edges where SUMO changes trips, and out of circuits."""

    def __init__(self, scenario: Scenario, network: Network, barred: Collection[Turn] = ()) -> None:
        self._circuits = Circuits(read_roads(scenario.net_file))
        self._barred_edges = scenario.barred_edges
        self._barred_turns = {*barred, *cut_turns(network, scenario.incidents)}
        self._class_bans = _class_bans(scenario)

    def barring(self, turns: Collection[Turn]) -> "RouteLimits":
        """Return the same limits, with these turns barred too."""
        limits = copy.copy(self)
        limits._barred_turns = {*self._barred_turns, *turns}
        return limits

    def allows(self, turn: Turn, vehicle_class: str) -> bool:
        """Return whether a driver of this class may learn a route over this turn."""
        _, onto = turn
        if turn in self._barred_turns or onto in self._barred_edges:
            return False
        return not any(ban.keeps_out(vehicle_class) for ban in self._class_bans.get(onto, ()))

    def is_circuit(self, route: Route) -> bool:
        """Return whether a fixed route like this would keep its driver from being guided."""
        return self._circuits.is_circuit(route)


def cut_turns(network: Network, incidents: Collection[Incident]) -> set[Turn]:
    """Return the turns that have no lane left for cars when all of these incidents happen at once."""
    closed_lanes = _closed_lanes(network, incidents)
    turns = set()
    open_turns = set()
    for connection in network.connections:
        if not connection.admits("passenger"):
            continue
        turns.add(connection.turn)
        if closed_lanes.isdisjoint((connection.start.id, connection.end.id)):
            open_turns.add(connection.turn)
    return turns - open_turns


def _closed_lanes(network: Network, incidents: Collection[Incident]) -> set[str]:
    closures = (incident for incident in incidents if not incident.speed)
    return {
        lane.id
        for closure in closures
        for lane in network.edges[closure.edge]
        if not closure.lanes or lane.index in closure.lanes
    }


def _class_bans(scenario: Scenario) -> dict[str, list[Closure]]:
    """Return, by edge, the closures that let cars through. Those that do not are the scenario's incidents."""
    bans = defaultdict(list)
    for path in scenario.additional_files:
        rerouters = (element for element in children_of(path, UNLIMITED) if element.tag == "rerouter")
        for rerouter in rerouters:
            for closure in closures_in(rerouter):
                if not closure.keeps_out("passenger"):
                    bans[closure.edge].append(closure)
    return bans
