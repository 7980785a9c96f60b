"""Write a guided run as plain SUMO input, which sumo or sumo-gui replays with no Python."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import format_time, parse_time
from sodta_sumo.converters.files.xmlfiles import Element, attributes_of, children_of, root_of, write_xml
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.simulation.loaded_files import source_of

_VEHICLES = ("vehicle", "trip", "flow")
_TRAVELLERS = ("person", "personFlow", "container", "containerFlow")
_REPETITION = ("begin", "end", "number", "period", "probability", "vehsPerHour", "perHour")
_PROGRESS = ("next", "done", "index")  # of a flow in a saved state
_WAITING = ("triggered", "containerTriggered", "split")
_TRIP_ENDS = tuple(
    end + kind
    for end in ("from", "to", "via")
    for kind in ("", "Taz", "Junction", "Junctions", "XY", "LonLat")
)


@dataclass
class _Demand:
    """A scenario's demand, taken out of its files."""

    vehicles: dict[str, Element] = field(default_factory=dict)  # vehicles, trips and flows, in file order
    travellers: list[Element] = field(default_factory=list)
    in_state: set[str] = field(default_factory=set)  # the vehicles that a saved state brings back itself

    def take_from_state(self, path: Path) -> Iterator[Element]:
        """Keep the flows of a saved state, and yield all else that it holds."""
        for element in children_of(path, UNLIMITED):
            if element.tag == "flowState":
                flow = copy.deepcopy(element)
                flow.tag = "flow"
                self.vehicles.setdefault(flow.get("id", ""), flow)
                continue
            if element.tag == "vehicle":
                self.in_state.add(element.get("id", ""))
            yield element

    def take_from(self, path: Path) -> Iterator[Element]:
        """Keep the file's demand, and yield all else that it defines."""
        for child in children_of(path, UNLIMITED):
            for part in child if child.tag == "interval" else [child]:
                element = copy.deepcopy(part)
                if element.tag in _VEHICLES:
                    self.vehicles[element.get("id", "")] = element
                elif element.tag in _TRAVELLERS:
                    self.travellers.append(element)
                else:
                    element.attrib.pop("scale", "")  # every vehicle is written out
                    yield element


def write_replay(
    scenario: Scenario, run: Path, seed: int, rerouted: Callable[[str], bool], out: Path
) -> None:
    """Write replay.sumocfg and guided.rou.xml, with the routes that were driven in the folder `run`.

    A trip stays a trip unless it is `rerouted`: SUMO routes trips on live speeds, and freezing them would
    change the scenario.
    """
    demand = _Demand()
    additional = [f"replay/{path.name}" for path in scenario.additional_files]
    for name, path in zip(additional, scenario.additional_files, strict=True):
        write_xml(out / name, "additional", demand.take_from(path))
    definitions = [element for path in scenario.route_files for element in demand.take_from(path)]
    options = {"route-files": "guided.rou.xml", "additional-files": ",".join(additional)}
    for name in scenario.files.get("load-state", ()):
        state, options["load-state"] = scenario.folder / name, f"replay/{name}"
        root = root_of(state, UNLIMITED)
        write_xml(
            out / options["load-state"], str(root.tag), demand.take_from_state(state), **attributes_of(root)
        )
    timed = [*_vehicles(demand, run, rerouted), *_timed(demand.travellers, scenario.begin)]
    timed.sort(key=lambda entry: entry[0])
    write_xml(out / "guided.rou.xml", "routes", [*definitions, *(element for _, element in timed)])
    scenario.write_config(out / "replay.sumocfg", options | {"seed": str(seed), "random": "", "scale": ""})


def _vehicles(demand: _Demand, run: Path, rerouted: Callable[[str], bool]) -> list[tuple[float, Element]]:
    """Every vehicle of the run with its intended departure, in the order of the scenario's files."""
    driven = {vehicle.get("id"): vehicle for vehicle in etree.parse(run / "vehroute.xml").iter("vehicle")}
    trips = list(etree.parse(run / "tripinfo.xml").iter("tripinfo"))
    stopped = etree.parse(run / "statistics.xml").find("performance")
    end = float(stopped.get("end", 0)) if stopped is not None else 0.0
    place = {name: index for index, name in enumerate(demand.vehicles)}
    found = []
    for trip in trips:
        name = trip.attrib["id"]
        if (source := source_of(name, demand.vehicles)) is None or name in demand.in_state:
            continue  # a calibrator, a person or the saved state inserted it, and will again
        entered = float(trip.attrib["depart"])
        depart = (entered if entered >= 0 else end) - float(trip.attrib["departDelay"])
        vehicle = _as_asked(demand.vehicles[source], trip, depart)
        if name in driven:
            _restore_way(vehicle, driven[name], freeze=vehicle.tag == "vehicle" or rerouted(name))
        # A car that waits for its driver must be loaded before the driver is.
        due = -math.inf if vehicle.get("depart") in _WAITING else _departure(vehicle, depart)
        found.append((place[source], due, vehicle))
    return [(depart, vehicle) for _, depart, vehicle in sorted(found, key=lambda entry: entry[0])]


def _as_asked(source: Element, trip: Element, depart: float) -> Element:
    """One vehicle with the lane, position and speed that the demand asked for, not those that SUMO drew."""
    vehicle = copy.deepcopy(source)
    has_route = "route" in source.attrib or source.find(".//route") is not None
    vehicle.tag = "vehicle" if has_route else "trip"
    vehicle.set("id", trip.attrib["id"])
    if source.tag == "flow":
        for key in (*_REPETITION, *_PROGRESS):
            vehicle.attrib.pop(key, "")
        vehicle.set(
            "depart", source.attrib["begin"] if source.get("begin") in _WAITING else format_time(depart)
        )
        vehicle.set("type", trip.attrib["vType"].removesuffix(f"@{trip.attrib['id']}"))
    return vehicle


def _restore_way(vehicle: Element, driven: Element, *, freeze: bool) -> None:
    """Give the vehicle its own stops, whose times a flow shifts, and if `freeze` the route that it drove."""
    for child in list(vehicle.iterchildren("stop", "route", "routeDistribution")):
        vehicle.remove(child)
    if freeze:
        vehicle.tag = "vehicle"
        for key in ("route", *_TRIP_ENDS):
            vehicle.attrib.pop(key, "")
        vehicle.insert(0, etree.Element("route", edges=list(driven.iter("route"))[-1].attrib["edges"]))
        for key in {"departEdge", "arrivalEdge"}.intersection(vehicle.attrib, driven.attrib):
            vehicle.set(key, driven.attrib[key])  # as drawn
    for stop in driven.findall("stop"):
        for key in ("started", "ended"):
            stop.attrib.pop(key, "")
        vehicle.append(stop)


def _timed(travellers: list[Element], begin: float) -> Iterator[tuple[float, Element]]:
    for traveller in travellers:
        begin = _departure(traveller, begin)
        yield begin, traveller


def _departure(element: Element, otherwise: float) -> float:
    try:
        return parse_time(element.get("depart") or element.get("begin", ""))
    except ValueError:  # such as "triggered"
        return otherwise
