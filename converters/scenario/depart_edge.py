"""Turn a `departEdge` into a route that begins there, so that the vehicle can be guided like any other."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lxml import etree

from sodta_sumo.converters.files.xmlfiles import Element, discard

REROUTING_KEYS = ("has.rerouting.device", "device.rerouting.probability", "device.rerouting.explicit")


@dataclass
class DepartEdges:
    """Cuts the edges before a fixed `departEdge` off a route, only where SUMO then drives the same.

    It does not where a rerouting device may replace the route before the vehicle departs.
    """

    _routes: dict[str, Element] = field(default_factory=dict)  # the named ones without stops or laps
    _has_equipped_types: bool = False

    def read(self, definition: Element) -> None:
        """Take note of a route or a vehicle type."""
        if _is_plain_route(definition):
            self._routes[definition.get("id", "")] = definition
        self._has_equipped_types |= _asks_for_the_device(definition)

    def cut(self, vehicle: Element, settings: Mapping[str, str]) -> None:
        """Change a vehicle or flow in place, if it has such a `departEdge`."""
        index = vehicle.get("departEdge", "")
        if not index.isdecimal() or {"arrivalEdge", "reroute"} & set(vehicle.attrib):
            return
        if self._has_equipped_types or _asks_for_the_device(vehicle) or settings.keys() & REROUTING_KEYS:
            return
        own = vehicle.find("route")
        route = self._routes.get(vehicle.get("route", "")) if own is None else own
        if route is None or not _is_plain_route(route) or vehicle.xpath("stop | route/@id"):
            return
        if rest := route.attrib["edges"].split()[int(index) :]:
            if own is not None:
                discard(own)
            vehicle.attrib.pop("route", "")
            del vehicle.attrib["departEdge"]
            vehicle.insert(0, etree.Element("route", edges=" ".join(rest)))


def _is_plain_route(route: Element) -> bool:
    return (
        route.tag == "route" and not len(route) and "edges" in route.attrib and "repeat" not in route.attrib
    )


def _asks_for_the_device(element: Element) -> bool:
    return any(parameter.get("key") in REROUTING_KEYS for parameter in element.iter("param"))
