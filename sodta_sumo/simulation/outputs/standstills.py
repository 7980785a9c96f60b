"""Tell from a finished run's files where its traffic stood still, and where roads were closed on purpose.

A turn stands still while vehicles wait for it and none takes it for longer than any red light.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.sumo_output import open_output
from sodta_sumo.converters.files.values import FOREVER, parse_time, time_of
from sodta_sumo.converters.files.xmlfiles import Element, children_of
from sodta_sumo.converters.scenario.triggers import closures_in
from sodta_sumo.simulation.outputs.drives import Drive
from sodta_sumo.simulation.outputs.result import CONFIG
from sodta_sumo.simulation.outputs.statistics import read_end

_USUAL_TIME_TO_TELEPORT = "300"  # s; SUMO's default
_STANDSTILL = 240.0  # s; longer than a red light, and shorter than SUMO's usual time to teleport
_SHARE_OF_TIME_TO_TELEPORT = 0.8  # that makes a standstill, where the scenario teleports sooner
_SHORTEST_STANDSTILL = 120.0  # s, however soon it teleports
_CRAWL = 1.0  # m/s; a lower speed limit closes a lane


class Standstill(NamedTuple):
    """A time during which nobody left an edge for the next one."""

    begin: float  # s
    end: float  # s
    edges: tuple[str, ...]  # the edge, and the next one unless the vehicles end there

    @property
    def edge(self) -> str:
        return self.edges[0]

    @property
    def seconds(self) -> float:
        return self.end - self.begin

    def waits_at(self, closure: "Standstill") -> bool:
        """Return whether one of these edges is that of the closure, for some of the same time."""
        return closure.edge in self.edges and self.begin < closure.end and closure.begin < self.end


class RunStandstills:
    """The standstills of the finished run in a folder, whose vehicles made these `drives`."""

    def __init__(self, run: Path, drives: Mapping[str, Drive]) -> None:
        self._run = run
        self._drives = drives
        self._end = read_end(run)
        with open_output(run / CONFIG) as stream:
            self._options = {
                str(option.tag): option.get("value", "") for option in etree.parse(stream).iter()
            }

    @property
    def time_to_teleport(self) -> float:
        """The seconds for which SUMO lets a vehicle stand. It is 0 or less if SUMO never teleports."""
        return parse_time(self._options.get("time-to-teleport", _USUAL_TIME_TO_TELEPORT))

    @cached_property
    def of_turns(self) -> list[Standstill]:
        """All standstills, in the order of their beginning. Vehicles with stops of their own do not count."""
        # Somebody sat each standstill out. Most turns have no such driver, and their passages need no room.
        slow_turns = {passage.edges for passage in self._free_passages() if passage.seconds >= self._shortest}
        if not slow_turns:
            return []

        passages_by_turn = defaultdict(list)
        for passage in self._free_passages():
            if passage.edges in slow_turns:
                passages_by_turn[passage.edges].append(passage)

        waits = (wait for passages in passages_by_turn.values() for wait in _waits(passages, self._shortest))
        return sorted(waits)

    @cached_property
    def closures(self) -> list[Standstill]:
        """When a rerouter, a speed sign or a stopped vehicle closed an edge, or a lane of it."""
        closures = list(self._long_stops())
        for name in self._options.get("additional-files", "").split(","):
            if not name or not (self._run / name).exists():
                continue
            for element in children_of(self._run / name, UNLIMITED):
                if element.tag == "rerouter":
                    closures += _closed_by_rerouter(element)
                elif element.tag == "variableSpeedSign":
                    closures += _closed_by_speed_sign(element)
        return closures

    @cached_property
    def _shortest(self) -> float:
        """The seconds that a wait must last to be a standstill."""
        if self.time_to_teleport <= 0:
            return _STANDSTILL
        before_teleport = min(_STANDSTILL, _SHARE_OF_TIME_TO_TELEPORT * self.time_to_teleport)
        return max(before_teleport, _SHORTEST_STANDSTILL)

    def _free_passages(self) -> Iterator[Standstill]:
        """Yield the time that each vehicle without stops spent on each edge."""
        for drive in self._drives.values():
            if not drive.stops:
                yield from _passages(drive, self._end)

    def _long_stops(self) -> Iterator[Standstill]:
        """Yield the times when a vehicle's own stop closed a lane, as many scenarios stage a breakdown."""
        for drive in self._drives.values():
            if not any(stop.on_road for stop in drive.stops):
                continue
            places = {stop.place for stop in drive.stops}
            edges = places | set(map(edge_of, places))  # a place may be an edge or a lane
            for passage in _passages(drive, self._end):
                if passage.edge in edges and passage.seconds >= self._shortest:
                    yield passage


def edge_of(lane: str) -> str:
    """Return the id of the edge that a lane belongs to."""
    return lane.rpartition("_")[0]


def _passages(drive: Drive, end: float) -> Iterator[Standstill]:
    """Yield the time that a vehicle spent on each edge. If it never left one, that is until `end`, in s."""
    entries = (drive.depart, *drive.exits)
    exits = (*drive.exits, end)
    for place in range(min(len(drive.route), len(exits))):
        entered = entries[place]
        if entered is not None:
            yield Standstill(entered, exits[place], drive.route[place : place + 2])


def _waits(passages: list[Standstill], shortest: float) -> Iterator[Standstill]:
    """Yield each gap of `shortest` seconds or more between two exits of a turn for which somebody waited."""
    passages = sorted(passages, key=lambda passage: (passage.end, passage.begin))
    # For each exit, the earliest entry among the vehicles that had not left before it.
    earliest_entries = list(accumulate((passage.begin for passage in reversed(passages)), min))
    earliest_entries.reverse()

    previous_exit = -math.inf
    for passage, earliest_entry in zip(passages, earliest_entries, strict=True):
        begin = max(previous_exit, earliest_entry)
        if passage.end - begin >= shortest:
            yield Standstill(begin, passage.end, passage.edges)
        previous_exit = passage.end


def _closed_by_rerouter(rerouter: Element) -> Iterator[Standstill]:
    for closure in closures_in(rerouter):
        yield Standstill(closure.begin, closure.end, (closure.edge,))


def _closed_by_speed_sign(sign: Element) -> Iterator[Standstill]:
    steps = sign.findall("step")
    times = [time_of(step, "time", 0) for step in steps]
    for step, (begin, end) in zip(steps, pairwise([*times, FOREVER]), strict=True):
        if 0 <= float(step.get("speed", -1)) < _CRAWL:  # a negative speed restores the lane's own
            for lane in sign.get("lanes", "").split():
                yield Standstill(begin, end, (edge_of(lane),))
