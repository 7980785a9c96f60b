"""Rprop, projected onto one simplex for each group of shares and each period."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.ctm.compiled import kernel


class Stop(StrEnum):
    CONVERGED = "converged"
    ITERATIONS = "reached the limit on iterations"
    TIME = "ran out of time"


@dataclass(frozen=True)
class RpropOptions:
    iterations: int = 200
    first_step: float = 0.1  # of a share
    largest_step: float = 0.3
    tolerance: float = 1e-5  # converged once no share moves by more
    seconds: float = np.inf

    def __post_init__(self) -> None:
        if self.iterations < 0 or not 0 < self.first_step <= self.largest_step:
            raise ValueError("Rprop needs iterations >= 0 and 0 < first_step <= largest_step")


class Descent(NamedTuple):
    shares: Floats  # the best that were tried
    cost: float
    costs: list[float]  # at the start and after each iteration
    stop: Stop


def minimize(
    evaluate: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    group_start: Ints,
    options: RpropOptions,
) -> Descent:
    """Descend from `start` (periods, shares). Columns `group_start[i]` up to `group_start[i + 1]` sum to 1."""
    deadline = time.monotonic() + options.seconds
    shares = best = floats(start)
    steps, signs = np.full(shares.shape, options.first_step), np.zeros(shares.shape)
    cost, gradient = evaluate(shares)
    costs, stop = [cost], Stop.ITERATIONS
    for _ in range(options.iterations):
        if time.monotonic() > deadline:
            stop = Stop.TIME
            break
        before = shares
        shares = _step(shares, floats(gradient), group_start, steps, signs, options.largest_step)
        if np.abs(shares - before).max(initial=0) < options.tolerance:
            stop = Stop.CONVERGED
            break
        cost, gradient = evaluate(shares)
        if cost < min(costs):
            best = shares
        costs.append(cost)
    return Descent(best, min(costs), costs, stop)


@kernel
def _step(
    shares: Floats, gradient: Floats, group_start: Ints, steps: Floats, signs: Floats, cap: float
) -> Floats:
    """Move each share by its own step against the sign of its gradient along the simplex, then project.

    The sign is taken against the group's mean price. A step grows while its sign holds and halves when it flips.
    """
    moved = shares.copy()
    for period in range(len(shares)):
        for group in range(len(group_start) - 1):
            first, end = group_start[group], group_start[group + 1]
            level = scale = 0.0
            for k in range(first, end):
                level += shares[period, k] * gradient[period, k]
                scale = max(scale, abs(gradient[period, k]))
            gained = lost = 0.0
            for k in range(first, end):
                excess = gradient[period, k] - level
                # A share at the level itself, such as the only one in use, gives way to any cheaper one.
                sign = 1.0 if excess < -1e-9 * scale else -1.0 if shares[period, k] > 0 else 0.0
                if sign * signs[period, k] != 0:
                    grown = min(cap, 1.2 * steps[period, k])
                    steps[period, k] = grown if sign == signs[period, k] else 0.5 * steps[period, k]
                signs[period, k] = sign
                moved[period, k] = max(0.0, shares[period, k] + sign * steps[period, k])
                gained += max(0.0, moved[period, k] - shares[period, k])
                lost += max(0.0, shares[period, k] - moved[period, k])
            # Scale the larger side down, so that what is gained is what is lost.
            for k in range(first, end):
                change = moved[period, k] - shares[period, k]
                side = gained if change > 0 else lost
                moved[period, k] = shares[period, k] + (
                    change * min(gained, lost) / side if side > 0 else 0.0
                )
    return moved
