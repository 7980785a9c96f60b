"""How SUMO's default driver follows, starts and stops.

Speeds are in m/s and times in s. A headway is the time between two vehicles on one lane.
"""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats

# SUMO's default car.
_SPACING = 7.5  # m, its length and its gap in a queue
_REACTION = 1.0  # s, SUMO's `tau`
_ACCELERATION = 2.6  # m/s²
_DECELERATION = 4.5  # m/s²

# Following.
_DAWDLING = 0.65  # m/s below the speed that a driver wants
_SLOW_DRIVER = 0.85  # of the limit; at capacity, everybody follows such a driver
_BASE_HEADWAY = 0.5  # s
_HEADWAY_PER_REACTION = 0.86  # s of headway for each second of `tau`
_CRAWLING = 0.01  # m/s, the least speed by which a spacing is divided

# Minor roads and stop signs.
_LOOKING_SPEED = 0.9  # of the turn's speed
_MINOR_SPEED_FACTOR = 4  # √m; times the root of the acceleration, the speed reached in the 8 m after looking
_STOP_BASE_HEADWAY = 2  # s
_MOVE_UPS_PER_STOP = 1.4  # a driver at a stop sign moves up one place, and brakes again

# Starting from a halt.
_START_DELAY = 0.25  # s
_DAWDLING_ACCELERATION = 0.75  # of the full acceleration
_DAWDLING_START = 1.2  # the time that a start loses, over that at full acceleration
_CAR_LOST_GREEN = 1  # s of each green: a car's slow start, less the part of the yellow that it uses
_FASTEST_DISCHARGE = 14  # m/s, beyond which a queue does not speed up before the stop line

# Insertion, which SUMO tries only once a second.
_SHORTEST_INSERTION_HEADWAY = 2.07  # s
_INSERTION_OVER_ROAD_HEADWAY = 1.1
_LIMIT_OVER_FLYING_START = 3  # a vehicle that enters at a third of the limit is as good as one at the limit

# By the number of lanes that end, the share of their capacity that the other lanes keep.
_LANES_DROPPED = (0, 1, 2)
_KEPT_AFTER_DROP = (1, 0.96, 0.865)

# Mesoscopic SUMO.
_TOWN_SPEED = 13.89  # m/s, the least that is assumed for the street on which a queue stands
_MESOSCOPIC_DISCHARGE = 0.97  # the measured headway of a queue, over that of SUMO's formula
_YELLOW = 3.0  # s, through which mesoscopic vehicles drive on


def cruising_speed(limit: Floats) -> Floats:
    """Return the mean speed of a lone driver under a speed limit."""
    return np.maximum(limit - _DAWDLING, limit / 2)


def kept_after_lane_drop(lanes_dropped: Floats) -> Floats:
    """Return the share of their capacity that forced lane changes leave to the lanes that go on."""
    return floats(np.interp(lanes_dropped, _LANES_DROPPED, _KEPT_AFTER_DROP))


@dataclass(frozen=True)
class Fleet:
    """The mean vehicle of each cell, or of all. Through these figures, a truck counts for several cars."""

    spacing: Floats | float = _SPACING  # m, length and gap
    reaction: Floats | float = _REACTION  # s
    acceleration: Floats | float = _ACCELERATION  # m/s²

    def headway(self, speed: Floats) -> Floats:
        """Return the headway of vehicles that leave a queue at this speed."""
        time_gap = _BASE_HEADWAY + _HEADWAY_PER_REACTION * self.reaction
        return floats(time_gap + self.spacing / np.maximum(speed, _CRAWLING))

    def road_headway(self, limit: Floats) -> Floats:
        """Return the headway on an open road at capacity."""
        return self.headway(cruising_speed(_SLOW_DRIVER * limit))

    def minor_headway(self, speed: Floats) -> Floats:
        """Return the headway of drivers who each slow down to look, and see nobody."""
        reachable = _MINOR_SPEED_FACTOR * np.sqrt(self.acceleration)
        return self.headway(np.minimum(_LOOKING_SPEED * speed, reachable))

    def stop_headway(self) -> Floats:
        """Return the headway of drivers who each come to a halt at the line."""
        return floats(_STOP_BASE_HEADWAY + _MOVE_UPS_PER_STOP * self._move_up_seconds())

    def insertion_headway(self, limit: Floats, speed: Floats) -> Floats:
        """Return the headway of vehicles that SUMO inserts at this speed."""
        flying = np.maximum(
            _SHORTEST_INSERTION_HEADWAY, _INSERTION_OVER_ROAD_HEADWAY * self.road_headway(limit)
        )
        standing = np.maximum(self._move_up_seconds(), flying)
        how_flying = np.minimum(1, _LIMIT_OVER_FLYING_START * speed / limit)
        return floats(standing + (flying - standing) * how_flying)

    def lost_green(self, speed: Floats) -> Floats:
        """Return the seconds of each green that are lost. Reaching a speed v costs v / (2 a)."""
        discharge_speed = np.minimum(speed, _FASTEST_DISCHARGE)
        slower_than_car = discharge_speed / 2 * (1 / self.acceleration - 1 / _ACCELERATION)
        return np.maximum(0, _CAR_LOST_GREEN + slower_than_car)

    def starting_loss(self, limit: Floats, speed: Floats) -> Floats:
        """Return the seconds that are lost in reaching the limit from a lower speed."""
        missing_speed = np.maximum(0, limit - speed)
        return floats(_DAWDLING_START * missing_speed**2 / (2 * limit * self.acceleration))

    def slowing_loss(self, limit: Floats, speed: Floats) -> Floats:
        """Return the seconds that are lost in braking from the limit to a speed, and in regaining it."""
        with_braking = 1 + self.acceleration / _DECELERATION
        return self.starting_loss(limit, speed) * with_braking / _DAWDLING_START

    def _move_up_seconds(self) -> Floats:
        """Return the time in which a standing vehicle clears its own place."""
        acceleration = _DAWDLING_ACCELERATION * self.acceleration
        return floats(_START_DELAY + np.sqrt(2 * self.spacing / acceleration))


@dataclass(frozen=True, kw_only=True)
class MesoscopicFleet(Fleet):
    """The same vehicles in mesoscopic SUMO, where they keep set headways and change speed at once."""

    free_headway: Floats  # (cells,) s, as in `Mesoscopic`
    jammed_headway: Floats  # (cells,) s

    def headway(self, speed: Floats) -> Floats:
        """Return the headway of a queue on the street before, unless this street is too slow for it."""
        leaving = self.jammed_headway * self.reaction + self.spacing / np.maximum(speed, _TOWN_SPEED)
        entering = self.free_headway * self.reaction + self.spacing / np.maximum(speed, _CRAWLING)
        return floats(np.maximum(_MESOSCOPIC_DISCHARGE * leaving, entering))

    def road_headway(self, limit: Floats) -> Floats:
        return self.headway(limit)

    def minor_headway(self, speed: Floats) -> Floats:
        return self.headway(speed)

    def insertion_headway(self, limit: Floats, speed: Floats) -> Floats:
        return self.headway(limit)

    def lost_green(self, speed: Floats) -> Floats:
        return np.full_like(speed, -_YELLOW)

    def starting_loss(self, limit: Floats, speed: Floats) -> Floats:
        return np.zeros_like(limit)
