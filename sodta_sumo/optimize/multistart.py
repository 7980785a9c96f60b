"""Rprop from several starts, among them faces and vertices of the simplices.

One vehicle bound for a closed cell blocks all behind it, so the cost can jump where a share leaves zero, and
no gradient shows that. A start on a face therefore keeps to it until it has converged, and then lets go.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.optimize.problem import Problem
from sodta_sumo.optimize.rprop import Descent, RpropOptions, minimize

_BATCH = 4  # starts that run side by side. It is fixed, so that the result does not depend on the cores.
_MOST_OPTIONS = 4  # of a group that get a vertex and a face of their own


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
    """Descend from up to `count` starts, `problem.start` first, or until a cost is `good_enough`."""
    attempts: list[Attempt] = []
    starts = islice(_starts(problem, attempts, np.random.default_rng(seed)), count)
    cancelled = threading.Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            while batch := list(islice(starts, _BATCH)):
                attempts += pool.map(lambda start: _descend(problem, start, options, cancelled), batch)
                if best(attempts).descent.cost <= good_enough:
                    break
        finally:
            cancelled.set()  # or Ctrl-C would wait for the descents under way
    return attempts


def best(attempts: list[Attempt]) -> Attempt:
    """The earliest of the cheapest, so that rounding never displaces the usual shares."""
    least = min(attempt.descent.cost for attempt in attempts)
    return next(attempt for attempt in attempts if attempt.descent.cost <= least * (1 + 1e-9))


def _descend(problem: Problem, start: Start, options: RpropOptions, cancelled: threading.Event) -> Attempt:
    objective = problem.objective()

    def holding(zeros: Flags) -> Callable[[Floats], tuple[float, Floats]]:
        def evaluate(shares: Floats) -> tuple[float, Floats]:
            if cancelled.is_set():
                raise InterruptedError
            cost, gradient = objective(shares)
            return cost, np.where(zeros, abs(gradient).max(initial=0), gradient)

        return evaluate

    shares, costs = start.shares, []
    if start.held is not None:
        held = minimize(holding(start.held), shares, problem.group_start, options)
        shares, costs = held.shares, held.costs
    free = minimize(holding(np.zeros(shares.shape, bool)), shares, problem.group_start, options)
    return Attempt(start.name, free._replace(costs=costs + free.costs[bool(costs) :]))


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
        held = window & (rank == random.integers(sizes).repeat(sizes))
        drawn = spread(random.exponential(size=shape) * ~held)
        name = f"face in periods {begin + 1} to {last + 1}"
        if attempts and random.random() < 0.5:
            kept = best(attempts).descent.shares
            yield Start(f"best so far, with a {name}", np.where(window, drawn, kept), held)
        else:
            yield Start(f"random, with a {name}", drawn, held)
