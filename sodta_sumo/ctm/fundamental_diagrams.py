"""Fundamental diagrams in the form that calibration adjusts, and the model's parameters that follow."""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, ints
from sodta_sumo.ctm.cells import CLOSED, UNLIMITED, Parameters


class Disruption(NamedTuple):
    """Factors by which incidents change the diagrams."""

    epoch_start: Ints  # (epochs,)
    capacity: Floats  # (epochs, cells)
    duration: Floats  # (epochs, cells)
    lanes: Floats  # (epochs, cells) the share that is open; nobody enters a cell with none

    @classmethod
    def none(cls, cells: int) -> "Disruption":
        return cls(ints([0]), *np.ones((3, 1, cells)))


class Diagrams(NamedTuple):
    """All are (cells,). Those without a comment are as in `Parameters`."""

    capacity: Floats
    duration: Floats  # steps that a lone vehicle really takes
    borrowed: (
        Floats  # steps that the model adds, because no cell is quicker than a step; its neighbours repay them
    )
    storage: Floats
    wave: Floats
    rounding: Floats
    exposure: Floats
    kind: Ints  # cells of a kind share one factor in calibration...
    group: Ints  # ...and cells of a group another

    def parameters(self, disruption: Disruption) -> Parameters:
        shut = disruption.lanes == 0
        return Parameters(
            epoch_start=disruption.epoch_start,
            capacity=np.maximum(CLOSED, self.capacity * disruption.capacity),
            intake=np.where(shut, 0.0, UNLIMITED),
            residence=np.maximum(1.0, self.duration * disruption.duration + self.borrowed),
            storage=self.storage * np.where(shut, 1.0, disruption.lanes),
            wave=self.wave,
            rounding=self.rounding,
            exposure=self.exposure,
        )
