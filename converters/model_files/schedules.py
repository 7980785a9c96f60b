"""Turn values that change at given times into values by step."""

from collections.abc import Sequence

import numpy as np

from sodta_sumo.converters.model_files.parts import Model, Schedule
from sodta_sumo.ctm.arrays import Floats, floats


def rows(schedule: Schedule) -> tuple[Floats, Floats]:
    """The times and the values."""
    table = floats(schedule if isinstance(schedule, Sequence) else [(0, schedule)]).reshape(-1, 2)
    return table[:, 0], table[:, 1]


def value_at(schedule: Schedule, moments: Floats) -> Floats:
    times, values = rows(schedule)
    return floats(values[np.searchsorted(times, moments, side="right") - 1])


def by_step(schedule: Schedule, model: Model) -> Floats:
    """The mean over each step, so that a change in mid-step loses no vehicle."""
    times, values = rows(schedule)
    changes = (times / model.step).round(9)  # in steps; a change at 0.3 s is at the start of a step of 0.1 s
    edges = np.union1d(np.arange(model.steps + 1), changes[changes < model.steps])
    held = values[np.searchsorted(changes, edges[:-1], side="right") - 1]
    return floats(np.bincount(edges[:-1].astype(int), held * np.diff(edges)))


def shares_by_step(schedules: Sequence[Schedule], model: Model) -> Floats:
    """(steps, shares), scaled to sum to exactly 1."""
    shares = np.column_stack([by_step(schedule, model) for schedule in schedules])
    return floats(shares / shares.sum(axis=1, keepdims=True))
