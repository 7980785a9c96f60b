"""How much of the time a run's pedestrians and trains closed each turn to road traffic."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.converters.cells.stretches import Interruption
from sodta_sumo.converters.network.network import Connection, Network

_WALKING = 1.3  # m/s
_AROUND_A_WALKER = 2.2  # s that a driver loses, beside the walker's time on the crossing
_AT_SIGNAL = 3.3  # s of green that a walker takes; those who waited at red cross together
_AROUND_A_TRAIN = 26.0  # s: SUMO closes a crossing 15 s ahead, after 5 s of yellow, and opens it 6 s after
_SHORTEST_SPAN = 600.0  # s

Turn = tuple[str, str]


class Walk(NamedTuple):
    begin: float  # s
    edges: tuple[str, ...]


def read_walks(folder: Path) -> list[Walk]:
    """The walks of a finished run's persons."""
    if b"<walk" not in (folder / "vehroute.xml").read_bytes():  # far quicker than parsing it
        return []
    walks = []
    for _, person in etree.iterparse(folder / "vehroute.xml", tag="person"):
        for walk in person.iterchildren("walk"):
            begin = float(walk.get("started", person.get("depart", "-1")))
            walks.append(Walk(begin, tuple(walk.get("edges", "").split())))
        person.clear()
    return walks


def interruptions(network: Network, run: list[Trajectory], walks: Sequence[Walk]) -> dict[Turn, Interruption]:
    """By turn, what the trains and walkers of the hours of road traffic do to it."""
    rails = {_turn(foe) for connection in network.connections for foe in connection.closed_by}
    if network.mesoscopic or not (rails or walks):  # its queues ignore junctions by default
        return {}
    cars = [trajectory for trajectory in run if trajectory.guidable] or run
    begin, end = min(car.due for car in cars), max(car.exits[-1] for car in cars)
    trains: dict[Turn, list[float]] = defaultdict(list)  # their lengths
    for train in run if rails else ():
        for turn, time in zip(pairwise(train.route), train.exits, strict=False):
            if turn in rails and begin <= time <= end:
                trains[turn].append(train.vehicle_type.spacing)
    walkers: Counter[str] = Counter()
    for edges, count in Counter(walk.edges for walk in walks if begin <= walk.begin <= end).items():
        walkers.update(dict.fromkeys(network.footways.crossed_on(edges), count))
    span = max(_SHORTEST_SPAN, max(car.due for car in cars) - begin)
    found = {}
    for connection in network.connections:
        if spells := list(_spells(connection, network, trains, walkers)):
            closed = sum(count * seconds for count, seconds in spells)
            mean = sum(count * seconds**2 for count, seconds in spells) / closed
            found[_turn(connection)] = Interruption(closed / span, mean)
    return found


def _spells(
    connection: Connection, network: Network, trains: dict[Turn, list[float]], walkers: Counter[str]
) -> Iterator[tuple[float, float]]:
    """How often, and for how many seconds, each train or crossing closes a connection."""
    for turn, speed in {_turn(track): track.start.speed for track in connection.closed_by}.items():
        yield from ((1, _AROUND_A_TRAIN + metres / max(speed, 1)) for metres in trains.get(turn, ()))
    for crossing in filter(walkers.get, connection.crossings):
        if not (program := connection.program):
            yield walkers[crossing], _AROUND_A_WALKER + network.footways.crossings[crossing] / _WALKING
        elif program.permitted[connection.link].any():  # they all cross within this turn's green
            yield walkers[crossing] / max(program.green_shares[connection.link], 0.05), _AT_SIGNAL


def _turn(connection: Connection) -> Turn:
    return connection.start.edge, connection.end.edge
