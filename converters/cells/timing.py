"""What each turn cell gets from its signal: green time, and a delay that knows of platoons."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.converters.cells.onward import Onward
from sodta_sumo.converters.cells.right_of_way import openness, permitted, program_of, waiting_room
from sodta_sumo.converters.cells.stretches import Movement
from sodta_sumo.converters.network.signals import Program
from sodta_sumo.ctm.arrays import Flags, Floats, floats, ints

_BINS = 48  # in a cycle
_SNEAKERS = 0.9  # vehicles that finish a permitted turn as each green ends, however dense the oncoming flow
_PLACE = 7.5  # m that each of those takes, where several can wait inside the junction
_PLATOON_REACH = 90.0  # s of driving, after which a platoon has dispersed
_DISPERSION = 0.12  # the standard deviation of the time between two signals, over its mean
_LONGEST_WAIT = 300.0  # s, after which SUMO would teleport the vehicle
_FEW = 10 / 3600  # vehicles a second, added to every flow so that empty streets have platoons too


@dataclass(frozen=True)
class Timing:
    """All are by turn cell. A cell without a signal is always green."""

    programs: list[Program | None]
    cycle: Floats  # s
    interval: Floats  # s from the start of one green to that of the next
    profile: Floats  # (turns, bins) the openness through a cycle, from time 0
    green: Floats  # the share of time in which a queue discharges, if the queue never ends
    exposure: Floats  # the part of that which depends on gaps

    @classmethod
    def of(cls, movements: list[Movement], ratio: Floats, lost: Floats, headway: Floats) -> "Timing":
        """`ratio` is the flow over the saturation flow, and `lost` the seconds that each green loses."""
        programs, count = [program_of(movement) for movement in movements], len(movements)
        timing = cls(
            programs, np.ones(count), np.ones(count), np.ones((count, _BINS)), np.ones(count), np.zeros(count)
        )
        turns_of = defaultdict(list)
        for turn, program in enumerate(programs):
            if program:
                turns_of[program].append(turn)
        for program, turns in turns_of.items():
            going = floats([openness(movements[turn], program) for turn in turns])
            yielding = floats([permitted(movements[turn], program) for turn in turns])
            usual, fullest = _durations(program, going, ratio[turns])
            starts = np.maximum(0, going - np.roll(going, 1, axis=1)).sum(1)
            written = (going * fullest).sum(1)
            # A short green ends before the queue has lost all that a start costs.
            losing = starts * lost[turns] * np.tanh(0.5 * written / np.maximum(starts * lost[turns], 1e-9))
            green = np.maximum(written - losing, 0.01 * fullest.sum(1))
            inside = floats([waiting_room(movements[turn]) for turn in turns])
            sneakers = _SNEAKERS * np.maximum(1, inside / _PLACE + 0.4)
            gaps = (yielding * fullest).sum(1) - losing - starts * sneakers * headway[turns]
            timing.cycle[turns], timing.profile[turns] = usual.sum(), _profile(going, usual, program.offset)
            timing.interval[turns] = usual.sum() / np.maximum(1, starts)
            timing.green[turns], timing.exposure[turns] = (
                green / fullest.sum(1),
                np.clip(gaps / green, 0, 0.99),
            )
        return timing

    @cached_property
    def signalled(self) -> Flags:
        return np.asarray(self.profile.min(1) < 0.99)

    def in_step(self, first: int, second: int) -> bool:
        """Whether the signals of two cells keep their offset."""
        ours, theirs = self.programs[first], self.programs[second]
        if not ours or not theirs:
            return False
        fixed = not ours.adaptive and not theirs.adaptive
        return ours is theirs or (fixed and abs(self.cycle[first] - self.cycle[second]) < 0.01)

    def overlap(self, first: int, second: int, seconds: float) -> float:
        """The share of the first cell's green whose traffic, so much later, finds the second one green."""
        if not self.in_step(first, second):
            return float(self.green[second])
        later = np.roll(self.profile[second], -round(seconds / self.cycle[second] * _BINS))
        return float(self.profile[first] @ later / max(self.profile[first].sum(), 1e-9))

    def delays(self, onward: Onward, seconds: Floats, flow: Floats, ratio: Floats) -> tuple[Floats, Floats]:
        """The mean wait in s, and the share that has to stop. `seconds` lie between two stop lines.

        Each signal is a fluid queue that repeats every cycle. What leaves it reaches the next one later and
        more spread out, as in Robertson's TRANSYT.
        """
        signalled, distance, known = self.signalled, seconds.tolist(), flow + _FEW
        pairs = [
            (turn, way.last, known[turn] * way.share, way.distance)
            for turn in np.flatnonzero(signalled).tolist()
            for way in onward.to_signals(turn, signalled, distance, _PLATOON_REACH)
            if self.in_step(turn, way.last)
        ]
        first, second, carried, travel = floats(pairs).reshape(-1, 4).T
        angle = 2 * np.pi * np.arange(_BINS // 2 + 1) * (travel / self.cycle[ints(second)])[:, None]
        transfer = carried[:, None] * np.exp(-1j * angle - (_DISPERSION * angle) ** 2 / 2)
        others = np.maximum(0.1 * _FEW, known - np.bincount(ints(second), carried, len(flow)))
        share = np.maximum(self.profile.mean(1, keepdims=True), 1e-3)
        service, degree = (self.profile + 1e-6) / share, np.clip(ratio[:, None] / share, 0.01, 0.95)
        leaving = np.ones_like(service)
        into = csr_array(
            (np.ones(len(pairs)), (ints(second), np.arange(len(pairs)))), (len(flow), len(pairs))
        )
        for _ in range(4):
            platoons = np.fft.irfft(np.asarray(into @ (np.fft.rfft(leaving)[ints(first)] * transfer)))
            coming = others[:, None] + np.maximum(platoons, 0)
            coming /= coming.mean(1, keepdims=True)
            surplus = np.tile(coming - service / degree, 2).cumsum(1)
            queue = (surplus - np.minimum.accumulate(surplus, 1))[:, _BINS:]
            leaving = coming + np.roll(queue, 1, axis=1) - queue
        stopped = (coming * (queue > 1e-9)).mean(1)
        return signalled * np.minimum(_LONGEST_WAIT, queue.mean(1) * self.cycle / _BINS), signalled * stopped


def _durations(program: Program, going: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    """The phases' usual durations, and (turns, phases) those under an endless queue of each turn."""
    if not program.adaptive:
        return program.durations, np.tile(program.durations, (len(going), 1))
    calling = going * (going.min(1, keepdims=True) == 0) * program.extended
    needs = (ratio[:, None] * calling / np.maximum(calling.sum(1, keepdims=True), 1e-9)).max(0)
    # Guidance may load the other phases as well, so they are given a margin.
    return program.timed(needs), floats([program.timed(np.where(row > 0, 1, needs + 0.05)) for row in going])


def _profile(going: Floats, durations: Floats, offset: float) -> Floats:
    cycle, ends = durations.sum(), np.tile(durations, 2).cumsum()
    edges = -offset % cycle + np.linspace(0, cycle, _BINS + 1)
    spent = np.clip(edges[:, None] - (ends - np.tile(durations, 2)), 0, np.tile(durations, 2))
    return floats(np.tile(going, 2) @ np.diff(spent, axis=0).T * _BINS / cycle)
