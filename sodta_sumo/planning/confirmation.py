"""What planning's runs say about a gain, given that the seed alone moves a total by a few percent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, variance
from typing import NamedTuple

from scipy.special import stdtrit

from sodta_sumo.planning.tuning import TUNING


class Score(NamedTuple):
    """A guided run beside the unguided run of its day."""

    day: int
    saving: float  # a share of the unguided total
    locked: bool = False  # while the unguided run did not
    kept: bool = True


@dataclass(frozen=True)
class Confirmation:
    """The rounds shaped the plan. The trials came after it was fixed, one for each day."""

    rounds: Sequence[Score]
    trials: Sequence[Score] = ()

    @property
    def confirmed(self) -> bool:
        """Whether the trials alone show a gain, by a one-sided t-test. The rounds only measure the noise."""
        variances = self._variances
        if not variances or any(trial.locked for trial in self.trials):
            return False
        noise = max(math.sqrt(fmean(variances)), TUNING.least_noise)
        critical = stdtrit(len(variances), 1 - TUNING.false_alarms)
        return bool(mean_saving(self.trials) > critical * noise * math.sqrt(2 / len(self.trials)))

    @property
    def last_kept(self) -> list[Score]:
        """The rounds whose plans are near enough to the last one to speak for it."""
        return [score for score in self.rounds if score.kept][-2:]

    @property
    def all_rounds(self) -> list[Score]:
        """The rejected rounds too, since the kept ones are the lucky ones. No single one has a veto."""
        return [Score(score.day, max(score.saving, -TUNING.worst_round)) for score in self.rounds]

    def likely(self, scores: Sequence[Score], *, wary: bool = False) -> bool:
        """Whether these runs make a gain the better bet. That is far less than a confirmation.

        It takes more where there is reason to be `wary`, as there is after any lock.
        """
        if not scores or any(score.locked for score in scores):
            return False
        wary = wary or any(score.locked for score in (*self.rounds, *self.trials))
        return mean_saving(scores) > (TUNING.likely_if_wary if wary else TUNING.likely) * self.error(scores)

    def error(self, scores: Sequence[Score]) -> float:
        """The standard error of these runs' mean saving. The runs of one day share their baseline's noise."""
        measured = self._variances if not any(score.locked for score in self.trials) else []
        noise = min(fmean(measured or [math.inf]), fmean([*measured, TUNING.usual_noise**2]))
        noise = max(noise, TUNING.least_noise**2)
        return math.sqrt(noise * (1 / len(scores) + 1 / len({score.day for score in scores})))

    @property
    def _variances(self) -> list[float]:
        """Estimates of the variance of one run's total, each with one degree of freedom."""
        latest = {score.day: score.saving for score in self.rounds if not score.locked}
        within = [(trial.saving - latest[trial.day]) ** 2 / 2 for trial in self.trials if trial.day in latest]
        savings = [trial.saving for trial in self.trials]
        return within + ([variance(savings) / 2] * (len(savings) - 1) if len(savings) > 1 else [])


def mean_saving(scores: Sequence[Score]) -> float:
    return fmean(score.saving for score in scores)
