"""Fundamental diagrams in the form that calibration adjusts, and the model's parameters that follow."""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Ints, ints
from sodta_sumo.ctm.cells import CLOSED, UNLIMITED, Parameters


class Disruption(NamedTuple):
    """How incidents change the diagrams."""

    epoch_start: Ints  # (epochs,)
    capacity: Floats  # (epochs, cells) a factor
    ceiling: Floats  # (epochs, cells) the most vehicles that get past an incident in a step
    delay: Floats  # (epochs, cells) further steps to cross
    room: Floats  # (epochs, cells) the share of the storage that is open; nobody enters a cell with none

    @classmethod
    def none(cls, cells: int, epoch_start: Ints | None = None) -> "Disruption":
        """No change to any cell, in one epoch or in the given ones."""
        epoch_start = ints([0]) if epoch_start is None else epoch_start
        shape = len(epoch_start), cells
        return cls(epoch_start, np.ones(shape), np.full(shape, np.inf), np.zeros(shape), np.ones(shape))


class Diagrams(NamedTuple):
    """All are (cells,). Those without a comment are as in `Parameters`."""

    capacity: Floats
    duration: Floats  # steps that a lone vehicle really takes
    borrowed: Floats  # steps added because no cell is quicker than a step; its neighbours repay them
    storage: Floats
    wave: Floats
    rounding: Floats
    exposure: Floats
    kind: Ints  # cells of a kind share one factor in calibration...
    group: Ints  # ...and cells of a group another

    def parameters(self, disruption: Disruption, severity: Floats | float = 1.0) -> Parameters:
        """`severity` (cells,) is a further factor on a capacity, while an incident lowers it."""
        shut = disruption.room == 0
        capacity = np.minimum(self.capacity * disruption.capacity, disruption.ceiling)
        return Parameters(
            epoch_start=disruption.epoch_start,
            capacity=np.maximum(CLOSED, capacity * np.where(self.lowered(disruption), severity, 1)),
            intake=np.where(shut, 0.0, UNLIMITED),
            residence=np.maximum(1.0, self.duration + disruption.delay + self.borrowed),
            storage=self.storage * np.where(shut, 1.0, disruption.room),
            wave=self.wave,
            rounding=self.rounding,
            exposure=self.exposure,
        )

    def lowered(self, disruption: Disruption) -> Flags:
        """Where and when (epochs, cells) an incident lowers the capacity."""
        return (disruption.capacity < 1) | (disruption.ceiling < self.capacity)
