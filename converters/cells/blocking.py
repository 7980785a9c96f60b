"""Capacity that is lost where a short street fills or empties within a cycle, which averages cannot show."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sodta_sumo.converters.cells.onward import LEAST_SHARE, Onward
from sodta_sumo.converters.cells.stretches import ARRIVE, Movement, Stretch
from sodta_sumo.converters.cells.timing import Timing
from sodta_sumo.ctm.arrays import Floats

_REACH = 150.0  # m; a longer street holds what a green brings
# By the metres that are left, the share of a lane's capacity that is used though its drivers must leave it.
_CHANGING = ((40, 80, 150, 300), (0, 0.27, 0.6, 1))
_PLATOON_SPEED = 10.0  # m/s, just after a start
_POCKET_USE = 0.7  # the share of a pocket that fills before the queue beside it shuts it off


@dataclass(frozen=True)
class Blocking:
    """The arrays are by turn cell."""

    stretches: list[Stretch]
    movements: list[Movement]
    timing: Timing
    onward: Onward
    discharge: Floats  # vehicles a second and lane during green, after yielding
    spacing: Floats  # m

    def limit(self, turn: int) -> float:
        """The most vehicles a second that the streets ahead let a cell pass."""
        if self.timing.signalled[turn]:
            return min(self._lane_use(turn), self._next_signal(turn))
        target = self.movements[turn].target
        return self._pockets(turn) if target != ARRIVE and self.stretches[target].length <= _REACH else np.inf

    @cached_property
    def _metres(self) -> list[float]:
        return [self.stretches[movement.source].length for movement in self.movements]

    def _lane_use(self, turn: int) -> float:
        """Drivers queue in the lanes that lead to their next turns, the more so the nearer those are."""
        movement, loads = self.movements[turn], defaultdict[frozenset[int], float](float)
        if movement.width < 2:
            return np.inf
        # A way is its last cell, its share, its length, and pairs of a lane here and the lane it leads to.
        ways = [(turn, 1.0, 0.0, {(c.start.index, c.end.index) for c in movement.connections})]
        while ways:
            last, carried, driven, leads = ways.pop()
            for cell, share in self.onward.after(last):
                following, distance = self.movements[cell], driven + max(1, self._metres[cell])
                if distance >= _CHANGING[0][-1] or carried * share < LEAST_SHARE:
                    continue
                useful = frozenset(here for here, there in leads if there in following.lanes)
                if (lanes := max(1, len(useful))) < movement.width:
                    others = (movement.width - lanes) * float(np.interp(distance, *_CHANGING))
                    loads[useful] += carried * share / (lanes + others)
                else:
                    further = {
                        (here, c.end.index)
                        for here, there in leads
                        for c in following.connections
                        if c.start.index == there
                    }
                    ways.append((cell, carried * share, distance, further))
        return float(self.discharge[turn] * self.timing.green[turn] / max(loads.values(), default=1e-9))

    def _next_signal(self, turn: int) -> float:
        """A green passes those who find the next signal green too, and those who fit between the two."""
        movement, timing = self.movements[turn], self.timing
        limit = own = movement.width * self.discharge[turn] * timing.green[turn]
        for way in self.onward.to_signals(turn, timing.signalled, self._metres, _REACH):
            cell, lanes = way.last, self.movements[way.last].width
            room = (
                lanes
                * (way.distance / self.spacing[turn] + 0.5)
                / max(timing.interval[turn], timing.interval[cell])
            )
            if room < limit * way.share:
                seconds = (way.distance + movement.crossing[0]) / _PLATOON_SPEED
                both = timing.green[turn] * timing.overlap(turn, cell, seconds)
                limit = min(limit, (room + both * lanes * self.discharge[cell]) / way.share)
        return float(limit) if limit < own else np.inf

    def _pockets(self, turn: int) -> float:
        """Once the added lanes before a signal have emptied, the lanes that feed them set the pace."""
        movement, timing, ahead = self.movements[turn], self.timing, self.onward.after(turn)
        intervals = [timing.interval[cell] for cell, _ in ahead if timing.signalled[cell]]
        approach = self.stretches[movement.target]
        if not intervals or len(approach.lanes) <= movement.width:
            return np.inf
        in_file = sum(share / (self.discharge[cell] * timing.green[cell]) for cell, share in ahead)
        added = (len(approach.lanes) - movement.width) * (approach.length / self.spacing[turn] + 1)
        return float(movement.width / in_file + _POCKET_USE * added / min(intervals))
