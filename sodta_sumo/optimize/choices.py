"""The paths that each OD pair may take, and their shares in each period."""

from collections.abc import Iterable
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
        """With shares in proportion to `weights`. A period without any takes those of the nearest one with some."""
        total = self.sum_by_pair(weights)
        periods = np.arange(len(total))[:, None]
        before = np.maximum.accumulate(np.where(total > 0, periods, -len(total)))
        after = np.minimum.accumulate(np.where(total > 0, periods, 2 * len(total))[::-1])[::-1]
        nearest = np.where(periods - before <= after - periods, before, after).clip(0, len(total) - 1)
        filled = np.take_along_axis(weights, nearest[:, self.pair], axis=0)
        return replace(self, shares=filled / np.maximum(self.sum_by_pair(filled), 1e-300)[:, self.pair])

    def take(self, kept: Ints) -> "Choices":
        return Choices(self.paths.take(kept), self.pair[kept], self.shares[:, kept], self.offered[kept])

    def extended(self, offers: Iterable[tuple[int, Ints]]) -> tuple["Choices", Ints]:
        """With those paths that are new to their pair, at no share. Also return where the old paths now stand."""
        known = {(pair, self.paths.row(path).tobytes()) for path, pair in enumerate(self.pair.tolist())}
        new = {key: links for pair, links in offers if (key := (pair, links.tobytes())) not in known}
        added, pair = Ragged.of(new.values()), np.concatenate([self.pair, ints([pair for pair, _ in new])])
        start = np.concatenate([self.paths.start, self.paths.start[-1] + added.start[1:]])
        joined = Choices(
            Ragged(start, np.concatenate([self.paths.items, added.items])),
            pair,
            np.pad(self.shares, ((0, 0), (0, len(new)))),
            np.pad(self.offered, (0, len(new)), constant_values=True),
        )
        order = np.argsort(pair, kind="stable")
        return joined.take(order), np.argsort(order)[: len(self.pair)]
