"""Rprop from several starts, among them faces and vertices of the simplices.

One vehicle bound for a closed cell blocks all behind it, so the cost can jump where a share leaves zero, and
no gradient shows that. A start on a face therefore keeps to it until it has converged, and then lets go.
"""

import dataclasses
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.optimize.exact.problem import Objective, Problem
from sodta_sumo.optimize.rprop import Descent, RpropOptions, minimize

_BATCH = 4  # starts that run side by side. It is fixed, so that the result does not depend on the cores.
_MOST_OPTIONS = 4  # of a group that get a vertex and a face of their own
_NOTICEABLE = 1e-6  # a relative gain


class Start(NamedTuple):
    name: str
    shares: Floats
    held: Flags | None = None  # the zeros that define its face


class Attempt(NamedTuple):
    start: str
    descent: Descent


def search(
    problem: Problem,
    options: RpropOptions,
    count: int,
    *,
    seed: int = 0,
    threads: int = 1,
    good_enough: float = -np.inf,
) -> list[Attempt]:
    """Descend from up to `count` starts, `problem.start` first, or until a cost is `good_enough`.

    `options.seconds` is the time for all of them together.
    """
    attempts: list[Attempt] = []
    starts = islice(_starts(problem, attempts, np.random.default_rng(seed)), count)
    descender = _Descender(problem, options)
    with ThreadPoolExecutor(threads) as pool:
        try:
            while batch := list(islice(starts, _BATCH)):
                attempts += pool.map(descender.descend, batch)
                if best(attempts).descent.cost <= good_enough or time.monotonic() > descender.deadline:
                    break
        except BaseException:
            descender.cancelled = True  # or Ctrl-C would wait for the descents under way
            raise
    # Steps that shrank at a kink can leave a little to gain, so the winner goes on with fresh ones.
    winner = best(attempts)
    again = descender.descend(Start(winner.start, winner.descent.shares, winner.descent.shares == 0)).descent
    if again.cost < winner.descent.cost * (1 - _NOTICEABLE):
        polished = Attempt(winner.start, _joined(winner.descent, again))
        return [polished if attempt is winner else attempt for attempt in attempts]
    return attempts


def best(attempts: list[Attempt]) -> Attempt:
    """The earliest of the cheapest, so that rounding never displaces the usual shares."""
    least = min(attempt.descent.cost for attempt in attempts)
    return next(attempt for attempt in attempts if attempt.descent.cost <= least * (1 + 1e-9))


class _Descender:
    def __init__(self, problem: Problem, options: RpropOptions):
        self._problem, self._options = problem, options
        self.cancelled = False
        self.deadline = time.monotonic() + options.seconds

    def descend(self, start: Start) -> Attempt:
        objective = self._problem.objective()
        if start.held is None:
            return Attempt(start.name, self._minimize(objective, start.shares, False))
        on_face = self._minimize(objective, start.shares, start.held)
        return Attempt(start.name, _joined(on_face, self._minimize(objective, on_face.shares, False)))

    def _minimize(self, objective: Objective, shares: Floats, held: Flags | bool) -> Descent:
        def evaluate(shares: Floats) -> tuple[float, Floats]:
            if self.cancelled:
                raise InterruptedError
            cost, gradient = objective(shares)
            # Rprop leaves a zero alone where it is the dearest of its group.
            return cost, np.where(held, abs(gradient).max(initial=0), gradient)

        options = dataclasses.replace(self._options, seconds=self.deadline - time.monotonic())
        return minimize(evaluate, shares, self._problem.group_start, options)


def _joined(first: Descent, second: Descent) -> Descent:
    return second._replace(costs=first.costs + second.costs[1:])


def _starts(problem: Problem, attempts: list[Attempt], random: np.random.Generator) -> Iterator[Start]:
    """Without end, unless nothing is free. The later ones vary the best of `attempts` so far."""
    yield Start("usual shares", problem.start)
    if not problem.start.size:
        return
    first, sizes, shape = problem.group_start[:-1], np.diff(problem.group_start), problem.start.shape
    size, rank = np.repeat(sizes, sizes), np.arange(shape[1]) - np.repeat(first, sizes)

    def spread(weights: Floats | Flags) -> Floats:
        table = floats(np.broadcast_to(weights, shape))
        return floats(table / np.add.reduceat(table, first, axis=1).repeat(sizes, axis=1))

    if not np.allclose(even := spread(np.ones(shape)), problem.start):
        yield Start("even shares", even)
    options = range(min(sizes.max(), _MOST_OPTIONS))
    if sizes.max() > 2:  # or else the faces are the vertices
        yield from (Start(f"face without option {k + 1}", spread(rank != k), rank == k) for k in options)
    for k in options:
        if not np.allclose(vertex := spread(rank == k % size), problem.start):
            yield Start(f"vertex of option {k + 1}", vertex)

    # A closure lasts for a time, so the random faces do too.
    busy = np.flatnonzero(problem.objective()(even)[1].any(axis=1))
    while len(busy):
        begin, last = np.sort(random.choice(busy, 2))
        window = ((begin <= np.arange(shape[0])) & (np.arange(shape[0]) <= last))[:, None]
        groups = random.permutation(len(sizes)) <= random.integers(len(sizes))  # some, and at least one
        held = window & (rank == np.where(groups, random.integers(sizes), -1).repeat(sizes))
        drawn = spread(random.exponential(size=shape) * ~held)
        name = f"face in periods {begin + 1} to {last + 1}"
        if attempts and random.random() < 0.5:
            kept = best(attempts).descent.shares
            yield Start(f"best so far, with a {name}", np.where(window, drawn, kept), held)
        else:
            yield Start(f"random, with a {name}", drawn, held)
