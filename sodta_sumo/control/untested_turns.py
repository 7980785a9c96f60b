"""A limit on the drivers who are sent over a turn, which rises with the evidence that it can take them."""

from collections.abc import Collection

import numpy as np

from sodta_sumo.control.tuning import Tuning
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.forecast import Forecast


class UntestedTurns:
    """Each turn has an allowance of new drivers, which is spent by rerouting and refilled over a period."""

    def __init__(self, forecast: Forecast, period_seconds: float, tuning: Tuning) -> None:
        streets, self._tuning = forecast.streets, tuning
        storage = np.add.reduceat(
            forecast.diagrams.storage[streets.passage.items], streets.passage.start[:-1]
        )
        tested = forecast.tested * period_seconds / (forecast.clock.periods * forecast.clock.period_seconds)
        self._first = np.clip(tuning.first_share * storage, *tuning.first_drivers) + tuning.growth * tested
        self._evidence = floats(forecast.tested).copy()  # all the vehicles that are known to have passed
        self._passing = np.zeros(streets.turns)  # vehicles a period, lately
        self._spent = np.zeros(streets.turns)

    def look(self, passed: Floats, stalled: Floats) -> None:
        """Take the vehicles (turn cells,) seen to pass since the last look. A stall undoes their evidence."""
        tuning = self._tuning
        recent = (1 - tuning.passage_memory) * tuning.looks_a_period * passed
        self._passing = (tuning.passage_memory * self._passing + recent) * (stalled == 0)
        self._evidence += passed
        self._spent = np.maximum(0, self._spent - self._allowance / tuning.looks_a_period)

    @property
    def steps(self) -> Floats:
        """The charge (turn cells,) for the risk of a turn that few are known to have taken."""
        return floats(self._tuning.untested_seconds / STEP / (1 + self._evidence))

    def admit(self, turns: Collection[int]) -> bool:
        """Whether one more driver may be sent over all these turns."""
        return all(
            self._spent[t] + 1 <= self._first[t] + self._tuning.growth * self._passing[t] for t in turns
        )

    def spend(self, turns: Collection[int], drivers: float) -> None:
        self._spent[list(turns)] += drivers

    @property
    def _allowance(self) -> Floats:
        return self._first + self._tuning.growth * self._passing
