"""Each cell's fundamental diagram before calibration, from the street and from the vehicles that use it.

The constants describe SUMO's default driver. tests/converters/test_physics.py holds them against SUMO.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters import right_of_way
from sodta_sumo.converters.streets import STEP, Streets
from sodta_sumo.converters.stretches import Movement, Stretch
from sodta_sumo.ctm.arrays import Floats, floats, ints
from sodta_sumo.ctm.cells import UNLIMITED
from sodta_sumo.optimize.diagrams import Diagrams

_DAWDLING = 1.1  # time taken, over the time at the speed limit
_WAVE_SPEED = 6.0  # m/s
_STOP_LOSS = 4.0  # s lost to braking and starting
_MOST_BORROWED = 4 * STEP  # s


class Kind(IntEnum):
    """Cells of one kind share a factor in calibration, so streets that have queued teach those that have not."""

    OPEN_ROAD = 0
    FREEWAY = 1
    SIGNAL = 2
    MINOR = 3
    BUFFER = 4


_ROUNDING = {Kind.OPEN_ROAD: 0.05, Kind.FREEWAY: 0.05, Kind.SIGNAL: 0.5, Kind.MINOR: 0.5, Kind.BUFFER: 0.1}


class Usage(NamedTuple):
    """The traffic of each cell, as far as it shapes the cell's diagram. All are (cells,)."""

    spacing: Floats  # m, a vehicle's length and gap
    reaction: Floats  # s
    acceleration: Floats  # m/s²
    flow: Floats  # vehicles a second, the mean over the hours of demand
    peak: Floats  # vehicles a second, the most that were seen to leave for several minutes
    standing: Floats  # the mean number of vehicles that block a lane at a stop

    @classmethod
    def of_cars(cls, streets: Streets) -> "Usage":
        """SUMO's default car, on empty streets."""
        return cls(*(np.full(streets.cells.count, value) for value in (7.5, 1.0, 2.6, 0.0, 0.0, 0.0)))


def headway(speed: Floats, spacing: Floats | float = 7.5, reaction: Floats | float = 1.0) -> Floats:
    """Seconds between vehicles that leave a queue at this speed. Longer vehicles count for more cars."""
    return floats(1.25 * reaction + spacing / np.clip(speed, 0.01, 14))


def draw_diagrams(
    streets: Streets, stretches: list[Stretch], movements: list[Movement], usage: Usage
) -> Diagrams:
    def by_cell(of_turns: list[float], of_others: Floats | float) -> Floats:
        return np.concatenate([of_turns, (np.zeros(streets.cells.count) + of_others)[streets.turns :]])

    limit = floats([stretch.speed for stretch in stretches])[streets.stretch]
    lanes = floats([len(stretch.lanes) for stretch in stretches])[streets.stretch]
    green, red = (by_cell(list(map(rule, movements)), rest) for rule, rest in _SIGNAL_RULES)
    minor = by_cell([right_of_way.is_minor(movement) for movement in movements], 0) > 0
    buffers = np.isin(np.arange(streets.cells.count), streets.buffer)
    kind = np.select(
        [buffers, red > 0, minor, limit > 20], [Kind.BUFFER, Kind.SIGNAL, Kind.MINOR, Kind.FREEWAY]
    )

    # A queue crosses its stop line no faster than the turn allows, and than it has had time to become.
    speed = np.minimum(limit, by_cell([_turning_speed(movement) for movement in movements], np.inf))
    started = np.select([minor, red > 0], [5.5, 10.5], np.inf) * np.sqrt(usage.acceleration / 2.6)
    gap = headway(np.minimum(speed, started), usage.spacing, usage.reaction)
    width = by_cell([movement.width for movement in movements], lanes)
    capacity = green * width * np.maximum(0.3, 1 - usage.standing / lanes) / gap
    exposure = by_cell([right_of_way.exposure(m, h) for m, h in zip(movements, gap, strict=False)], 0)
    cell, foe, steps = streets.cells.yielding
    pressure = np.bincount(cell, steps * STEP * usage.flow[foe], streets.cells.count)
    usable = 1 - exposure * (1 - np.exp(-pressure))
    # Only a street that has queued shows its capacity. The less it has carried, the less it is trusted.
    capacity = np.maximum(
        capacity * (0.85 + 0.15 * np.minimum(1, usage.peak / (capacity * usable))), usage.peak
    )

    stopping = np.where(minor, 0.7, 1 - green) * _STOP_LOSS
    slowing = (limit - speed) ** 2 / (2 * limit) * (1 / usage.acceleration + 1 / 4.5)
    waiting = 1.2 * red + np.minimum(60, gap * (1 / usable - 1))
    seconds = np.where(buffers, 0.5, _DAWDLING * streets.seconds + np.maximum(stopping, slowing) + waiting)
    residence = np.maximum(1, _give_back(streets, seconds) / STEP)

    # A cell must hold the vehicles that it takes to pass its capacity, however short it is.
    capacity, rounding = capacity * STEP, floats([_ROUNDING[each] for each in kind])
    length = streets.length + by_cell([0.5 * movement.crossing[0] for movement in movements], 0)
    held = capacity * usable * residence + 8 * rounding
    storage = np.maximum(
        by_cell([len(m.lanes) for m in movements], lanes) * length / usage.spacing, held + capacity
    )
    wave = np.minimum(1, np.maximum(_WAVE_SPEED * STEP / np.maximum(length, 1), capacity / (storage - held)))
    storage[buffers] = storage[-1] = UNLIMITED
    in_body = np.arange(streets.cells.count) >= streets.gauges
    return Diagrams(
        capacity=capacity,
        duration=seconds / STEP,
        borrowed=residence - seconds / STEP,
        storage=storage,
        wave=wave,
        rounding=rounding,
        exposure=exposure,
        kind=ints(kind),
        group=ints(np.where(in_body, streets.gauges + streets.stretch + 1, np.arange(streets.cells.count))),
    )


_SIGNAL_RULES = ((right_of_way.green_share, 1.0), (right_of_way.red_delay, 0.0))


def _turning_speed(movement: Movement) -> float:
    lanes = [lane for connection in movement.connections[:1] for lane in (*connection.inside, connection.end)]
    return max(0.5, min((lane.speed for lane in lanes), default=np.inf))


def _give_back(streets: Streets, seconds: Floats) -> Floats:
    """Make every turn cell last at least a step, and take the added time from the turn cells upstream.

    Each stretch borrows some time. Its turn cells last that much longer, and those that lead to it that much
    less, so the time along any route is unchanged but for what its first stretch borrowed.
    """
    source, turns = streets.stretch[: streets.turns], seconds[: streets.turns]
    borrowed = np.zeros(len(streets.buffer) + 1)  # the last entry stands for ARRIVE
    for _ in range(8):
        np.maximum.at(borrowed, source, np.minimum(_MOST_BORROWED, STEP - turns + borrowed[streets.target]))
    return np.concatenate([turns + borrowed[source] - borrowed[streets.target], seconds[streets.turns :]])
