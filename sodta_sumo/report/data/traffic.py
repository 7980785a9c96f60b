"""SUMO's traffic by period and edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.report.data.trips import Passages

_INSTANT = 1e-3  # s that a vehicle is given on an edge which it crossed within one step


class Periods(NamedTuple):
    begin: float  # s of simulation time
    seconds: float
    number: int

    @property
    def borders(self) -> Floats:
        return floats(self.begin + self.seconds * np.arange(self.number + 1))

    def at(self, times: Floats) -> Ints:
        return ints(np.clip((times - self.begin) // self.seconds, 0, self.number - 1))

    def minutes(self, times: Floats | float) -> Floats:
        """Since the start, as the time axes show it."""
        return np.asarray((times - self.begin) / 60)


class Traffic(NamedTuple):
    """Each is (periods, edges), and a mean over runs."""

    seconds: Floats  # spent on the edge
    free_seconds: Floats  # that the distance covered takes at the speed limit
    left: Floats  # vehicles

    @classmethod
    def of(cls, runs: Sequence[Passages], periods: Periods, edges: int) -> "Traffic":
        tables = np.zeros((3, periods.number, edges))
        for edge, entry, leave, free_seconds in runs:
            leave = np.maximum(leave, entry + _INSTANT)
            for table, rate in zip(
                tables, (np.ones(len(edge)), free_seconds / (leave - entry)), strict=False
            ):
                table += _after(entry, edge, rate, periods, edges) - _after(leave, edge, rate, periods, edges)
            tables[2] += _table(periods.at(leave), edge, floats(free_seconds > 0), periods.number, edges)
        return cls(*np.maximum(tables / len(runs), 0).round(6))

    @property
    def lost_seconds(self) -> Floats:
        return np.maximum(self.seconds - self.free_seconds, 0)


def relative_speed(free_seconds: Floats, seconds: Floats) -> Floats:
    """As a share of the limit; NaN where nobody drove."""
    return free_seconds / np.where(seconds > 0, np.maximum(seconds, free_seconds), np.nan)


def pooled(by_period: Floats, size: int) -> Floats:
    """Sum each `size` periods."""
    return np.add.reduceat(by_period, np.arange(0, len(by_period), size))


def _after(times: Floats, edge: Ints, rate: Floats, periods: Periods, edges: int) -> Floats:
    """What accrues in each period at these rates, from each of the times on."""
    period = periods.at(times)
    own = _table(period, edge, rate * (periods.borders[period + 1] - times), periods.number, edges)
    begun = _table(period, edge, rate, periods.number, edges)
    return floats(own + (begun.cumsum(0) - begun) * periods.seconds)


def _table(period: Ints, edge: Ints, weights: Floats, periods: int, edges: int) -> Floats:
    return floats(np.bincount(period * edges + edge, weights, periods * edges)).reshape(periods, edges)
