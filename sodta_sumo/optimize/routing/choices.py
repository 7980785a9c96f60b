"""The paths that each OD pair may take, and their shares in each period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, ints, starts
from sodta_sumo.ctm.traffic import Demand


def spread(vehicles: Floats, period_steps: int) -> Demand:
    """Demand (periods, sources), even over each period's steps."""
    period, source = np.nonzero(vehicles)
    step = (period[:, None] * period_steps + np.arange(period_steps)).ravel()
    return Demand(
        np.repeat(source, period_steps),
        step,
        np.repeat(vehicles[period, source] / period_steps, period_steps),
    )


@dataclass(frozen=True, eq=False)
class Choices:
    """The paths of all pairs, sorted by pair, with their shares."""

    paths: Ragged  # links
    pair: Ints  # (paths,) sorted
    shares: Floats  # (periods, paths)
    offered: Flags  # (paths,) False for a path that a driver may keep, but that nobody is sent along

    @property
    def pair_start(self) -> Ints:
        return starts(self.pair, 0)

    def sum_by_pair(self, values: Floats) -> Floats:
        """(periods, paths) to (periods, pairs)."""
        return np.add.reduceat(values, self.pair_start[:-1], axis=1)

    def with_shares(self, weights: Floats) -> "Choices":
        """With shares in proportion to `weights`. A period without any copies the nearest one with some."""
        total = self.sum_by_pair(weights)
        periods = np.arange(len(total))[:, None]
        before = np.maximum.accumulate(np.where(total > 0, periods, -len(total)))
        after = np.minimum.accumulate(np.where(total > 0, periods, 2 * len(total))[::-1])[::-1]
        nearest = np.where(periods - before <= after - periods, before, after).clip(0, len(total) - 1)
        filled = np.take_along_axis(weights, nearest[:, self.pair], axis=0)
        return replace(self, shares=filled / np.maximum(self.sum_by_pair(filled), 1e-300)[:, self.pair])

    def take(self, kept: Ints) -> "Choices":
        return Choices(self.paths.take(kept), self.pair[kept], self.shares[:, kept], self.offered[kept])

    def joined(self, other: "Choices") -> "Choices":
        """With the other's pairs after these."""
        pair = np.concatenate([self.pair, len(self.pair_start) - 1 + other.pair])
        shares, offered = (
            np.hstack([self.shares, other.shares]),
            np.concatenate([self.offered, other.offered]),
        )
        return Choices(end_to_end(self.paths, other.paths), pair, shares, offered)

    def find(self, offers: Iterable[tuple[int, Ints]]) -> Ints:
        """The number of each pair's path among these, or -1."""
        known = {(pair, self.paths.row(path).tobytes()): path for path, pair in enumerate(self.pair.tolist())}
        return ints([known.get((pair, links.tobytes()), -1) for pair, links in offers])

    def extended(self, offers: Sequence[tuple[int, Ints]]) -> tuple["Choices", Ints]:
        """With the paths that are new to their pair, at no share. Also return the old paths' new numbers."""
        unknown = (offers[index] for index in np.flatnonzero(self.find(offers) < 0).tolist())
        new = {(pair, links.tobytes()): links for pair, links in unknown}
        joined = Choices(
            end_to_end(self.paths, Ragged.of(new.values())),
            np.concatenate([self.pair, ints([pair for pair, _ in new])]),
            np.pad(self.shares, ((0, 0), (0, len(new)))),
            np.pad(self.offered, (0, len(new)), constant_values=True),
        )
        order = np.argsort(joined.pair, kind="stable")
        return joined.take(order), np.argsort(order)[: len(self.pair)]


def end_to_end(first: Ragged, second: Ragged) -> Ragged:
    start = np.concatenate([first.start, first.start[-1] + second.start[1:]])
    return Ragged(start, np.concatenate([first.items, second.items]))
