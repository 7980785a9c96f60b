"""How SUMO's default driver follows, starts and stops. docs/streets.md has the runs behind each constant."""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats

_DAWDLING = 0.65  # m/s below the speed that a driver wants
_SLOW_DRIVER = 0.85  # of the limit; at capacity, everybody follows one
_ACCELERATION, _DECELERATION = 2.6, 4.5  # m/s²
_TOWN_SPEED = 13.89  # m/s
_YELLOW = 3.0  # s, through which mesoscopic vehicles drive on


def cruising(limit: Floats) -> Floats:
    """The mean speed of a lone driver."""
    return np.maximum(limit - _DAWDLING, limit / 2)


def merging(lanes_lost: Floats) -> Floats:
    """What forced lane changes leave of the capacity of the lanes that go on."""
    return floats(np.interp(lanes_lost, (0, 1, 2), (1, 0.96, 0.865)))


@dataclass(frozen=True)
class Fleet:
    """The mean vehicle of each cell. Long and slow ones count for more cars through these figures."""

    spacing: Floats | float = 7.5  # m, length and gap
    reaction: Floats | float = 1.0  # s
    acceleration: Floats | float = _ACCELERATION

    def headway(self, speed: Floats) -> Floats:
        """Seconds between vehicles that leave a queue at this speed."""
        return floats(0.5 + 0.86 * self.reaction + self.spacing / np.maximum(speed, 0.01))

    def road_headway(self, limit: Floats) -> Floats:
        """Seconds between vehicles on an open road at capacity."""
        return self.headway(cruising(_SLOW_DRIVER * limit))

    def minor_headway(self, speed: Floats) -> Floats:
        """Seconds between vehicles that each slow down to look, and see nobody."""
        return self.headway(np.minimum(0.9 * speed, 4 * np.sqrt(self.acceleration)))

    def stop_headway(self) -> Floats:
        """Seconds between vehicles that each come to a halt at the line."""
        return floats(2 + 1.4 * self._move_up())

    def insertion_headway(self, limit: Floats, speed: Floats) -> Floats:
        """Seconds between vehicles that SUMO inserts on one lane at this speed."""
        moving = np.maximum(2.07, 1.1 * self.road_headway(limit))  # it tries only once a second
        standing = np.maximum(self._move_up(), moving)
        return floats(standing + (moving - standing) * np.minimum(1, 3 * speed / limit))

    def lost_green(self, speed: Floats) -> Floats:
        """Seconds of each green: the slow start, less the part of the yellow that is used."""
        return np.maximum(0, 1 + np.minimum(speed, 14) / 2 * (1 / self.acceleration - 1 / _ACCELERATION))

    def starting_loss(self, limit: Floats, speed: Floats) -> Floats:
        """Seconds lost in reaching the limit from a lower speed."""
        return floats(1.2 * np.maximum(0, limit - speed) ** 2 / (2 * limit * self.acceleration))

    def slowing_loss(self, limit: Floats, speed: Floats) -> Floats:
        """Seconds lost in braking from the limit to a lower speed, and in regaining it."""
        return self.starting_loss(limit, speed) * (1 + self.acceleration / _DECELERATION) / 1.2

    def _move_up(self) -> Floats:
        """Seconds in which a standing vehicle, dawdling, clears its own place."""
        return floats(0.25 + np.sqrt(2 * self.spacing / (0.75 * self.acceleration)))


@dataclass(frozen=True)
class QueueFleet(Fleet):
    """The same vehicles in mesoscopic SUMO, where they keep set headways and change speed at once."""

    free_headway: float = 1.13  # s, as in `Mesoscopic`
    jammed_headway: float = 1.73

    def headway(self, speed: Floats) -> Floats:
        """That of a queue on the street before, unless this street is too slow to take so many."""
        leaving = self.jammed_headway * self.reaction + self.spacing / np.maximum(speed, _TOWN_SPEED)
        entering = self.free_headway * self.reaction + self.spacing / np.maximum(speed, 0.01)
        return floats(np.maximum(0.97 * leaving, entering))

    def road_headway(self, limit: Floats) -> Floats:
        return self.headway(limit)

    def minor_headway(self, speed: Floats) -> Floats:
        return self.headway(speed)

    def insertion_headway(self, limit: Floats, speed: Floats) -> Floats:
        return self.headway(limit)

    def lost_green(self, speed: Floats) -> Floats:
        return np.full_like(speed, -_YELLOW)

    def starting_loss(self, limit: Floats, speed: Floats) -> Floats:
        return 0 * limit
