"""Refuse unknown edges and trips with no route now, where SUMO would abort in the middle of a run."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from lxml import etree
from scipy.sparse import csgraph, csr_array

from sodta_sumo.converters.files.programs import RejectedError, run_program
from sodta_sumo.converters.files.values import is_true
from sodta_sumo.converters.files.xmlfiles import Element, describe, write_xml
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.errors import InputError


class Reach:
    """Which edges lead to which, for one class of vehicle."""

    def __init__(self, roads: Roads, vehicle_class: str) -> None:
        self.turns = set(roads.turns_for(vehicle_class))
        edges = [edge for edge in roads.edges if roads.lanes_for(edge, vehicle_class)]
        index = {edge: i for i, edge in enumerate(edges)}
        pairs = np.array([(index[a], index[b]) for a, b in self.turns], dtype=np.int32).reshape(-1, 2)
        count, labels = csgraph.connected_components(_graph(pairs, len(edges)), connection="strong")
        self.component = dict(zip(edges, labels.tolist(), strict=True))
        between = _graph(labels[pairs], count)  # tiny: most of a city is one component
        self._downstream = lru_cache(256)(
            lambda start: frozenset(
                csgraph.breadth_first_order(between, start, return_predecessors=False).tolist()
            )
        )

    def connects(self, starts: Sequence[str], ends: Sequence[str]) -> bool:
        first, last = ({self.component[e] for e in edges if e in self.component} for edges in (starts, ends))
        return bool(first & last) or any(self._downstream(start) & last for start in first)


def _graph(pairs: np.ndarray, size: int) -> csr_array:
    return csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))


@dataclass
class RouteCheck:
    roads: Roads
    net_file: Path
    settings: Mapping[str, str]
    _routes: dict[str, list[str]] = field(default_factory=dict)  # the named ones, and distributions of them
    _reach: dict[str, Reach] = field(default_factory=dict)
    _unjudged: set[str] = field(default_factory=set)  # classes on which SUMO has overruled this check

    def read(self, element: Element) -> None:
        """Take note of a route or a distribution of routes, and check its edges."""
        for route in element.iter("route"):
            edges = route.get("edges", "")
            self._known(edges.split(), element)
            if route.get("probability", "1").strip("0."):
                edges = self._routes.get(route.get("refId", ""), [edges])[0]
                for holder in {route, element}:
                    self._routes.setdefault(holder.get("id", ""), []).append(edges)

    def check(self, vehicle: Element, classes: Sequence[str]) -> None:
        """Refuse a vehicle, trip or flow that none of its possible classes can drive."""
        routes = [route.get("edges", "") for route in vehicle.iter("route")]
        self._known([edge for route in routes for edge in route.split()], vehicle)
        self._known([edge for key in ("from", "via", "to") for edge in vehicle.get(key, "").split()], vehicle)
        if not classes or is_true(self.settings.get("ignore-route-errors")) or _is_special(vehicle):
            return
        if "route" in vehicle.attrib:
            routes = self._routes.get(vehicle.attrib["route"], [])
        faults = [self._fault(vehicle, routes, name) for name in classes]
        if all(faults):
            raise InputError(f"{describe(vehicle)} {faults[0]} for the class '{classes[0]}'.")

    def _known(self, edges: Sequence[str], element: Element) -> None:
        if is_true(self.settings.get("ignore-route-errors")):
            return
        for edge in edges:
            if (
                edge not in self.roads.edges
                and f"{edge}_0" not in self.roads.lanes
                and not _is_connector(edge)
            ):
                raise InputError(f"{describe(element)} names the edge '{edge}', which the network lacks.")

    def _fault(self, vehicle: Element, routes: Sequence[str], vehicle_class: str) -> str | None:
        if vehicle_class in self._unjudged:
            return None
        if vehicle_class not in self._reach:
            self._reach[vehicle_class] = Reach(self.roads, vehicle_class)
        reach = self._reach[vehicle_class]
        for route in routes:
            for start, end in pairwise(route.split()):
                if (start, end) not in reach.turns and self._confirmed(
                    start, end, vehicle_class, direct=True
                ):
                    return f"has a route with no connection from edge '{start}' to edge '{end}'"
        for (start, starts), (end, ends) in pairwise([] if routes else self._waypoints(vehicle)):
            if (
                starts
                and ends
                and not reach.connects(starts, ends)
                and self._confirmed(starts[0], ends[0], vehicle_class)
            ):
                return f"has no route from '{start}' to '{end}'"
        return None

    def _waypoints(self, trip: Element) -> list[tuple[str, Sequence[str]]]:
        """Each place that the trip must pass, with the edges that it may use there."""
        places: list[tuple[str, Sequence[str]]] = [(edge, [edge]) for edge in trip.get("via", "").split()]
        for side, key in enumerate(("from", "to")):
            if edge := trip.get(key, "").strip():
                places.insert(side * len(places), (edge, [edge]))
            elif name := trip.get(f"{key}Taz", trip.get(f"{key}Junction")):
                places.insert(side * len(places), (name, self.roads.districts.get(name, ([], []))[side]))
        return places

    def _confirmed(self, start: str, end: str, vehicle_class: str, *, direct: bool = False) -> bool:
        """SUMO has the last word, so that nothing is refused which it would run."""
        if start not in self.roads.edges or end not in self.roads.edges:
            return False
        probe = etree.Element("vehicle" if direct else "trip", id="probe", type="probe", depart="0")
        if direct:
            etree.SubElement(probe, "route", edges=f"{start} {end}")
        else:
            probe.attrib.update({"from": start, "to": end})
        with tempfile.TemporaryDirectory() as folder:
            routes = Path(folder) / "probe.rou.xml"
            write_xml(routes, "routes", [etree.Element("vType", id="probe", vClass=vehicle_class), probe])
            try:
                run_program("sumo", "-n", self.net_file, "-r", routes, "--end", "2")
            except RejectedError:
                return True
        self._unjudged.add(vehicle_class)
        return False


def _is_special(vehicle: Element) -> bool:
    """It jumps between edges, or asks SUMO to mend its route."""
    return is_true(vehicle.get("reroute")) or vehicle.find(".//stop[@jump]") is not None


def _is_connector(edge: str) -> bool:
    return edge.endswith(("-source", "-sink"))  # the edges that SUMO adds for a district
