"""Capacity that is lost where a short street fills or empties within a cycle, which averages cannot show."""

from dataclasses import dataclass

import numpy as np
from sodta_sumo.converters.onward import Onward
from sodta_sumo.converters.stretches import ARRIVE, Movement, Stretch
from sodta_sumo.converters.timing import Timing

from sodta_sumo.ctm.arrays import Flags, Floats, floats

_REACH = 150.0  # m; a longer street holds what a green brings, and leaves room to change lanes
_NO_CHANGES = 50.0  # m; drivers pick their lane before a shorter street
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

    def limits(self) -> Floats:
        """The most vehicles a second that the streets ahead let each cell pass."""
        signalled, limits = self.timing.signalled, np.full(len(self.movements), np.inf)
        metres = floats([self.stretches[m.source].length for m in self.movements])
        for turn, movement in enumerate(self.movements):
            if movement.target == ARRIVE or self.stretches[movement.target].length > _REACH:
                continue
            if signalled[turn]:
                limits[turn] = min(self._lane_use(turn), self._next_signal(turn, signalled, metres))
            elif len(self.stretches[movement.target].lanes) > movement.width:
                limits[turn] = self._pockets(turn, signalled)
        return limits

    def _lane_use(self, turn: int) -> float:
        """Only those lanes discharge that lead to where their drivers go next."""
        movement, limit = self.movements[turn], np.inf
        freedom = np.interp(self.stretches[movement.target].length, (_NO_CHANGES, _REACH), (0, 1))
        for cell, share in self.onward.after(turn):
            useful = {
                c.start.index for c in movement.connections if c.end.index in self.movements[cell].lanes
            }
            lanes = max(1, len(useful)) + freedom * (movement.width - max(1, len(useful)))
            if lanes < movement.width:
                limit = min(limit, lanes * self.discharge[turn] * self.timing.green[turn] / share)
        return float(limit)

    def _next_signal(self, turn: int, signalled: Flags, metres: Floats) -> float:
        """A green passes those who find the next signal green too, and those who fit between the two."""
        movement, timing, limit = self.movements[turn], self.timing, np.inf
        for way in self.onward.to_signals(turn, signalled, metres, _REACH):
            cell, lanes = way.turns[-1], self.movements[way.turns[-1]].width
            room = (
                lanes
                * (way.distance / self.spacing[turn] + 0.5)
                / max(timing.interval[turn], timing.interval[cell])
            )
            both = timing.green[turn] * timing.overlap(turn, cell, (way.distance + movement.crossing[0]) / 10)
            limit = min(limit, (room + both * lanes * self.discharge[cell]) / way.share)
        return float(limit)

    def _pockets(self, turn: int, signalled: Flags) -> float:
        """Once the added lanes before a signal have emptied, the lanes that feed them set the pace."""
        movement, timing, ahead = self.movements[turn], self.timing, self.onward.after(turn)
        intervals = [timing.interval[cell] for cell, _ in ahead if signalled[cell]]
        if not intervals:
            return np.inf
        approach = self.stretches[movement.target]
        in_file = sum(share / (self.discharge[cell] * timing.green[cell]) for cell, share in ahead)
        added = (len(approach.lanes) - movement.width) * (approach.length / self.spacing[turn] + 1)
        return float(movement.width / in_file + _POCKET_USE * added / min(intervals))
