"""Speed limits for the roads that a map gives none. netconvert alone takes every main road to be rural."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sodta_sumo.converters.maps.extract import Extract, Node, Tags, Way

GUESSED = "maxspeed:guessed"  # a tag of ways, and then a param of edges: "urban" or "rural"

Points = NDArray[np.float64]  # [point, east and north], m

_LOCAL = ("residential", "living_street")
_STREETS = (*_LOCAL, "unclassified", "tertiary", "secondary", "primary")
_IMPLICIT = ("maxspeed", "maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_STEP = 25.0  # m between the points that stand for a line
_BESIDE = 40.0  # m; mapped land often ends at the kerb
_AROUND = 250.0  # m; the radius in which streets are summed
_LOCAL_LENGTH, _STREET_LENGTH = 400.0, 1250.0  # m in that radius that make a town; a crossroads has 1,000
_RADII = {"city": 1500.0, "town": 600.0, "suburb": 400.0, "village": 200.0, "traffic_signals": 150.0}  # m
_METRES_A_DEGREE = 111_200.0


def guess_limits(extract: Extract) -> None:
    """Tag each road that has no limit: with an urban one in a built-up area, and with `GUESSED`."""
    roads = list(extract.roads().values())
    if not extract.nodes:
        return
    town = _BuiltUpArea(extract)
    stated = [limit for way in roads if (limit := way.tags.get("maxspeed", ""))[:1].isdigit()]
    in_mph = sum("mph" in limit for limit in stated) > len(stated) / 2
    for way in roads:
        tags, kind = way.tags, _kind(way)
        if re.match(r"\d|none|walk", tags.get("maxspeed", "")):
            continue
        implicit = " ".join(tags.get(key, "") for key in _IMPLICIT).lower()
        if zone := re.search(r"\b([a-z]{2}):(?:zone:?)?(\d+)", implicit):
            tags["maxspeed"] = zone[2] + " mph" * (in_mph or zone[1] in ("gb", "uk", "us"))
        elif kind == "living_street" or not {"maxspeed:forward", "maxspeed:backward"} - tags.keys():
            continue
        elif re.search(r"rural|nsl_(single|dual)|motorway|trunk", implicit):
            tags[GUESSED] = "rural"
        elif re.search(r"urban|nsl_restricted", implicit) or town.holds(way):
            tags["maxspeed"], tags[GUESSED] = "30 mph" if in_mph else "50", "urban"
        else:
            tags[GUESSED] = "rural"


class _BuiltUpArea:
    """Where the map shows a town: by land use, a close mesh of streets, a place's name, or signals."""

    def __init__(self, extract: Extract) -> None:
        self._nodes = extract.nodes
        latitude = float(np.median([node.lat for node in extract.nodes.values()]))
        self._scale: Points = np.array([math.cos(math.radians(latitude)), 1]) * _METRES_A_DEGREE
        roads, areas = extract.roads().values(), list(extract.built_up_areas())
        self._local = self._tree(way for way in roads if _kind(way) in _LOCAL)
        self._streets = self._tree(way for way in roads if _kind(way) in _STREETS)
        self._borders = self._tree(way for area in areas for way in area)
        self._areas = [sides for area in areas if len(sides := self._sides(area))]
        corners = [(*sides.min(axis=(0, 1)), *sides.max(axis=(0, 1))) for sides in self._areas]
        self._boxes = np.array(corners).reshape(-1, 4)
        self._centres = {
            radius: KDTree(self._points(node for node in extract.nodes.values() if _marks(node) == kind))
            for kind, radius in _RADII.items()
        }

    def holds(self, way: Way) -> bool:
        kind = _kind(way)
        if kind == "trunk" and "yes" not in (way.tags.get("motorroad"), way.tags.get("expressway")):
            # An expressway also runs through town, but has neither pavements nor signals.
            marks = {_marks(self._nodes[node]) for node in way.nodes if node in self._nodes}
            if not _has_pavement(way.tags) and not marks & {"traffic_signals", "crossing"}:
                return False
        elif kind not in _STREETS:
            return False
        if kind in _LOCAL or way.tags.get("lit") == "yes" or _has_pavement(way.tags):
            return True
        points = self._along(way)
        inside = _near(self._borders, points, _BESIDE) > 0
        inside |= _near(self._local, points, _AROUND) * _STEP >= _LOCAL_LENGTH
        inside |= _near(self._streets, points, _AROUND) * _STEP >= _STREET_LENGTH
        for radius, centres in self._centres.items():
            inside |= _near(centres, points, radius) > 0
        inside[~inside] = [self._is_on_built_up_land(point) for point in points[~inside]]
        return bool(len(points) and inside.mean() >= 0.5)

    def _is_on_built_up_land(self, point: Points) -> bool:
        """A point lies inside an area if a line due east of it crosses the border an odd number of times."""
        x, y = point
        for index in np.flatnonzero(
            ((self._boxes[:, :2] <= point) & (point <= self._boxes[:, 2:])).all(axis=1)
        ):
            sides = self._areas[index]
            (x0, y0), (x1, y1) = sides[(sides[:, 0, 1] > y) != (sides[:, 1, 1] > y)].transpose(1, 2, 0)
            if np.count_nonzero(x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x) % 2:
                return True
        return False

    def _points(self, nodes: Iterable[Node]) -> Points:
        degrees: Points = np.array([(node.lon, node.lat) for node in nodes]).reshape(-1, 2)
        return degrees * self._scale

    def _corners(self, way: Way) -> Points:
        return self._points(self._nodes[node] for node in way.nodes if node in self._nodes)

    def _sides(self, area: list[Way]) -> Points:
        """[side, its two ends, east and north]"""
        return np.array([side for way in area for side in pairwise(self._corners(way))]).reshape(-1, 2, 2)

    def _along(self, way: Way) -> Points:
        if len(corners := self._corners(way)) < 2:
            return corners
        distance = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
        count = max(round(distance[-1] / _STEP), 1)
        steps = (np.arange(count) + 0.5) * distance[-1] / count
        return np.column_stack([np.interp(steps, distance, axis) for axis in corners.T])

    def _tree(self, ways: Iterable[Way]) -> KDTree:
        return KDTree(np.concatenate([np.empty((0, 2)), *map(self._along, ways)]))


def _near(tree: KDTree, points: Points, radius: float) -> NDArray[np.intp]:
    return np.asarray(tree.query_ball_point(points, radius, return_length=True))


def _kind(way: Way) -> str:
    return way.tags["highway"].removesuffix("_link")


def _marks(node: Node) -> str | None:
    return node.tags.get("place", node.tags.get("highway"))


def _has_pavement(tags: Tags) -> bool:
    sides = (tags.get(f"sidewalk{side}") for side in ("", ":both", ":left", ":right"))
    return any(side in ("yes", "both", "left", "right", "separate") for side in sides)
