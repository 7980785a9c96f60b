"""Whether to keep a step after its SUMO run, and how much the next one may promise."""

import math
from dataclasses import dataclass, field
from statistics import fmean

from sodta_sumo.planning.tuning import TUNING


@dataclass
class StepControl:
    """A trust region for noisy runs. Savings are shares of the baseline's total on the same day."""

    level: float = 0.0  # the saving that a new step has to match
    radius: float = TUNING.usual_radius  # the most that the next step may promise
    _kept: list[float] = field(default_factory=list)
    _days: set[int] = field(default_factory=set)  # of the kept steps
    _surprises: list[float] = field(default_factory=list)  # by how much each run missed all expectations

    @property
    def noise(self) -> float:
        """The standard deviation of one saving, which is the difference of two runs."""
        return math.sqrt(fmean([2 * TUNING.usual_noise**2, *(each**2 / 1.5 for each in self._surprises)]))

    def judge(self, saving: float, promised: float, *, locked: bool = False, day: int = 0) -> bool:
        """Keep a step unless it locked the network, or lost more than chance can excuse."""
        # A level from other days alone adds the noise of their unguided runs, which otherwise cancels.
        chance = self.noise * (math.sqrt(2) if self.level and day not in self._days else 1)
        keep = not locked and saving >= self.level - 1.3 * chance
        # A step may deliver anything from nothing to its promise. A gridlock is no measure of the noise.
        surprise = max(self.level - saving, saving - self.level - max(promised, 0), 0)
        if not locked and (surprise or promised < self.noise):
            self._surprises.append(min(surprise, 3 * self.noise))
        self._resize(-math.inf if locked else saving - self.level, promised)
        if keep:
            self._kept.append(saving)
            self._days.add(day)
            self.level = max(0.0, fmean(self._kept[-2:]))
        else:  # the level may itself have been luck, and must not block all later steps
            self.level = max(0.0, self.level - self.noise / 2)
        return keep

    def _resize(self, gained: float, promised: float) -> None:
        radius = min(TUNING.usual_radius, 1.5 * self.radius)
        if gained < promised / 3 - self.noise:
            radius = min(self.radius, promised) / 2.5
        elif gained > 0.75 * promised:
            radius = max(radius, min(TUNING.most_radius, 2.5 * promised))
        self.radius = max(radius, TUNING.least_radius)
