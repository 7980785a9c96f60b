"""The paths that each OD pair may take, and their shares in each period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sodta_sumo.ctm.arrays import NONE, Flags, Floats, Ints, Ragged, ints, starts
from sodta_sumo.ctm.traffic import Demand

Offer = tuple[int, Ints]  # an OD pair, and the links of a path for it

_NO_WEIGHT = 1e-300  # stands for a total weight of zero, so that its shares come out as zeros


def spread(vehicles: Floats, period_steps: int) -> Demand:
    """Return a demand that spreads the vehicles (periods, sources) evenly over each period's steps."""
    period, source = np.nonzero(vehicles)
    in_a_step = vehicles[period, source] / period_steps
    return Demand(source, period * period_steps, in_a_step, duration=period_steps)


@dataclass(frozen=True, eq=False)
class Choices:
    """The paths of all OD pairs, sorted by pair, with their shares."""

    paths: Ragged  # the links of each path
    pair: Ints  # (paths,) sorted
    shares: Floats  # (periods, paths)
    offered: Flags  # (paths,) False for a path that a driver may keep, but that nobody is sent along

    @property
    def pair_start(self) -> Ints:
        """(pairs + 1,) The paths of pair `i` are `pair_start[i]` up to `pair_start[i + 1]`."""
        return starts(self.pair)

    def sum_by_pair(self, values: Floats) -> Floats:
        """Return the sum (periods, pairs) of `values` (periods, paths) over the paths of each pair."""
        return np.add.reduceat(values, self.pair_start[:-1], axis=1)

    def least_by_pair(self, values: Floats) -> Floats:
        """Return the least (periods, pairs) of `values` (periods, paths) among the paths of each pair."""
        return np.minimum.reduceat(values, self.pair_start[:-1], axis=1)

    def most_by_pair(self, values: Floats) -> Floats:
        """Return the largest (periods, pairs) of `values` (periods, paths) among the paths of each pair."""
        return np.maximum.reduceat(values, self.pair_start[:-1], axis=1)

    def with_shares(self, weights: Floats) -> "Choices":
        """Return these paths with shares in proportion to `weights` (periods, paths).

        A period in which a pair has no weight takes the shares of the nearest one in which it has some.
        """
        nearest = _nearest_period(self.sum_by_pair(weights) > 0)
        filled = np.take_along_axis(weights, nearest[:, self.pair], axis=0)
        total = np.maximum(self.sum_by_pair(filled), _NO_WEIGHT)
        return replace(self, shares=filled / total[:, self.pair])

    def take(self, kept: Ints) -> "Choices":
        """Return only the paths with these numbers, and their shares as they are."""
        return Choices(self.paths.take(kept), self.pair[kept], self.shares[:, kept], self.offered[kept])

    def moved_from(self, earlier: "Choices", vehicles: Floats) -> float:
        """Return how many of the `vehicles` (periods, pairs) take another path than in `earlier` choices."""
        offers = [(pair, earlier.paths.row(path)) for path, pair in enumerate(earlier.pair.tolist())]
        same_path = self.find(offers)
        present_shares = np.where(same_path == NONE, 0.0, self.shares[:, same_path])
        lost_shares = np.maximum(0, earlier.shares - present_shares)
        return float((lost_shares * vehicles[:, earlier.pair]).sum())

    def find(self, offers: Iterable[Offer]) -> Ints:
        """Return the number of each offer's path among these, or -1 where its pair does not have it."""
        known = {(pair, self.paths.row(path).tobytes()): path for path, pair in enumerate(self.pair.tolist())}
        return ints([known.get((pair, links.tobytes()), NONE) for pair, links in offers])

    def extended(self, offers: Sequence[Offer]) -> tuple["Choices", Ints]:
        """Add each offer that is new to its pair, at a share of zero.

        Return the new choices, and the number that each old path has among them.
        """
        new_paths: dict[tuple[int, bytes], Ints] = {}
        for (pair, links), path in zip(offers, self.find(offers).tolist(), strict=True):
            if path == NONE:
                new_paths[pair, links.tobytes()] = links

        unsorted = Choices(
            paths=self.paths.joined(Ragged.of(new_paths.values())),
            pair=np.concatenate([self.pair, ints([pair for pair, _ in new_paths])]),
            shares=np.pad(self.shares, ((0, 0), (0, len(new_paths)))),
            offered=np.pad(self.offered, (0, len(new_paths)), constant_values=True),
        )
        order = np.argsort(unsorted.pair, kind="stable")
        new_number = np.argsort(order)
        return unsorted.take(order), new_number[: len(self.pair)]


def _nearest_period(is_wanted: Flags) -> Ints:
    """Return for each period and column the nearest period that is wanted there, the earlier one at a tie."""
    count = len(is_wanted)
    period = np.arange(count)[:, None]
    long_before = -count
    long_after = 2 * count
    before = np.maximum.accumulate(np.where(is_wanted, period, long_before))
    after = np.minimum.accumulate(np.where(is_wanted, period, long_after)[::-1])[::-1]
    nearest = np.where(period - before <= after - period, before, after)
    return ints(nearest.clip(0, count - 1))
