"""Vary a day's mix of origins and destinations: each zone sends and draws more or less traffic than usual.

A zone is a busy edge, a district, or else a square of the map. The squares matter where every trip has
edges of its own, since a factor for each edge would then average out on every street.
"""

import copy
import itertools
import math
import random
from collections.abc import Sequence
from functools import cache
from statistics import fmean

from lxml import etree

from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.converters.network.parts import Point
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.converters.scenario.days.day_demand import DayDemand, GivenDriver
from sodta_sumo.converters.scenario.days.ends import gates_among
from sodta_sumo.converters.scenario.days.nearby import Side
from sodta_sumo.converters.scenario.rewriting.catalogue import Catalogue

# NCHRP Report 765 gives a road's daily count V a coefficient of variation of 1.5 / V**0.27: 15% at 5,000.
_ZONE_SPREAD = 0.15  # standard deviation of the logarithm of a zone's factor
_SQUARE = 500.0  # m; the side of a square zone
_METRES_PER_DEGREE = 111_000.0  # of latitude


class DayMix:
    """The factors of one day's zones. They follow from the day's number."""

    def __init__(self, demand: DayDemand, catalogue: Catalogue, roads: Roads, number: int) -> None:
        self._zones = _Zones(demand, catalogue, roads)
        self._number = number
        self._factor = cache(self._draw_factor)

    def weights(self, drivers: Sequence[GivenDriver]) -> list[float]:
        """Return how likely each driver is to be drawn, against 1 on the given day."""
        weight = cache(self._weight)  # the drivers of a flow share one definition
        return [weight(driver.definition) for driver in drivers]

    def with_reweighted_routes(self, element: Element) -> Element:
        """Return the element, or a copy whose route distributions favour the busier zones of this day."""
        if next(element.iter("routeDistribution"), None) is None:
            return element

        reweighted = copy.deepcopy(element)
        for distribution in reweighted.iter("routeDistribution"):
            for route in distribution.iterchildren("route"):
                route.set("probability", self._reweighted(route.get("probability", "1"), route))

            listed = [etree.Element("route", refId=name) for name in distribution.get("routes", "").split()]
            if listed:
                given = itertools.chain(distribution.get("probabilities", "").split(), itertools.repeat("1"))
                distribution.set("probabilities", " ".join(map(self._reweighted, given, listed)))
        return reweighted

    def _reweighted(self, probability: str, route: Element) -> str:
        return f"{float(probability) * self._weight(route):.6g}"

    def _weight(self, element: Element) -> float:
        """Return the factor of a vehicle's or a route's origin times that of its destination."""
        weight = 1.0
        for side in Side:
            weight *= fmean(self._factor(side, zone) for zone in self._zones.of(element, side))
        return weight

    def _draw_factor(self, side: Side, zone: str) -> float:
        rng = random.Random(f"day {self._number} {side.value} {zone}")
        return rng.lognormvariate(0, _ZONE_SPREAD)


class _Zones:
    """Finds the zone in which a vehicle starts or ends, however it names that end."""

    def __init__(self, demand: DayDemand, catalogue: Catalogue, roads: Roads) -> None:
        self._catalogue = catalogue
        self._roads = roads
        self._end_edges = cache(self._find_end_edges)  # the drivers of a flow share one definition

        ends = (
            (side, edge)
            for driver in demand.drivers
            for side in Side
            for edge in self._end_edges(driver.definition, side)
        )
        self._gates = gates_among(ends, demand)

    def of(self, vehicle: Element, side: Side) -> list[str]:
        """Return the zone of one end of a vehicle. One that draws its route may have several."""
        edges = self._end_edges(vehicle, side)
        if edges:
            return [self._of_edge(edge, side) for edge in edges]
        return [self._of_place(vehicle, side)]

    def _find_end_edges(self, vehicle: Element, side: Side) -> list[str]:
        routes = self._catalogue.possible_routes(vehicle)
        if routes:
            index = 0 if side is Side.START else -1
            return sorted({route[index] for route in routes})
        return vehicle.get(side.value, "").split()

    def _of_edge(self, edge: str, side: Side) -> str:
        junctions = self._roads.ends.get(edge)
        if junctions is None or (side, edge) in self._gates:
            return f"edge {edge}"
        junction = junctions.start if side is Side.START else junctions.end
        return _square(self._roads.junctions[junction].position)

    def _of_place(self, trip: Element, side: Side) -> str:
        """Return the zone of an end that is given as a junction, as coordinates or as a district."""
        junction = trip.get(f"{side.value}Junction", "")
        if junction in self._roads.junctions:
            return _square(self._roads.junctions[junction].position)
        if f"{side.value}XY" in trip.attrib:
            return _square(_pair(trip.attrib[f"{side.value}XY"]))
        if f"{side.value}LonLat" in trip.attrib:
            longitude, latitude = _pair(trip.attrib[f"{side.value}LonLat"])
            # Whole degrees give the whole town one width for a degree of longitude.
            east = longitude * _METRES_PER_DEGREE * math.cos(math.radians(round(latitude)))
            return _square((east, latitude * _METRES_PER_DEGREE))
        return f"district {trip.get(f'{side.value}Taz')}"


def _square(point: Point) -> str:
    x, y = point
    return f"square {math.floor(x / _SQUARE)} {math.floor(y / _SQUARE)}"


def _pair(coordinates: str) -> Point:
    first, second, *_ = coordinates.split(",")
    return float(first), float(second)
