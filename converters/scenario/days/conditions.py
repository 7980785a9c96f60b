"""What sets a whole day apart from the given one: how much traffic it has, and when its peak comes.

docs/reference/precision.md names the year of counts behind the traffic's spread: 88% of its days lay within
10% of the typical volume. The shift of the peak is an assumption.
"""

import random
from dataclasses import dataclass
from statistics import NormalDist

_TRAFFIC = NormalDist(1.0, 0.07)  # a weekday's total, over that of the given day
_PEAK_SHIFT = NormalDist(0.0, 300.0)  # s


@dataclass(frozen=True)
class DayConditions:
    """The conditions of one day. The defaults are those of the given day.

    Attributes:
        traffic: The factor on the number of vehicles that are drawn. Public transport is not drawn.
        peak_shift: Seconds by which the middle of the demand comes later, or earlier if negative.
            A demand of less than three hours moves in proportion to its length.
    """

    traffic: float = 1.0
    peak_shift: float = 0.0


def traffic_at(quantile: float) -> float:
    """Return the factor on the total that a share `quantile` of all days stays below, for 0 < share < 1."""
    return _TRAFFIC.inv_cdf(quantile)


def draw_conditions(number: int, quantile: float | None = None) -> DayConditions:
    """Draw the conditions of a day. The same number gives the same conditions.

    Args:
        number: The day's number.
        quantile: The quantile of the traffic, as for `traffic_at`, if that is chosen and not drawn.
            The peak's shift does not depend on it.
    """
    rng = random.Random(f"conditions of day {number}")
    peak_shift = _PEAK_SHIFT.inv_cdf(rng.random())
    if quantile is None:
        quantile = rng.random()
    return DayConditions(traffic_at(quantile), peak_shift)
