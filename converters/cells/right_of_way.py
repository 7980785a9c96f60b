"""What a junction's signals and priorities leave to each movement."""

import math
from collections import defaultdict

from sodta_sumo.converters.cells.stretches import Movement, Stretch
from sodta_sumo.converters.network.network import Connection
from sodta_sumo.converters.network.signals import Program
from sodta_sumo.ctm.arrays import Floats, floats

# The seconds for which one vehicle with priority keeps a waiting driver from going...
_CROSSING = 6.0
_MERGING = 7.5  # ...where both are bound for one street
_AT_SIGNAL = 5.0  # ...where it comes in a platoon, and so shares its seconds with others
# By SUMO's letter for a link that yields, a factor on those: a driver who must stop anyway loses less.
_MINOR = {"m": 1.0, "=": 1.0, "s": 0.6, "w": 0.14}
_USUAL_WAY = 12.0  # m across a junction, for which those seconds hold
_CLEARING = 2.3  # m/s², with which a driver who has waited crosses a longer way
_CAR_LENGTH = 5.0  # m
_IMPEDANCE = 0.95  # the share of the gaps that a driver loses while a foe stands first in its own queue
_STOPPING = "sw"
_MEDIAN = 60.0  # m; those who wait for a gap on a shorter street soon fill it


def program_of(movement: Movement) -> Program | None:
    return next((c.program for c in movement.connections if c.program), None)


def openness(movement: Movement, program: Program) -> Floats:
    """By phase, the share of the movement's saturation flow that may go."""
    rows = [program.openness[c.link] for c in movement.connections if c.program is program]
    return floats(sum(rows) / len(rows))


def permitted(movement: Movement, program: Program) -> Floats:
    """The part of `openness` that has to yield."""
    rows = [program.permitted[c.link] for c in movement.connections if c.program is program]
    return floats(sum(rows) / len(rows))


def green_share(movement: Movement) -> float:
    """The share of time for which the movement may go, by the phases as they are written."""
    if not (program := program_of(movement)):
        return 1.0
    shares = [program.green_shares[c.link] for c in movement.connections if c.program is program]
    return max(0.01, sum(shares) / len(shares))


def is_minor(movement: Movement) -> bool:
    """Whether drivers must slow down and look, with no signal to tell them."""
    return bool(movement.connections) and all(
        c.state in _MINOR and not c.program for c in movement.connections
    )


def must_stop(movement: Movement) -> bool:
    return is_minor(movement) and movement.connections[0].state in _STOPPING


def priority_of(movement: Movement, yields: bool) -> float:
    """The movement's weight, in lanes, where the street that it enters is full."""
    weight = movement.width * green_share(movement)
    if not yields or movement.connections[0].state == "w":
        return weight
    return weight * (0.05 if is_minor(movement) else 0.4)


def yielding(movements: list[Movement]) -> list[tuple[int, int, float]]:
    """Triples of a movement, a foe, and the seconds for which each vehicle of the foe blocks the movement."""
    owner = {connection: index for index, m in enumerate(movements) for connection in m.connections}
    seconds: dict[tuple[int, int], float] = defaultdict(float)
    for connection, index in owner.items():
        for foe in connection.yields_to:
            if foe in owner and movements[owner[foe]].source != movements[index].source:
                pairs = len(movements[index].connections) * len(movements[owner[foe]].connections)
                seconds[index, owner[foe]] += _blocked(connection, foe) / pairs
    return [(index, foe, value) for (index, foe), value in seconds.items() if value > 0]


def impeding(
    movements: list[Movement], gives_way: list[tuple[int, int, float]]
) -> list[tuple[int, int, float]]:
    """Triples of a movement, a foe that has to yield itself, and the share of the gaps that its wait takes.

    Not at signals, nor where all arms are equal: there drivers who block each other take turns.
    """
    ranked = [is_minor(movement) and movement.connections[0].state in "ms" for movement in movements]
    return [
        (index, foe, _IMPEDANCE * min(1, seconds / _CROSSING))
        for index, foe, seconds in gives_way
        if ranked[index] and ranked[foe]
    ]


def waiting_room(movement: Movement) -> float:
    """The metres inside the junction in which a movement's drivers wait for a gap, on each lane."""
    return max((c.inside[0].length for c in movement.connections if len(c.inside) > 1), default=0.0)


def held_up(
    stretches: list[Stretch], movements: list[Movement], gives_way: list[tuple[int, int, float]]
) -> list[tuple[int, int, float]]:
    """The same triples for signals that feed a short street, at whose end drivers wait for those foes."""
    foes: dict[int, dict[int, float]] = defaultdict(dict)  # by stretch
    for index, foe, seconds in gives_way:
        if program_of(movements[index]) and stretches[source := movements[index].source].length <= _MEDIAN:
            foes[source][foe] = max(seconds, foes[source].get(foe, 0))
    minor = {index for index, _, _ in gives_way}
    return [
        (index, foe, seconds)
        for index, movement in enumerate(movements)
        if index not in minor and program_of(movement)
        for foe, seconds in foes.get(movement.target, {}).items()
        if foe != index
    ]


def _blocked(connection: Connection, foe: Connection) -> float:
    """The seconds for which one vehicle on the foe's way keeps a driver from going."""
    way = connection.inside[-1].length if connection.inside else _USUAL_WAY  # from where the driver waits
    longer = max(0.0, _clearing(way) - _clearing(_USUAL_WAY))
    if not (program := connection.program):
        seconds = _MERGING if foe.end.edge == connection.end.edge else _CROSSING
        return _MINOR.get(connection.state, 0) * (seconds + longer)
    if foe.program is program:
        return (_AT_SIGNAL + longer) * program.bunching[connection.link][foe.link]
    return (_AT_SIGNAL + longer) * bool(program.permitted[connection.link].any())


def _clearing(metres: float) -> float:
    """The seconds in which a driver who starts from a halt has left so much of a junction behind."""
    return math.sqrt(2 * (metres + _CAR_LENGTH) / _CLEARING)
