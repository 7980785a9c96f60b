"""Recruit one group after another, and price again after each, since a bottleneck's worth fades."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.recruits import Group, Places, RecruitingRule
from sodta_sumo.planning.recruiting.appraisal import Appraiser, link_prices
from sodta_sumo.planning.recruiting.group_search import GroupSearch, Size
from sodta_sumo.planning.recruiting.guided_day import GuidedDay

log = logging.getLogger(__name__)

Stop = Literal["budget", "no_gain", "no_group"]

_MOST_GROUPS = 20
_SMALLEST_GROUP = 1 / 12  # of the budget; a smaller one would rest on a few trips of the planned days
_PRICED_GROUP = 1 / 4  # of the budget; the worth of a larger one fades as its members move
_FEWEST_VEHICLES = 5.0  # of the mean day in a group, however small the budget
_RESERVE = 0.5  # standard deviations of a day's number of recruits, which are kept back from the budget
_SPENT = 0.95  # of the budget; what is left then is too little for another group
_LEAST_WORTH = 0.01  # of a mean trip's time, that each recruit of a group must save
_MOST_FAILURES = 3  # groups that the prices promised, but that saved too little once they were guided
_RANDOM_POINTS = (0.25, 0.5, 1.0)  # the shares of the budget at which random drivers are tried


class CurvePoint(NamedTuple):
    """What the model saves with a share of the vehicles guided. The names of the fields are stored keys."""

    share: float
    saving_percent: float


@dataclass(frozen=True)
class Recruitment:
    """A rule, and what the model says about it.

    Attributes:
        rule: The groups to recruit.
        stop: Why there are no more: the "budget" is spent, more would bring "no_gain", or "no_group" fits.
        chosen: The saving after each group, in the order of recruiting.
        random: The saving with shares of random drivers, up to the budget.
    """

    rule: RecruitingRule
    stop: Stop
    chosen: list[CurvePoint]
    random: list[CurvePoint]

    @classmethod
    def of_nobody(cls, budget: float) -> "Recruitment":
        """Return the outcome where no driver can be guided."""
        return cls(RecruitingRule(budget), "no_group", [], [])

    def record(self) -> dict[str, object]:
        """Return what summary.json says about the choice."""
        return {
            "stop": self.stop,
            "chosen": [point._asdict() for point in self.chosen],
            "random": [point._asdict() for point in self.random],
        }


def recruit(unguided: GuidedDay, budget: float, places: Places) -> Recruitment:
    """Choose groups in the model alone, until the budget is spent or more recruits add nothing.

    Args:
        unguided: The model's day without guidance.
        budget: The most to recruit, as a share of all vehicles.
        places: The middle of each edge of the network.
    """
    if not unguided.population.guidable.any():
        return Recruitment.of_nobody(budget)

    recruiter = _Recruiter(unguided, budget, places)
    stop = recruiter.run()
    groups = sorted(recruiter.groups, key=lambda group: -group.worth)
    rule = RecruitingRule(budget, tuple(groups))
    return Recruitment(rule, stop, recruiter.curve, _random_curve(unguided, budget))


def _less_reserve(budget: float, vehicles: float) -> float:
    """Return the share to aim at, so that a day of so many vehicles seldom passes the budget by chance."""
    deviation = math.sqrt(budget * (1 - budget) / vehicles)
    return max(budget - _RESERVE * deviation, budget / 2)


def _next_size(spent: Floats, budget: float, vehicles: float) -> Size:
    """Return how large the next group may be.

    Args:
        spent: (2,) The shares of the mean day and of the given day that are recruited.
        budget: The most that either may be.
        vehicles: Those of the mean day.
    """
    left = budget - spent
    usual = max(_SMALLEST_GROUP * budget, _FEWEST_VEHICLES / vehicles)
    least = min(usual, float(left.min()) / 2)
    priced = max(_PRICED_GROUP * budget, 2 * usual)
    return Size(least, priced, most=left)


class _Recruiter:
    """The state of one choice.

    Attributes:
        groups: Those so far, in the order of recruiting.
        curve: The saving after each.
    """

    def __init__(self, unguided: GuidedDay, budget: float, places: Places) -> None:
        self.groups: list[Group] = []
        self.curve: list[CurvePoint] = []
        self._day = unguided
        self._budget = _less_reserve(budget, float(unguided.population.weight.sum()))
        self._population = unguided.population
        self._appraiser = Appraiser(self._population, unguided.forecast, unguided.options)
        self._search = GroupSearch(self._population, places)
        self._recruited: Flags = np.zeros(len(self._population.weight), bool)

    def run(self) -> Stop:
        """Add groups for as long as that pays, and return why it ended."""
        population = self._population
        vehicles = float(population.weight.sum())
        least_worth = _LEAST_WORTH * _baseline_seconds(self._day) / vehicles
        has_failed: Flags = np.zeros(len(population.weight), bool)
        failures = 0

        while len(self.groups) < _MOST_GROUPS:
            spent = population.shares[self._recruited].sum(axis=0)
            if spent.max() >= _SPENT * self._budget:
                return "budget"

            worth = self._appraiser.worth(link_prices(self._day.forecast, self._day.options))
            available = self._search.eligible & ~self._recruited
            size = _next_size(spent, self._budget, vehicles)
            found = self._search.best(np.where(has_failed, 0, worth), available, size)
            if found is None:
                return "no_group" if worth[available].max(initial=0) > least_worth else "no_gain"

            day = self._day.with_drivers(floats(self._day.options.follow * found.members))
            recruits = float(population.weight[found.members].sum())
            saved_by_each = (day.saved_seconds - self._day.saved_seconds) / recruits
            log.info("A group of %.0f drivers saves %.0f s each in the model.", recruits, saved_by_each)
            if saved_by_each > least_worth:
                self._add(replace(found.group, worth=round(saved_by_each, 1)), found.members, day)
                continue

            has_failed |= found.members
            failures += 1
            if failures == _MOST_FAILURES:
                return "no_gain"
        return "no_group"

    def _add(self, group: Group, members: Flags, day: GuidedDay) -> None:
        self.groups.append(group)
        self._recruited |= members
        self._day = day
        self.curve.append(_point(day, self._recruited))


def _random_curve(unguided: GuidedDay, budget: float) -> list[CurvePoint]:
    """Return the saving with growing shares of the drivers whom `--compliance` would guide."""
    population = unguided.population
    day = unguided
    guided = np.zeros(len(population.weight), bool)
    curve = []
    for part in _RANDOM_POINTS:
        compliance = Compliance(share=part * budget)
        complies = [compliance.includes(each.vehicle, each.type_id) for each in population.trajectories]
        newcomers = population.guidable & complies & ~guided
        if newcomers.any():
            day = day.with_drivers(floats(day.options.follow * newcomers))
            guided |= newcomers
            curve.append(_point(day, guided))
    return curve


def _point(day: GuidedDay, guided: Flags) -> CurvePoint:
    share = float(day.population.shares[guided, 0].sum())
    return CurvePoint(share, 100 * day.saved_seconds / _baseline_seconds(day))


def _baseline_seconds(day: GuidedDay) -> float:
    """Return the time of all drivers on the mean day without guidance, as SUMO measured it."""
    population = day.population
    seconds = floats([each.exits[-1] - each.due for each in population.trajectories])
    return float(population.weight @ seconds)
