"""Turn a `departEdge` into a route that begins there, so that the vehicle can be guided like any other."""

from collections.abc import Mapping

from lxml import etree

from sodta_sumo.converters.files.xmlfiles import Element, discard


def is_plain_route(route: Element) -> bool:
    """Whether the element is one route, without stops or laps."""
    return (
        route.tag == "route" and not len(route) and "edges" in route.attrib and "repeat" not in route.attrib
    )


def start_at_depart_edge(vehicle: Element, named_routes: Mapping[str, Element]) -> None:
    """Cut the edges before a fixed `departEdge` off the vehicle's route, where that changes nothing else."""
    index = vehicle.get("departEdge", "")
    if not index.isdecimal() or "arrivalEdge" in vehicle.attrib or vehicle.find("stop") is not None:
        return
    own = vehicle.find("route")
    route = named_routes.get(vehicle.get("route", "")) if own is None else own
    if route is None or not is_plain_route(route) or (own is not None and "id" in own.attrib):
        return
    if rest := route.attrib["edges"].split()[int(index) :]:
        if own is not None:
            discard(own)
        vehicle.attrib.pop("route", "")
        del vehicle.attrib["departEdge"]
        vehicle.insert(0, etree.Element("route", edges=" ".join(rest)))
