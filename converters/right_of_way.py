"""What a junction's signals and priorities leave to each movement, averaged over the cycle."""

from collections import defaultdict

from sodta_sumo.converters.network import Connection
from sodta_sumo.converters.signals import PERMITTED, PROTECTED
from sodta_sumo.converters.stretches import Movement

_BLOCKED_BY_FOE = 4.5  # s for which one vehicle with priority keeps a waiting driver from going
_LOST_GREEN = 0.5  # s each time: the slow start, less the part of the yellow that is used
_SNEAKERS = 1.0  # vehicles that finish a permitted turn as each green ends, however dense the oncoming flow
_MINOR_STATES = "m=sw"


def green_share(movement: Movement) -> float:
    """The share of time for which the movement's lanes discharge."""
    shares = [
        c.program.share(c.program.shows(c.link, PROTECTED + PERMITTED))
        - _LOST_GREEN * len(c.program.waits(c.link)) / c.program.cycle
        if c.program
        else 1.0
        for c in movement.connections
    ]
    return max(0.01, sum(shares) / len(shares)) if shares else 1.0


def red_delay(movement: Movement) -> float:
    """The mean wait for green, in s, of a vehicle that comes at a random time."""
    return min(
        (
            sum(wait**2 for wait in c.program.waits(c.link)) / (2 * c.program.cycle) if c.program else 0.0
            for c in movement.connections
        ),
        default=0.0,
    )


def is_minor(movement: Movement) -> bool:
    """Whether drivers must slow down and look, with no signal to tell them."""
    return bool(movement.connections) and all(
        c.state in _MINOR_STATES and not c.program for c in movement.connections
    )


def exposure(movement: Movement, headway: float) -> float:
    """The share of the movement's capacity that depends on gaps."""
    if not movement.connections or not (program := movement.connections[0].program):
        return 0.97 if is_minor(movement) else 0.0
    link = movement.connections[0].link
    permitted = program.share(program.shows(link, PERMITTED)) - _SNEAKERS * headway / program.cycle
    return min(0.97, max(0.0, permitted) / green_share(movement))


def yielding(movements: list[Movement]) -> list[tuple[int, int, float]]:
    """Triples of a movement, a foe, and the seconds for which each vehicle of the foe blocks the movement."""
    owner = {connection: index for index, m in enumerate(movements) for connection in m.connections}
    seconds: dict[tuple[int, int], float] = defaultdict(float)
    for connection, index in owner.items():
        for foe in connection.yields_to:
            if foe in owner and movements[owner[foe]].source != movements[index].source:
                pairs = len(movements[index].connections) * len(movements[owner[foe]].connections)
                seconds[index, owner[foe]] += _BLOCKED_BY_FOE * _bunching(connection, foe) / pairs
    return [(index, foe, value) for (index, foe), value in seconds.items() if value > 0]


def _bunching(connection: Connection, foe: Connection) -> float:
    """The foe's flow while the connection has to yield, over its mean flow."""
    if not (program := connection.program):
        return float(connection.state in _MINOR_STATES)
    waiting = program.shows(connection.link, PERMITTED)
    if not waiting.any() or foe.program is not program:
        return float(waiting.any())
    going = program.shows(foe.link, PROTECTED + PERMITTED)
    return program.share(waiting & going) / max(program.share(waiting) * program.share(going), 1e-9)
