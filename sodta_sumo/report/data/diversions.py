"""Diversions: the junctions at which guided drivers left the routes that they drove in the baseline."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from sodta_sumo.geometry.geometry import Geometry, Route
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.spells import Spell, find_spells

Turn = tuple[str, str]  # an edge, and the next one

_MOST_DIVERSIONS = 50


class Deviation(NamedTuple):
    """Where a route parts from the usual one. Both ways end with the edge on which they meet again."""

    fork: str  # the last edge that they share
    via: Route
    instead: Route  # the usual way

    @property
    def turn(self) -> Turn:
        return self.fork, self.via[0]

    @property
    def usual_turn(self) -> Turn:
        return self.fork, self.instead[0]


class Diversion(NamedTuple):
    """The guided drivers who took one turn in place of another."""

    fork: str  # the edge at whose end the routes part
    via: Route  # the commonest advised way, up to the edge where it rejoins the usual route
    instead: Route  # the usual way that it replaces
    vehicles: float  # diverted in a whole run
    spells: list[Spell]  # in which they were; the main one first

    @property
    def turn(self) -> Turn:
        return self.fork, self.via[0]


class CommonDeviation(NamedTuple):
    """The deviation that some drivers made most often."""

    deviation: Deviation
    drivers: float  # who took its turn in place of the usual one, in a run


class _Diverted(NamedTuple):
    """One driver's deviation in one run."""

    time: float  # s at which the driver left the fork
    deviation: Deviation


def find_diversions(data: RunData) -> list[Diversion]:
    """Return the diversions that add traffic to their turn, those with most drivers first."""
    added: Counter[Turn] = Counter()
    by_turns: dict[tuple[Turn, Turn], list[_Diverted]] = defaultdict(list)
    everybody = [runs.after.compliant for runs in data.run_pairs]
    for driver in _diverted(data, everybody):
        deviation = driver.deviation
        added[deviation.turn] += 1
        added[deviation.usual_turn] -= 1
        by_turns[deviation.turn, deviation.usual_turn].append(driver)

    groups = [drivers for (turn, _), drivers in by_turns.items() if added[turn] > 0]
    largest = sorted(groups, key=len, reverse=True)[:_MOST_DIVERSIONS]
    concerned = _times_of_usual_drivers(data, {drivers[0].deviation.usual_turn for drivers in largest})
    return [_diversion(drivers, concerned, len(data.run_pairs)) for drivers in largest]


def commonest_deviation(data: RunData, vehicles: Sequence[Collection[str]]) -> CommonDeviation | None:
    """Return the deviation that these guided vehicles, listed by run, made most. None if they made none."""
    by_turns: dict[tuple[Turn, Turn], list[Deviation]] = defaultdict(list)
    for driver in _diverted(data, vehicles):
        by_turns[driver.deviation.turn, driver.deviation.usual_turn].append(driver.deviation)
    if not by_turns:
        return None

    made = max(by_turns.values(), key=len)
    return CommonDeviation(_commonest(made), len(made) / len(vehicles))


def diverted_drivers(data: RunData) -> float:
    """Return the guided drivers in a run who took another route than in the baseline."""
    return fmean(sum(map(runs.was_diverted, runs.after.compliant)) for runs in data.run_pairs)


def deviations(usual: Route, route: Route) -> Iterator[Deviation]:
    """Yield each place at which a route parts from the usual one, and meets it again."""
    on_usual = 0
    on_route = 0
    while usual[on_usual] == route[on_route]:
        usual_ahead = usual[on_usual + 1 :]
        route_ahead = route[on_route + 1 :]
        meeting = next((edge for edge in route_ahead if edge in usual_ahead), None)
        if meeting is None:
            return

        via = route_ahead[: route_ahead.index(meeting) + 1]
        instead = usual_ahead[: usual_ahead.index(meeting) + 1]
        if via[0] != instead[0]:
            yield Deviation(route[on_route], via, instead)
        on_usual += len(instead)
        on_route += len(via)


def _diversion(drivers: list[_Diverted], concerned: dict[Turn, list[float]], runs: int) -> Diversion:
    commonest = _commonest([driver.deviation for driver in drivers])
    times = [driver.time for driver in drivers]
    return Diversion(
        fork=commonest.fork,
        via=commonest.via,
        instead=commonest.instead,
        vehicles=len(drivers) / runs,
        spells=find_spells(times, concerned[commonest.usual_turn], runs),
    )


def _commonest(made: Sequence[Deviation]) -> Deviation:
    """Return the commonest of some deviations, each of whose ways now stops short of the other."""
    commonest, _ = Counter(made).most_common(1)[0]
    return Deviation(commonest.fork, _before_meeting(commonest.via), _before_meeting(commonest.instead))


def _before_meeting(way: Route) -> Route:
    """Return a way without the edge on which it meets the other, unless it has no other edge."""
    return way[:-1] or way


def _diverted(data: RunData, vehicles: Sequence[Collection[str]]) -> Iterator[_Diverted]:
    """Yield each deviation that one of these guided vehicles, listed by run, made."""
    controls = [run.control for run in data.runs["guided"]]
    if not any(control.get("diverted") or control.get("rerouted") for control in controls):
        return  # drivers who reroute for themselves also change routes, by chance

    for runs, of_run in zip(data.run_pairs, vehicles, strict=True):
        for vehicle, exits in runs.after.exits.items():
            if vehicle not in of_run or not runs.was_diverted(vehicle):
                continue

            route = runs.after.routes[vehicle]
            for deviation in deviations(runs.before.routes[vehicle], route):
                on_streets = _on_streets(deviation, data.geometry)
                place = route.index(deviation.fork)
                if on_streets is not None and place < len(exits):
                    yield _Diverted(float(exits[place]), on_streets)


def _on_streets(deviation: Deviation, geometry: Geometry) -> Deviation | None:
    """Return a deviation without districts' connectors, or None if it is no choice between two streets."""
    if not all(edge in geometry.index for edge in (*deviation.turn, *deviation.usual_turn)):
        return None

    via = tuple(edge for edge in deviation.via if edge in geometry.index)
    instead = tuple(edge for edge in deviation.instead if edge in geometry.index)
    return Deviation(deviation.fork, via, instead)


def _times_of_usual_drivers(data: RunData, turns: Collection[Turn]) -> dict[Turn, list[float]]:
    """Return when the guided drivers who take each turn in the baseline left its fork in the guided runs."""
    times = defaultdict(list)
    for runs in data.run_pairs:
        for vehicle, exits in runs.after.exits.items():
            passed = runs.after.routes[vehicle][: len(exits)]
            for turn in pairwise(runs.before.routes.get(vehicle, ())):
                fork, _ = turn
                if turn in turns and fork in passed:
                    times[turn].append(float(exits[passed.index(fork)]))
    return times
