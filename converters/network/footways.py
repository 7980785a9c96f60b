"""How pedestrians get from one sidewalk to the next: over walking areas and crossings."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sodta_sumo.converters.files.values import number_of
from sodta_sumo.converters.files.xmlfiles import Element


@dataclass
class Footways:
    crossings: dict[str, float] = field(default_factory=dict)  # m, by edge id
    _areas: dict[str, str] = field(default_factory=dict)  # the junction of each walking area
    _ends: dict[str, tuple[str, str]] = field(default_factory=dict)  # an edge's junctions, the last first
    _touching: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def read(self, element: Element) -> None:
        """Take note of one child of <net>. Its edges come before its connections."""
        name, function = element.get("id", ""), element.get("function")
        if element.tag == "edge" and function == "crossing":
            self.crossings[name] = sum(number_of(lane, "length", 0) for lane in element.iterchildren("lane"))
        elif element.tag == "edge" and function == "walkingarea":
            self._areas[name] = name[1:].rpartition("_")[0]
        elif element.tag == "edge":
            self._ends[name] = element.get("to", ""), element.get("from", "")
        elif element.tag == "connection":
            start, end = element.get("from", ""), element.get("to", "")
            if start in self._areas or end in self._areas:
                self._touching[start].add(end)
                self._touching[end].add(start)

    def crossed_on(self, walk: Sequence[str]) -> Iterator[str]:
        """The crossings of a walk along these edges. Where two meet at both ends, the walker goes on."""
        junction = None
        for edge, following in pairwise(walk):
            shared = [end for end in self._ends.get(edge, ()) if end in self._ends.get(following, ())]
            junction = next((end for end in shared if end != junction), junction)
            yield from self._crossed_at(junction, edge, following)

    def _crossed_at(self, junction: str | None, edge: str, following: str) -> tuple[str, ...]:
        """The crossings on the shortest way over a junction from one edge's sidewalk to another's."""
        reached: set[str] = set()
        ways: list[tuple[float, str, tuple[str, ...]]] = [(0.0, edge, ())]
        while ways:
            metres, place, crossed = heapq.heappop(ways)
            if place == following:
                return crossed
            for onward in self._touching.get(place, set()) - reached:
                if onward in self.crossings:
                    heapq.heappush(ways, (metres + self.crossings[onward], onward, (*crossed, onward)))
                elif self._areas.get(onward, "") == junction or onward == following:
                    heapq.heappush(ways, (metres, onward, crossed))
            reached.add(place)
        return ()
