"""The coming phases of the fixed-time signals, as travel times that depend on the very second of arrival."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.converters.streets import STEP, Streets
from sodta_sumo.ctm.arrays import Floats, floats, ints
from sodta_sumo.optimize.search import Tariff

PAST = 90.0  # s before now at which a tariff's clock begins, so that a vehicle can be part of the way along a cell
PACE = 1.1  # time taken, over the time at the speed limit
_AHEAD, _BIN = 240.0, 3.0  # s
_HARMONICS = np.arange(7)
_SAMPLES = 120  # in a cycle
_BLUR, _BLUR_GROWTH = 4.0, 0.13  # the standard deviation of a time of arrival: s, and s for each s ahead
_QUEUE_GROWTH = 0.25  # s for each s of red that the queue ahead takes to leave
_STOP_LOSS = 4.0  # s
_GO = "GgOo"  # the letters of a state


class _Cycle(NamedTuple):
    ends: Floats  # (phases,) s into the cycle
    waits: Floats  # (turns, 2, harmonics) the wait by time of arrival in the cycle, as a Fourier series


class Phases:
    def __init__(self, sumo: Any, streets: Streets) -> None:
        self._signals, self._streets = sumo.trafficlight, streets
        self._links: dict[str, dict[int, list[int]]] = {}  # by signal and turn cell
        for signal in self._signals.getIDList():
            links = defaultdict(list)
            for index, connections in enumerate(self._signals.getControlledLinks(signal)):
                for start, end, _ in connections:
                    if (turn := streets.turn_between(start.rpartition("_")[0], end.rpartition("_")[0])) >= 0:
                        links[turn].append(index)
            if links:
                self._links[signal] = links
        self._cycles: dict[tuple[str, str], _Cycle | None] = {}

    def timed(self, now: float, usual: Tariff) -> Tariff | None:
        """The first bin of a tariff, with the waits that the phases will cause in place of their means."""
        streets, source = self._streets, self._streets.cells.link_from
        entry = np.arange(-PAST, _AHEAD, _BIN)[:, None] + _BIN / 2
        free = PACE * streets.seconds
        mean = np.zeros(streets.cells.count)
        mean[source] = usual.steps[0] * STEP
        seconds, found = np.tile(mean, (len(entry), 1)), False
        for signal, links in self._links.items():
            if cycle := self._cycle(signal):
                turns, found = ints(list(links)), True
                arrival = entry + free[turns] - PACE * streets.crossing[turns]
                elapsed = cycle.ends[self._signals.getPhase(signal)] - (
                    self._signals.getNextSwitch(signal) - now
                )
                angle = 2 * np.pi * _HARMONICS / cycle.ends[-1]
                damping = np.exp(
                    -0.5 * (angle * (_BLUR + _BLUR_GROWTH * np.maximum(arrival, 0)[..., None])) ** 2
                )
                phase = angle * (elapsed + arrival)[..., None]
                wait = (
                    damping * (cycle.waits[:, 0] * np.cos(phase) + cycle.waits[:, 1] * np.sin(phase))
                ).sum(-1)
                # In a green wave the mean wait is below that of random arrivals, and so is its spread.
                part = np.clip((mean[turns] - free[turns]) / np.maximum(cycle.waits[:, 0, 0], 0.1), 0, 1)
                seconds[:, turns] += part * (wait - cycle.waits[:, 0, 0])
                seconds[:, turns] = np.where(arrival < -_BIN, free[turns], seconds[:, turns])
        seconds[-1] = mean
        change = (seconds - mean)[:, source] / STEP
        price = np.maximum(0.1, usual.price[0] + change)
        return Tariff(floats(usual.steps[0] + change), floats(price), _BIN / STEP) if found else None

    def _cycle(self, signal: str) -> _Cycle | None:
        """None where the next phases are not known: the signal adapts, or a script drives it."""
        key = signal, self._signals.getProgram(signal)
        if key not in self._cycles:
            logic = next(
                (x for x in self._signals.getAllProgramLogics(signal) if x.programID == key[1]), None
            )
            fixed = (
                logic and logic.type == 0 and len(logic.phases) > 1 and not any(p.next for p in logic.phases)
            )
            self._cycles[key] = _analyse(logic.phases, self._links[signal]) if logic and fixed else None
        return self._cycles[key]


def _analyse(phases: Any, links: dict[int, list[int]]) -> _Cycle:
    ends = np.cumsum([phase.duration for phase in phases])
    shown = np.searchsorted(ends, np.arange(_SAMPLES) * ends[-1] / _SAMPLES, side="right")
    waits = []
    for indices in links.values():
        green = np.array([any(p.state[i] in _GO for i in indices) for p in phases])[shown]
        series = (
            np.fft.rfft(_waits(green, ends[-1] / _SAMPLES))[_HARMONICS] / _SAMPLES * (1 + (_HARMONICS > 0))
        )
        waits.append([series.real, -series.imag])
    return _Cycle(ends, floats(waits))


def _waits(green: Floats, interval: float) -> Floats:
    """The delay of a vehicle that reaches the stop line in each interval of the cycle, behind a steady flow."""
    times, waits, backlog = np.flatnonzero(np.tile(green, 3)), np.zeros(len(green)), 0.0
    for sample in range(2 * len(green) if green.any() else 0):  # the first cycle builds up the queue
        backlog = max(0.0, backlog + interval * (_QUEUE_GROWTH - green[sample % len(green)]))
        wait = (times[np.searchsorted(times, sample)] - sample) * interval + min(
            backlog, green.sum() * interval
        )
        waits[sample % len(green)] = wait + min(wait, _STOP_LOSS)
    return waits
