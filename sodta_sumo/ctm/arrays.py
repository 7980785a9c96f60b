"""Array types, and rows of unequal length stored end to end."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, so that a kernel needs no test for a negative index


def ints(values: ArrayLike) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int64)


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def indices(values: ArrayLike) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uint32)


def starts(keys: Ints, count: int) -> Ints:
    """Where each of `count` keys begins among the sorted `keys`, and where the last one ends."""
    return ints(np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))]))


class Ragged(NamedTuple):
    """Row `i` is `items[start[i]:start[i + 1]]`."""

    start: Ints
    items: Ints

    @classmethod
    def of(cls, rows: Iterable[Sequence[int] | Ints]) -> Self:
        listed = list(rows)
        start = ints(np.cumsum([0, *map(len, listed)]))
        return cls(start, np.fromiter(chain.from_iterable(listed), np.int64, start[-1]))

    @classmethod
    def grouped(cls, keys: Ints, count: int) -> Self:
        """Row `k` lists the positions at which `keys` is `k`. Negative keys are left out."""
        kept = np.flatnonzero(keys >= 0)
        return cls(starts(keys[kept], count), kept[np.argsort(keys[kept], kind="stable")])

    @property
    def rows(self) -> int:
        return len(self.start) - 1

    @property
    def owner(self) -> Ints:
        """The row of each item."""
        return np.repeat(np.arange(self.rows), np.diff(self.start))

    def row(self, index: int) -> Ints:
        return self.items[self.start[index] : self.start[index + 1]]

    def take(self, rows: Ints) -> Self:
        lengths = np.diff(self.start)[rows]
        start = ints(np.concatenate([[0], np.cumsum(lengths)]))
        positions = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], lengths)
        return type(self)(start, self.items[positions])
