"""A limit on the drivers who are sent over a turn, which rises with the evidence that it can take them."""

from collections.abc import Collection

import numpy as np

from sodta_sumo.control.tuning import Tuning
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.forecast import Forecast


class UntestedTurns:
    """Each turn has an allowance of new drivers, which is spent by rerouting and refilled over a period."""

    def __init__(self, forecast: Forecast, tuning: Tuning) -> None:
        passage, clock, self._tuning = forecast.streets.passage, forecast.clock, tuning
        storage = np.add.reduceat(forecast.diagrams.storage[passage.items], passage.start[:-1])
        self._first = np.clip(tuning.first_share * storage, *tuning.first_drivers)
        periods = (clock.end - clock.begin) / (tuning.look_seconds * tuning.looks_a_period)
        self._tested = forecast.tested / periods  # vehicles a period, in planning...
        self._passing, self._spent = np.zeros((2, passage.rows))  # ...and lately; and the drivers sent
        self._evidence = floats(forecast.tested).copy()  # all the vehicles that are known to have passed
        self._allowance = self._first + tuning.growth * self._tested

    def look(self, passed: Floats, stalled: Floats, *, urgent: bool) -> None:
        """Take the vehicles (turn cells,) seen to pass since the last look. A stall undoes their evidence."""
        tuning = self._tuning
        recent = (1 - tuning.passage_memory) * tuning.looks_a_period * passed
        self._passing = (tuning.passage_memory * self._passing + recent) * (stalled == 0)
        self._evidence += passed
        first = self._first * (tuning.urgency if urgent else 1)
        self._allowance = first + tuning.growth * np.maximum(self._tested, self._passing)
        self._spent = np.maximum(0, self._spent - self._allowance / tuning.looks_a_period)

    @property
    def steps(self) -> Floats:
        """The charge (turn cells,) for the risk of a turn that few are known to have taken."""
        return floats(self._tuning.untested_seconds / STEP / (1 + self._evidence))

    def admit(self, turns: Collection[int]) -> bool:
        """Whether one more driver may be sent over all these turns."""
        return all(self._spent[turn] + 1 <= self._allowance[turn] for turn in turns)

    def spend(self, turns: Collection[int], drivers: float) -> None:
        self._spent[list(turns)] += drivers
