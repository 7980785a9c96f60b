"""One pass over a scenario's demand: its types, its size, and the cut at the configuration's end."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.values import number_of, time_of
from sodta_sumo.converters.files.xmlfiles import Element, describe
from sodta_sumo.converters.scenario.depart_edge import DepartEdges
from sodta_sumo.converters.scenario.flows import Departures, Window, cut_calibrator, cut_flow, cut_saved_flow
from sodta_sumo.converters.scenario.route_check import RouteCheck

_BUILT_IN_TYPES = {"DEFAULT_VEHTYPE": "passenger", "DEFAULT_BIKETYPE": "bicycle", "DEFAULT_TAXITYPE": "taxi"}
_BUILT_IN_TYPES |= {"DEFAULT_RAILTYPE": "rail"}
_VEHICLES = ("vehicle", "trip", "flow")
_OTHERS = {
    "person": "persons",
    "personFlow": "persons",
    "container": "containers",
    "containerFlow": "containers",
}
_UNTIMED = ("triggered", "containerTriggered", "split", "now", "begin")
# A file whose last departures miss the end by less than this was made for that end, and stays whole.
_SLACK = 1.0  # s


@dataclass
class Demand:
    window: Window
    scale: float
    limits: Limits
    routes: RouteCheck
    vehicles: float = 0  # expected
    others: Counter[str] = field(default_factory=Counter)  # persons and containers
    first_departure: float = math.inf  # s
    last_departure: float = 0  # s
    definitions: int = 0  # of vehicles, persons, containers and their flows
    late: int = 0  # those that the cut removed
    types: dict[str, tuple[str, ...]] = field(default_factory=lambda: {t: (t,) for t in _BUILT_IN_TYPES})
    classes: dict[str, str] = field(default_factory=_BUILT_IN_TYPES.copy)  # by vType
    used_classes: set[str] = field(default_factory=set)
    unsorted: int = 0  # definitions that SUMO will skip, as they depart before an earlier one
    calibrators_until: float = 0  # s; the end of their last flow within the window
    _latest: float | None = None  # s; the latest departure so far, in a file that must be sorted
    _latest_kept: float = 0  # s; the same, of those that the copy holds
    _depart_edges: DepartEdges = field(default_factory=DepartEdges)
    _type_scales: dict[str, float] = field(default_factory=dict)

    def open_file(self, *, must_be_sorted: bool) -> None:
        step_by_step = not self.routes.settings.get("route-steps", "200").startswith(("0", "-"))
        self._latest, self._latest_kept = 0 if must_be_sorted and step_by_step else None, 0

    def cut(self, elements: Iterable[Element]) -> Iterator[Element]:
        """Take note of the children of a route or additional file, and pass on all that depart in time."""
        stragglers, late_before = [], self.late
        for element in elements:
            if element.tag not in _VEHICLES and element.tag not in _OTHERS:
                self._read(element)
                yield element
                continue
            self.definitions += 1
            departures = self._departures(element)
            is_skipped, depart = self._take_turn(element, departures)
            if departures is None or self._is_over(element, departures.until - _SLACK):
                self.late += 1
            elif is_skipped:
                self.unsorted += 1
                if depart < self._latest_kept:  # else it stood behind one that was cut, and would now run
                    yield element
            elif self._is_over(element, departures.until):
                stragglers.append((element, departures))
            else:
                self._latest_kept = max(self._latest_kept, depart)
                self._count(element, departures)
                yield element
        if self.late > late_before:
            self.late += len(stragglers)
            return
        for element, departures in stragglers:
            self._count(element, departures)
            yield element

    def cut_state(self, elements: Iterable[Element]) -> Iterator[Element]:
        """Take note of the children of a saved state, and end its flows with the window."""
        for element in elements:
            if element.tag in ("vType", "vTypeDistribution") and element.get("id") not in self.types:
                self._read_type(element)
            elif element.tag == "vehicle":
                self.first_departure = self.window.begin
            elif element.tag == "flowState":
                if (until := cut_saved_flow(element, self.window)) is None:
                    continue
                self.first_departure = self.window.begin
                self.last_departure = max(self.last_departure, until)
            if element.tag in ("vehicle", "flowState"):
                members = self.types.get(element.get("type", "DEFAULT_VEHTYPE"), ())
                self.used_classes.update(self.classes[member] for member in members)
            yield element

    def _read(self, element: Element) -> None:
        self._depart_edges.read(element)
        if element.tag in ("vType", "vTypeDistribution"):
            self._read_type(element)
        elif element.tag in ("route", "routeDistribution"):
            self.routes.read(element)
        elif element.tag == "interval":
            element[:] = list(self.cut(list(element)))
        elif element.tag == "calibrator":
            self.calibrators_until = max(self.calibrators_until, cut_calibrator(element, self.window))

    def _is_over(self, element: Element, depart: float) -> bool:
        return not _is_flow(element) and self.window.is_over(depart)

    def _read_type(self, element: Element) -> None:
        members = element.get("vTypes", "").split()
        for vehicle_type in element.iter("vType"):
            name = vehicle_type.get("id", "")
            inherited = self.classes.get(
                vehicle_type.get("refId", ""), _BUILT_IN_TYPES.get(name, "passenger")
            )
            self.types[name], self.classes[name] = (name,), vehicle_type.get("vClass", inherited)
            self._type_scales[name] = number_of(vehicle_type, "scale", 1)
            members.append(name)
        leaves = (leaf for member in members for leaf in self.types.get(member, ()))
        self.types[element.get("id", "")] = tuple(dict.fromkeys(leaves))

    def _departures(self, element: Element) -> Departures | None:
        if _is_flow(element):
            return cut_flow(element, self.window)
        if element.get("depart") in _UNTIMED:
            return Departures(1, self.window.begin, self.window.begin)
        depart = time_of(element, "depart", self.window.begin)
        return Departures(int(depart >= self.window.begin), depart, depart)

    def _take_turn(self, element: Element, departures: Departures | None) -> tuple[bool, float]:
        """Whether SUMO skips the element as out of order, and the time in s by which it is ordered."""
        key = "begin" if _is_flow(element) else "depart"
        if self._latest is None or element.get(key) in _UNTIMED or (departures and not departures.count):
            return False, 0
        depart = time_of(element, key, self.window.begin)
        if depart < self._latest:
            return True, depart
        if element.get("line"):  # SUMO lets public transport stand early in a file
            return False, 0
        self._latest = depart
        return False, depart

    def _count(self, element: Element, departures: Departures) -> None:
        self._depart_edges.cut(element, self.routes.settings)
        self.first_departure = min(self.first_departure, departures.begin)
        self.last_departure = max(self.last_departure, departures.until)
        count = (
            departures.count * self.scale * self._type_scales.get(element.get("type", "DEFAULT_VEHTYPE"), 1)
        )
        if element.tag in _OTHERS:
            self.others[_OTHERS[str(element.tag)]] += round(count)
        else:
            self.vehicles += count
            if count:
                members = self.types.get(element.get("type", "DEFAULT_VEHTYPE"), ())
                classes = sorted({self.classes[member] for member in members})
                self.used_classes.update(classes)
                self.routes.check(element, classes)
        if (total := self.vehicles + self.others.total()) > self.limits.max_vehicles:
            self.limits.check_vehicles(describe(element), total)


def _is_flow(element: Element) -> bool:
    return element.tag in ("flow", "personFlow", "containerFlow")
