"""How today's demand compares with the forecast, from the vehicles that were counted."""

import math

from sodta_sumo.control.tuning import TUNING


class DemandLevel:
    """Keeps fading sums of the vehicles that were counted, and of those that were expected to be."""

    def __init__(self, forecast_error: float) -> None:
        """With a `forecast_error` of 0.2, a fifth more traffic is expected than planning saw."""
        self._bias = 1 + forecast_error
        self._counted = 0.0
        self._expected = 0.0

    def note(self, seconds: float, counted: float, usual: float) -> None:
        """Take in the vehicles that were `counted` in the last `seconds`, and the `usual` number of those."""
        kept = math.exp(-seconds / TUNING.level_memory_seconds)
        self._counted = kept * self._counted + counted
        self._expected = kept * self._expected + self._bias * usual

    @property
    def factor(self) -> float:
        """Today's demand, as a multiple of that which planning saw."""
        prior = TUNING.level_prior
        return self._bias * (self._counted + prior) / (self._expected + prior)

    @property
    def is_unusual(self) -> bool:
        """Whether clearly more or fewer vehicles have come than were expected."""
        return differs(self._counted, self._expected)


def differs(counted: float, expected: float) -> bool:
    """Return whether a count of vehicles is further from what was expected than matters, and than chance."""
    chance = TUNING.departure_sigmas * math.sqrt(expected + 1)
    return abs(counted - expected) > max(TUNING.departure_share * expected, chance)
