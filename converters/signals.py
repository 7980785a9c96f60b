"""Signal programs, reduced to their cycle averages."""

from dataclasses import dataclass

import numpy as np

from sodta_sumo.converters.values import time_of
from sodta_sumo.converters.xmlfiles import Element
from sodta_sumo.ctm.arrays import Flags, Floats

PROTECTED, PERMITTED = "GO", "gos"  # the letters of a state that let a vehicle go, without and with yielding


@dataclass(frozen=True)
class Program:
    durations: Floats  # (phases,) s
    states: tuple[str, ...]  # (phases,) a letter for each link
    adaptive: bool  # whether the phases stretch and shrink with the traffic

    @classmethod
    def of(cls, logic: Element) -> "Program | None":
        """None where the program has no fixed cycle to average."""
        phases = list(logic.iterchildren("phase"))
        durations = np.array([time_of(phase, "duration", 0) for phase in phases])
        if durations.sum() <= 0 or logic.get("type") == "off":
            return None
        adaptive = logic.get("type", "static") != "static" and any(p.get("maxDur") for p in phases)
        return cls(durations, tuple(phase.get("state", "") for phase in phases), adaptive)

    @property
    def cycle(self) -> float:
        return float(self.durations.sum())

    def shows(self, link: int, letters: str) -> Flags:
        """The phases in which a link shows one of the letters."""
        return np.array([link < len(state) and state[link] in letters for state in self.states])

    def share(self, phases: Flags) -> float:
        return float(self.durations[phases].sum()) / self.cycle

    def waits(self, link: int) -> list[float]:
        """The length of each spell, in s, for which a link is not green."""
        green = self.shows(link, PROTECTED + PERMITTED)
        order = np.roll(np.arange(len(green)), -int(green.argmax()))
        spells = np.bincount(np.cumsum(green[order]), self.durations[order] * ~green[order])
        return [float(spell) for spell in spells if spell > 0]
