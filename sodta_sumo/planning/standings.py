"""Where a race stands: who leads, who may still be worth a run, and how sure that is.

Savings and gains are shares of the hours of the first candidate, which changes nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.plan import Strategy

_USUAL_NOISE = 0.025  # the standard deviation of a run's total within its day, until the race's own runs tell
_USUAL_GAIN = 0.1  # that of one candidate's true gain over another; a far larger one is partly luck
_TIE = 0.005  # the gain that a candidate needs over a simpler one
# A candidate drops out when it is expected to add less than a share of the leader's saving, within limits.
_WORTH_SHARE = 0.1
_WORTH_LIMITS = (_TIE, 0.01)
_CONFIRMING_ERRORS = 2.5  # standard errors; more than a single test needs, as the best of three has won
_MODEL_ERROR = 0.25  # the share of its saving by which the model usually errs

_NORMAL = NormalDist()


class Estimate(NamedTuple):
    """A saving or a gain, with its standard error."""

    mean: float
    error: float

    def combined(self, other: "Estimate") -> "Estimate":
        """Return what this and an independent estimate say together, each weighted by how exact it is."""
        weight = other.error**2 / (self.error**2 + other.error**2)
        return Estimate(weight * self.mean + (1 - weight) * other.mean, math.sqrt(weight) * self.error)

    def expected_excess(self, level: float) -> float:
        """Return by how much the true value is expected to pass a level, counting 0 where it does not."""
        z = (self.mean - level) / self.error
        return self.error * (z * _NORMAL.cdf(z) + _NORMAL.pdf(z))


_UNKNOWN_GAIN = Estimate(0.0, _USUAL_GAIN)  # of one candidate over another, before any run


@dataclass(frozen=True)
class Standings:
    """The vehicle-hours of each candidate on the days that it has run. All begin with the same day.

    Attributes:
        hours: By candidate, the simplest first.
        contenders: Those that are still in the race, in the same order. They have run every day.
    """

    hours: Mapping[Strategy, Sequence[float]]
    contenders: Sequence[Strategy]

    @property
    def leader(self) -> Strategy:
        """The simplest contender that no other beats by more than a tie."""
        for candidate in self.contenders:
            if all(self._likely_gain(other, candidate).mean <= _TIE for other in self.contenders):
                return candidate
        raise AssertionError("Nobody beats the best.")

    def survivors(self) -> list[Strategy]:
        """Return the leader, and the contenders from which enough is still to be expected to run them again.

        That drops a clear loser, and also ends a race between equals.
        """
        leader = self.leader
        worth_a_run = np.clip(_WORTH_SHARE * self.saving(leader).mean, *_WORTH_LIMITS)

        def may_pay(candidate: Strategy) -> bool:
            is_simpler = self.contenders.index(candidate) < self.contenders.index(leader)
            to_beat = 0.0 if is_simpler else _TIE
            return bool(self._likely_gain(candidate, leader).expected_excess(to_beat) > worth_a_run)

        return [candidate for candidate in self.contenders if candidate is leader or may_pay(candidate)]

    def saving(self, candidate: Strategy) -> Estimate:
        """Return what a candidate saves against the first one, on the days that both have run."""
        return self.saving_of(self.hours[candidate], next(iter(self.hours.values())))

    def is_confirmed(self, candidate: Strategy) -> bool:
        """Return whether a candidate's saving is beyond chance, on more than one day."""
        saving = self.saving(candidate)
        return len(self.hours[candidate]) > 1 and saving.mean > _CONFIRMING_ERRORS * saving.error

    def saving_of(self, hours: Sequence[float], reference: Sequence[float]) -> Estimate:
        """Return the saving of some runs against others on the same days.

        Its error is at least that from the noise of this race. It is larger where the days disagree, as when
        the reference locks on one of them: the contenders that are left do not show that.
        """
        days = min(len(hours), len(reference))
        measured = _summed_saving(floats(hours[:days]), floats(reference[:days]))
        return Estimate(measured.mean, max(measured.error, self._noise * math.sqrt(2 / days)))

    def _likely_gain(self, candidate: Strategy, other: Strategy) -> Estimate:
        """Return the gain of one contender over another. The noisier the runs, the nearer it is to 0."""
        gains = np.subtract(self.hours[other], self.hours[candidate]) / self._scale
        measured = Estimate(float(gains.mean()), self._noise * math.sqrt(2 / len(gains)))
        return measured.combined(_UNKNOWN_GAIN)

    @property
    def _scale(self) -> float:
        return fmean(next(iter(self.hours.values()))) or 1.0

    @property
    def _noise(self) -> float:
        """The standard deviation of one run's total, beyond what its day and its candidate explain."""
        table = np.array([self.hours[candidate] for candidate in self.contenders]) / self._scale
        residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
        candidates, days = table.shape
        degrees_of_freedom = (candidates - 1) * (days - 1)
        # The usual noise counts as one more observation, since a few runs may agree by chance.
        return math.sqrt(((residuals**2).sum() + _USUAL_NOISE**2) / (degrees_of_freedom + 1))


def _summed_saving(hours: Floats, reference: Floats) -> Estimate:
    """Return the saving of the summed `hours` (days,), with the standard error that their days show."""
    if not reference.any():
        return Estimate(0.0, 0.0)
    ratio = hours.sum() / reference.sum()
    residuals = (hours - ratio * reference) / reference.mean()
    error = residuals.std(ddof=1) / math.sqrt(len(hours)) if len(hours) > 1 else 0.0
    return Estimate(float(1 - ratio), float(error))


def expected_saving(measured: Estimate, modelled: float | None) -> float:
    """Return the saving to expect of a winner: that of its runs, drawn in as far as those are noisy.

    A winner was partly lucky. Its saving is drawn towards the `modelled` one, or towards 0 without a plan.
    """
    if modelled is None:
        return measured.combined(_UNKNOWN_GAIN).mean
    size = max(abs(modelled), abs(measured.mean))
    return measured.combined(Estimate(modelled, _MODEL_ERROR * size + _USUAL_NOISE)).mean
