"""A lower bound on the cost: the linear relaxation of the cell model, solved by HiGHS.

Its variables are, for each step, the vehicles in each slot, those that leave it, and those dealt along each
arc. They obey conservation and the fixed shares, but a flow may stay below its demand and supply, commodities
may overtake, and a free share may change in every step. So every run of the model is a feasible point.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sodta_sumo.ctm.arrays import Floats, Ints, ints
from sodta_sumo.ctm.cells import UNLIMITED
from sodta_sumo.ctm.slots import NONE, Slots, lay_out
from sodta_sumo.optimize.exact.problem import FIXED, Problem

MOST_VARIABLES = 200_000
MOST_SECONDS = 120.0

Rows = tuple[Any, Floats]  # a sparse matrix over all variables, and the right-hand side


class Bound(NamedTuple):
    cost: float | None  # vehicle-steps
    note: str = ""  # why there is none


def lower_bound(
    problem: Problem, most_variables: int = MOST_VARIABLES, seconds: float = MOST_SECONDS
) -> Bound:
    slots, steps = lay_out(problem.cells, problem.traffic), problem.traffic.steps
    variables = steps * (2 * len(slots.link) + len(slots.arc_slot))
    if variables > most_variables:
        return Bound(None, f"The LP would have {variables:,} variables, and the limit is {most_variables:,}.")
    if not variables:
        return Bound(0.0)
    cost = np.arange(variables) < steps * len(slots.link)
    limits, equations = _limits(problem, slots), _conservation(problem, slots)
    result = linprog(cost, *limits, *equations, method="highs", options={"time_limit": seconds})
    if result.status == 1:
        return Bound(None, f"HiGHS did not solve the LP in {seconds:g} s.")
    return Bound(float(result.fun or 0)) if result.success else Bound(None, f"HiGHS failed: {result.message}")


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _conservation(problem: Problem, slots: Slots) -> Rows:
    steps, count, arcs = problem.traffic.steps, len(slots.link), len(slots.arc_slot)
    forks, last, ending = len(slots.arc_start) - 1, slots.chain_start[1:] - 1, slots.chain_fork != NONE
    inner, fork_of = (
        np.setdiff1d(np.arange(count), last),
        np.repeat(np.arange(forks), np.diff(slots.arc_start)),
    )
    now, before, each = sparse.eye_array(steps), sparse.eye_array(steps, k=-1), sparse.eye_array(count)
    onward = _incidence(inner + 1, inner, (count, count))
    dealt = _incidence(ints(slots.arc_slot), np.arange(arcs), (count, arcs))
    in_slots = [sparse.kron(now - before, each), sparse.kron(before, each - onward), -sparse.kron(now, dealt)]

    # What reaches a fork is its demand, and what left the chains that end in it.
    demand = np.zeros((steps, forks))
    np.add.at(demand, (slots.demand.step, slots.demand.source), slots.demand.vehicles)
    reaching = sparse.kron(before, _incidence(slots.chain_fork[ending], last[ending], (forks, count)))
    leaving = sparse.kron(now, _incidence(fork_of, np.arange(arcs), (forks, arcs)))
    # A fixed arc takes its share of that. The free arcs of a fork need only take all of it between them.
    shares, free = np.ones((steps, arcs)), np.zeros(arcs, bool)
    shares[:, : len(problem.share_of)], free[: len(problem.share_of)] = (
        problem.fixed,
        problem.share_of != FIXED,
    )
    taking = sparse.diags_array(shares.ravel()) @ leaving.T
    along_arcs = [None, -taking @ reaching, sparse.eye_array(steps * arcs)]
    matrix = sparse.block_array([in_slots, along_arcs, [None, -reaching, leaving]], format="csr")
    sides = np.concatenate([np.zeros(steps * count), taking @ demand.ravel(), demand.ravel()])
    choosing = np.isin(np.arange(forks), fork_of[free])
    kept = np.concatenate([np.ones(steps * count, bool), np.tile(~free, steps), np.tile(choosing, steps)])
    return matrix[kept], sides[kept]


def _limits(problem: Problem, slots: Slots) -> Rows:
    """Free flow for each slot; capacity, intake and the room that is left for each cell."""
    cells, steps, count = problem.cells, problem.traffic.steps, len(slots.link)
    parameters, epoch = problem.parameters, problem.parameters.epoch_of(np.arange(steps))
    home, target, now = cells.link_from[slots.link], cells.link_to[slots.link], sparse.eye_array(steps)
    held = sparse.kron(now, _incidence(home, np.arange(count), (cells.count, count)))
    entering = sparse.kron(now, _incidence(target, np.arange(count), (cells.count, count)))
    free_flow = sparse.diags_array(1 / parameters.residence[epoch][:, home].ravel())
    wave = np.tile(parameters.wave, steps)
    no_arcs = sparse.csr_array((steps * count, steps * len(slots.arc_slot)))
    blocks: list[list[Any]] = [
        [-free_flow, sparse.eye_array(steps * count), no_arcs],
        [None, held, None],
        [None, entering, None],
        [sparse.diags_array(wave) @ held, entering, None],
    ]
    by_cell = (
        parameters.capacity[epoch],
        parameters.intake[epoch],
        parameters.wave * parameters.storage[epoch],
    )
    sides = np.concatenate([np.zeros(steps * count), *(limit.ravel() for limit in by_cell)])
    binding = sides < UNLIMITED / 2
    return sparse.block_array(blocks, format="csr")[binding], sides[binding]
