"""Memory for tapes, lent for one run at a time.

A fit holds a simulator for each sample, and a step makes one for each set of paths. With a tape each, they
would take several times the budget, and the system would have to clear fresh pages for every one.
"""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import Ints
from sodta_sumo.ctm.state import Tape


class TapeMemory:
    """Two blocks of bytes, for the values and for the marks. Pages that are never written take no memory."""

    def __init__(self, sizes: Ints) -> None:
        # Rounded up, so that it also serves a simulator with somewhat more paths.
        self.blocks = [np.empty(1 << (int(size) - 1).bit_length(), np.uint8) for size in sizes]
        self.lent = False

    def holds(self, sizes: Ints) -> bool:
        return all(len(block) >= size for block, size in zip(self.blocks, sizes, strict=True))

    def tapes(self, lengths: Ints, kind: np.dtype[Any]) -> list[Tape]:
        """A tape for each row of `lengths` (tapes, 2), with room for so many values and marks."""
        ends = lengths.cumsum(0)
        values = np.split(self.blocks[0].view(kind), ends[:, 0])[:-1]
        marks = np.split(self.blocks[1].view(np.int32), ends[:, 1])[:-1]
        return [Tape(*stacks, np.zeros(2, np.int64)) for stacks in zip(values, marks, strict=True)]


_kept: weakref.WeakSet[TapeMemory] = weakref.WeakSet()  # each lives as long as a simulator that last used it
_lock = threading.Lock()


@contextmanager
def borrowed(sizes: Ints, last: TapeMemory | None) -> Iterator[TapeMemory]:
    """Memory that no other run is using, with blocks of at least these sizes: `last`, if that is free."""
    with _lock:
        free = (each for each in (last, *_kept) if each and not each.lent and each.holds(sizes))
        memory = next(free, None) or TapeMemory(sizes)
        memory.lent = True
        _kept.add(memory)
    try:
        yield memory
    finally:
        memory.lent = False
