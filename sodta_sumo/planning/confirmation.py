"""Which steps SUMO confirms, given that the seed alone moves a total by a few percent."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

_USUAL_NOISE = 0.015  # of one run's total, until the runs themselves tell
_LEAST_RADIUS, _USUAL_RADIUS, _MOST_RADIUS = 0.015, 0.1, 0.4
_NOTHING = 0.002  # a saving that is worth no further run
_RECENT = 4  # runs whose plans are near enough to the last to speak for it


@dataclass
class StepControl:
    """Savings are shares of the baseline's total."""

    baselines: dict[int, float]  # vehicle-hours by seed
    kept: list[float] = field(default_factory=list)
    surprises: list[float] = field(default_factory=list)  # by how much each run missed all expectations
    level: float = 0.0  # the saving that a new step has to match
    radius: float = _USUAL_RADIUS  # the most that the next step may promise

    @property
    def baseline(self) -> float:
        return fmean(self.baselines.values())

    def saving(self, seed: int, hours: float) -> float:
        """Half paired: a seed fixes the demand's draws, but a changed route soon changes all that follows."""
        return 1 - hours / fmean([self.baselines[seed], self.baseline])

    @property
    def noise(self) -> float:
        """The standard deviation of one run's saving, from the unguided runs and the surprises."""
        unguided = [hours / self.baseline for hours in self.baselines.values()]
        variances = [(a - b) ** 2 / 2 for a, b in pairwise(unguided)] + [s**2 / 1.5 for s in self.surprises]
        return math.sqrt(fmean([_USUAL_NOISE**2, *variances]))

    def judge(self, saving: float, promised: float) -> bool:
        """Keep a step unless its run lost more than chance and the model's promise can excuse."""
        # A step may deliver anything from nothing to its promise. A gridlock is no measure of the noise.
        surprise = max(self.level - saving, saving - self.level - max(promised, 0), 0)
        if surprise or promised < self.noise:
            self.surprises.append(min(surprise, 3 * self.noise))
        keep = saving + min(max(promised, 0), self.noise) / 2 >= self.level - 0.7 * self.noise
        self._trust(saving - self.level, promised)
        if keep:
            self.kept.append(saving)
            self.level = fmean(self.kept[-2:])
        else:  # the level may itself have been luck, and must not block all later steps
            self.level = max(0.0, self.level - self.noise / 2)
        return keep

    def _trust(self, gained: float, promised: float) -> None:
        radius = min(_USUAL_RADIUS, 1.5 * self.radius)
        if gained < promised / 3 - self.noise:
            radius = min(self.radius, promised) / 2.5
        elif gained > 0.75 * promised:
            radius = max(radius, min(_MOST_RADIUS, 2.5 * promised))
        self.radius = max(radius, _LEAST_RADIUS, self.noise)  # SUMO could not confirm a smaller step

    def hopeless(self, promised: float) -> bool:
        """Whether neither the model nor the runs so far suggest a gain that more runs could confirm."""
        return max(promised, self.estimate) < _NOTHING

    @property
    def estimate(self) -> float:
        return fmean(self.kept[-_RECENT:] or [0.0])

    @property
    def confirmed(self) -> bool:
        """Whether the last plan that was kept beats today's routes by more than one standard error."""
        runs = len(self.kept[-_RECENT:])
        return runs > 0 and self.estimate > self.noise * math.sqrt(1 / runs + 1 / len(self.baselines))
