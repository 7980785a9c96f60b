"""Signal programs: which one runs, and how long its phases last."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sodta_sumo.converters.files.values import time_of
from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.ctm.arrays import Floats, floats

# By the letter of a state, the share of the saturation flow that may go. "s" is a turn on red, after a stop.
_OPENNESS = {"G": 1.0, "O": 1.0, "g": 1.0, "o": 1.0, "s": 0.35}
_YIELDING = "gos"
_EXTENSION = 3.5  # s for which an adaptive green outlasts its queue
_ENDLESS = 2147483.647  # s; SUMO's `maxDur` for a phase that has only a `minDur`
_LONGEST_GREEN = 120.0  # s, by which some gap in the traffic has ended such a phase
_RANDOMNESS = 1.1  # the green that random arrivals use, over that which they need


@dataclass(frozen=True, eq=False)
class Program:
    states: tuple[str, ...]  # (phases,) a letter for each link
    durations: Floats  # (phases,) s, as written
    shortest: Floats  # (phases,) s
    longest: Floats  # (phases,) s
    offset: float  # s; a time at which the first phase begins

    @classmethod
    def of(cls, logic: Element) -> "Program | None":
        """None where the signal is off."""
        adaptive = logic.get("type") in ("actuated", "delay_based")
        phases = _cycle(list(logic.iterchildren("phase")), adaptive)
        durations = floats([max(0, time_of(phase, "duration", 0)) for phase in phases])
        if durations.sum() <= 0 or "off" in (logic.get("type"), logic.get("programID")):
            return None
        shortest, longest = durations.copy(), durations.copy()
        if adaptive:
            for index, phase in enumerate(phases):
                shortest[index] = max(1, time_of(phase, "minDur", durations[index]))
                usual = _ENDLESS if "minDur" in phase.attrib else durations[index]
                longest[index] = max(time_of(phase, "maxDur", usual), shortest[index])
        offset = 0 if logic.get("offset") == "begin" else time_of(logic, "offset", 0)
        return cls(tuple(phase.get("state", "") for phase in phases), durations, shortest, longest, offset)

    @cached_property
    def adaptive(self) -> bool:
        return bool((self.longest > self.shortest).any())

    @cached_property
    def extended(self) -> Floats:
        """(phases,) s for which each lasts under a queue."""
        return np.where(self.longest < _ENDLESS, self.longest, np.maximum(self.shortest, _LONGEST_GREEN))

    @cached_property
    def links(self) -> int:
        return min(map(len, self.states))

    @cached_property
    def openness(self) -> Floats:
        """(links, phases) the share of the saturation flow that may go."""
        return floats(
            [[_OPENNESS.get(state[link], 0) for state in self.states] for link in range(self.links)]
        )

    @cached_property
    def permitted(self) -> Floats:
        """(links, phases) the part of `openness` that has to yield."""
        return self.openness * [
            [state[link] in _YIELDING for state in self.states] for link in range(self.links)
        ]

    @cached_property
    def green_shares(self) -> list[float]:
        """By link, the mean openness."""
        return list((self.openness @ self.durations / self.durations.sum()).tolist())

    @cached_property
    def bunching(self) -> list[list[float]]:
        """By a link and a foe, the foe's flow while the link has to yield, over its mean flow."""
        waiting = self.permitted * self.durations
        at_random = np.outer(waiting.sum(1), self.green_shares)
        return list((waiting @ self.openness.T / np.maximum(at_random, 1e-9)).tolist())

    def timed(self, ratios: Floats) -> Floats:
        """The phases' mean durations, where each has to be green for its share `ratios` of the time."""
        durations = self.shortest if self.adaptive else self.durations
        for _ in range(12 * self.adaptive):
            wanted = _RANDOMNESS * ratios * durations.sum() + _EXTENSION
            durations = np.minimum(np.maximum(wanted, self.shortest), self.extended)
        return durations


def _cycle(phases: list[Element], adaptive: bool) -> list[Element]:
    """The phases that repeat, in their order. Where an adaptive signal may choose the next one, all count."""
    following = [phase.get("next", "").split() for phase in phases]
    if adaptive and any(len(choices) > 1 for choices in following):
        return phases
    order, index = [], 0
    while 0 <= index < len(phases) and index not in order:
        order.append(index)
        index = int(following[index][0]) if following[index] else (index + 1) % len(phases)
    return [phases[place] for place in order[order.index(index) if index in order else 0 :]]


@dataclass
class Programs:
    """All the programs of a scenario's files, and the timetables (WAUTs) that switch between them."""

    _loaded: dict[str, dict[str, Program | None]] = field(default_factory=lambda: defaultdict(dict))
    _timetables: dict[str, list[tuple[float, str]]] = field(default_factory=dict)  # from when, which program
    _timetable_of: dict[str, str] = field(default_factory=dict)  # by signal

    def read(self, element: Element) -> None:
        name = element.get("id", "")
        if element.tag == "tlLogic":
            self._read_logic(self._loaded[name], element)
        elif element.tag == "WAUT":
            start = time_of(element, "refTime", 0)
            switches = [(start + time_of(s, "time", 0), s.get("to", "")) for s in element.iter("wautSwitch")]
            self._timetables[name] = [(-np.inf, element.get("startProg", "")), *sorted(switches)]
        elif element.tag == "wautJunction":
            self._timetable_of[element.get("junctionID", "")] = element.get("wautID", "")

    @staticmethod
    def _read_logic(mine: dict[str, Program | None], logic: Element) -> None:
        name = logic.get("programID", "")
        if logic.find("phase") is not None or name == "off":
            mine[name] = Program.of(logic)
        elif (known := mine.get(name)) and logic.get(
            "offset", "begin"
        ) != "begin":  # as tlsCoordinator writes
            mine[name] = replace(known, offset=time_of(logic, "offset", 0))

    def running(self, begin: float, end: float) -> dict[str, Program | None]:
        """By signal, the program that runs for most of a span: without a timetable, the last one loaded."""
        return {
            signal: mine.get(self._longest(signal, begin, end))
            for signal, mine in self._loaded.items()
            if mine
        }

    def switching(self, begin: float, end: float) -> int:
        """The number of signals that run more than one program in a span."""
        return sum(len(self._spells(signal, begin, end)) > 1 for signal in self._timetable_of)

    def _longest(self, signal: str, begin: float, end: float) -> str:
        spells = self._spells(signal, begin, end)
        return max(spells, key=spells.__getitem__, default=list(self._loaded[signal])[-1])

    def _spells(self, signal: str, begin: float, end: float) -> dict[str, float]:
        timetable = self._timetables.get(self._timetable_of.get(signal, ""), [])
        times = np.clip([*(time for time, _ in timetable), np.inf], begin, max(end, begin + 1))
        spells: dict[str, float] = defaultdict(float)
        for (_, program), seconds in zip(timetable, np.diff(times), strict=True):
            if seconds > 0:
                spells[program] += seconds
        return spells
