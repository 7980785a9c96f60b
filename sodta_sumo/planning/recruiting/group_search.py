"""Find the group whose drivers are worth most, by a beam search that adds one condition at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, ints
from sodta_sumo.guidance.recruits import Group, Places, UsualTrip
from sodta_sumo.planning.recruiting.conditions import Conditions, conditions_for
from sodta_sumo.planning.recruiting.population import Population

_BEAM = 5  # of each kind, the conditions that are tried on a group; the groups that go on are twice as many
_WORTH_OF_A_CONDITION = 1.04  # the factor by which one more must raise a score; less would fit chance


class Found(NamedTuple):
    """A group, with those of its drivers who are not recruited yet."""

    group: Group
    members: Flags  # (drivers,)
    worth: Floats  # (drivers,) what the group wins of each one's worth, times the share of the mean day
    promise: float  # the mean worth of the members, marked down for a small group and for each condition
    score: float  # that, marked down for a large group too; 0 for one that is beyond the budget


class Size(NamedTuple):
    """How many drivers a group may add, as shares of all vehicles."""

    least: float  # of the mean day
    priced: float  # of the mean day; up to this size, the prices hold for all of a group
    most: Floats  # (2,) of the mean day and of the given day


class GroupSearch:
    """Finds groups among the drivers of a population.

    Attributes:
        eligible: (drivers,) Who can be recruited at all.
    """

    def __init__(self, population: Population, places: Places) -> None:
        trips = [UsualTrip.of(each.route, each.due, places) for each in population.trajectories]
        anywhere = UsualTrip((0.0, 0.0), (0.0, 0.0), (), 0.0)
        stand_in = next((trip for trip in trips if trip), anywhere)  # fills the row of one who has no trip
        self.eligible: Flags = population.guidable & np.array([trip is not None for trip in trips], bool)

        self._shares = population.shares
        self._conditions = conditions_for([trip or stand_in for trip in trips], population.routed_live)
        number_of_pair: dict[tuple[str, str], int] = {}
        self._pair = ints(
            [number_of_pair.setdefault(trip.ends, len(number_of_pair)) for trip in population.trips]
        )

    def best(self, worth: Floats, available: Flags, size: Size) -> Found | None:
        """Return the best group of this size, or None if there is none.

        Args:
            worth: (drivers,) What each is worth, in any unit.
            available: (drivers,) The eligible drivers who are not recruited yet. Only they count.
            size: How many of them the group must hold.
        """
        to_win = np.where(available, worth * self._shares[:, 0], 0.0)
        promise, score = _ratings(to_win.sum(), self._shares[available].sum(axis=0), size, conditions=0)
        everybody = Found(Group(), available, to_win, float(promise), float(score))

        seen = [everybody]
        beam = [everybody]
        for count in range(1, len(self._conditions) + 1):
            narrower = {
                found.group: found
                for parent in beam
                for conditions in self._conditions
                for found in self._narrowed(parent, conditions, size, count)
            }
            seen += narrower.values()
            beam = _best_distinct(list(narrower.values()), 2 * _BEAM)

        fitting = [found for found in seen if found.score > 0 and not self._names_one_pair(found)]
        return max(fitting, key=lambda found: found.score, default=None)

    def _narrowed(self, parent: Found, conditions: Conditions, size: Size, count: int) -> Iterator[Found]:
        """Yield a group with one more condition of a kind: the most promising few, and the best."""
        if getattr(parent.group, conditions.field) is not None:
            return

        shares = conditions.totals(self._shares * parent.members[:, None])
        promises, scores = _ratings(conditions.total_worth(parent.worth), shares, size, count)
        promising = np.argsort(-promises, kind="stable")[:_BEAM]
        best = np.argsort(-scores, kind="stable")[:1]
        for index in np.union1d(promising, best).tolist():
            if promises[index] > 0:
                condition: dict[str, Any] = {conditions.field: conditions.values[index]}
                yield Found(
                    group=replace(parent.group, **condition),
                    members=parent.members & conditions.met_by(index),
                    worth=parent.worth * conditions.credit_of(index),
                    promise=float(promises[index]),
                    score=float(scores[index]),
                )

    def _names_one_pair(self, found: Found) -> bool:
        """Return whether a group's two areas are only a way to name a single OD pair."""
        names_both_ends = found.group.origins is not None and found.group.destinations is not None
        return names_both_ends and len(np.unique(self._pair[found.members])) == 1


def _ratings(worth: Floats, shares: Floats, size: Size, conditions: int) -> tuple[Floats, Floats]:
    """Return the promises and the scores of groups with so many conditions. One that is too small has none.

    Each group has a `worth` (...), and `shares` (..., 2) of the mean day and of the given day. It is rated as
    if it had a few more members who are worth nothing. That favours the larger of two equal groups, whose
    mean owes less to chance.
    """
    share = shares[..., 0]
    mean_worth = worth / (share + size.least / 2)
    promises = np.where(share >= size.least, mean_worth / _WORTH_OF_A_CONDITION**conditions, 0.0)

    fading = np.sqrt(size.priced / np.maximum(share, size.priced))
    is_within_budget = (shares <= size.most).all(axis=-1)
    return promises, np.where(is_within_budget, fading * promises, 0.0)


def _best_distinct(groups: Sequence[Found], count: int) -> list[Found]:
    """Return the most promising groups that differ in members, as the edges of one street often do not."""
    by_members: dict[bytes, Found] = {}
    for found in sorted(groups, key=lambda found: -found.promise):
        by_members.setdefault(found.members.tobytes(), found)
    return list(by_members.values())[:count]
