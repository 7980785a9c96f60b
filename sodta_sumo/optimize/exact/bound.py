"""A lower bound on the cost: the linear relaxation of the cell model, solved by HiGHS.

Its variables come in three blocks, each of which goes step by step: the vehicles in each slot, those that
leave each slot, and those that are dealt along each arc. They obey conservation and the fixed shares. But a
flow may stay below its demand and supply, commodities may overtake, and a free share may change in every
step. So every run of the model is a feasible point.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sodta_sumo.ctm.arrays import NONE, Floats, Ints, ints
from sodta_sumo.ctm.cells import UNLIMITED
from sodta_sumo.ctm.layout.slots import Slots, lay_out
from sodta_sumo.optimize.exact.problem import ShareProblem

MOST_VARIABLES = 200_000
MOST_SECONDS = 120.0

_OUT_OF_TIME = 1  # the status of `linprog` at its limit


class LowerBound(NamedTuple):
    """A cost that no shares can beat."""

    cost: float | None  # vehicle-steps
    note: str = ""  # why there is none


class _Constraints(NamedTuple):
    """Some rows of the linear program."""

    matrix: Any  # sparse, over all variables
    right_side: Floats


def lower_bound(
    problem: ShareProblem, most_variables: int = MOST_VARIABLES, seconds: float = MOST_SECONDS
) -> LowerBound:
    """Return the optimum of the problem's relaxation, unless that has more variables or takes longer."""
    slots = lay_out(problem.cells, problem.traffic)
    steps = problem.traffic.steps
    variables = steps * (2 * slots.slot_count + len(slots.arc_slot))
    if variables > most_variables:
        note = f"The LP would have {variables:,} variables, and the limit is {most_variables:,}."
        return LowerBound(None, note)
    if variables == 0:
        return LowerBound(0.0)

    cost = np.zeros(variables)
    cost[: steps * slots.slot_count] = 1
    limits = _flow_limits(problem, slots)
    equations = _conservation(problem, slots)
    result = linprog(
        cost,
        A_ub=limits.matrix,
        b_ub=limits.right_side,
        A_eq=equations.matrix,
        b_eq=equations.right_side,
        method="highs",
        options={"time_limit": seconds},
    )

    if result.status == _OUT_OF_TIME:
        return LowerBound(None, f"HiGHS did not solve the LP in {seconds:g} s.")
    if not result.success:
        return LowerBound(None, f"HiGHS failed: {result.message}")
    return LowerBound(float(result.fun or 0))


def _conservation(problem: ShareProblem, slots: Slots) -> _Constraints:
    """Return the equations that conserve the vehicles in each slot and at each fork, by the fixed shares."""
    steps = problem.traffic.steps
    arc_count = len(slots.arc_slot)
    slot_balance = _slot_balance(slots, steps)

    # What reaches a fork is its demand, and what left the chains that end in it in the step before.
    demand = np.zeros((steps, slots.fork_count))
    by_step = slots.demand.cut_at(np.arange(steps + 1))
    np.add.at(demand, (by_step.step, by_step.source), by_step.vehicles)
    ends_in_fork = slots.chain_fork != NONE
    feeders = _incidence(
        slots.chain_fork[ends_in_fork], slots.chain_last[ends_in_fork], (slots.fork_count, slots.slot_count)
    )
    reaching = sparse.kron(sparse.eye_array(steps, k=-1), feeders)
    leaving = sparse.kron(sparse.eye_array(steps), _sum_by(slots.arc_fork, slots.fork_count))

    # A fixed arc takes its share of that. The free arcs of a fork need only take all of it between them.
    joins = arc_count - len(problem.share_of)
    share = np.pad(problem.fixed, ((0, 0), (0, joins)), constant_values=1)
    taking = sparse.diags_array(share.ravel()) @ leaving.T
    fixed_arcs = [None, -taking @ reaching, sparse.eye_array(steps * arc_count)]
    free_forks = [None, -reaching, leaving]

    is_free_arc = np.pad(problem.is_free, (0, joins))
    is_free_fork = np.isin(np.arange(slots.fork_count), slots.arc_fork[is_free_arc])
    slot_rows = steps * slots.slot_count
    matrix = sparse.block_array([slot_balance, fixed_arcs, free_forks], format="csr")
    right_side = np.concatenate([np.zeros(slot_rows), taking @ demand.ravel(), demand.ravel()])
    applies = np.concatenate(
        [np.ones(slot_rows, bool), np.tile(~is_free_arc, steps), np.tile(is_free_fork, steps)]
    )
    return _Constraints(matrix[applies], right_side[applies])


def _slot_balance(slots: Slots, steps: int) -> list[Any]:
    """Return the blocks of the equations "a slot's change, plus what left it, less what came, is zero"."""
    this_step = sparse.eye_array(steps)
    step_before = sparse.eye_array(steps, k=-1)
    same_slot = sparse.eye_array(slots.slot_count)
    inner = np.setdiff1d(np.arange(slots.slot_count), slots.chain_last)
    slot_behind = _incidence(inner + 1, inner, (slots.slot_count, slots.slot_count))
    arcs_into_slot = _sum_by(ints(slots.arc_slot), slots.slot_count)
    return [
        sparse.kron(this_step - step_before, same_slot),
        sparse.kron(step_before, same_slot - slot_behind),
        -sparse.kron(this_step, arcs_into_slot),
    ]


def _flow_limits(problem: ShareProblem, slots: Slots) -> _Constraints:
    """Return the limits of free flow on each slot, and those of capacity, intake and room on each cell."""
    cells = problem.cells
    parameters = problem.parameters
    steps = problem.traffic.steps
    epoch = parameters.epoch_of(np.arange(steps))
    slot_rows = steps * slots.slot_count

    own_cell = cells.link_from[slots.link]
    next_cell = cells.link_to[slots.link]
    of_cell = sparse.kron(sparse.eye_array(steps), _sum_by(own_cell, cells.count))
    into_cell = sparse.kron(sparse.eye_array(steps), _sum_by(next_cell, cells.count))
    free_flow_rate = sparse.diags_array(1 / parameters.residence[epoch][:, own_cell].ravel())
    wave = sparse.diags_array(np.tile(parameters.wave, steps))
    no_arcs = sparse.csr_array((slot_rows, steps * len(slots.arc_slot)))

    blocks: list[list[Any]] = [
        [-free_flow_rate, sparse.eye_array(slot_rows), no_arcs],
        [None, of_cell, None],
        [None, into_cell, None],
        [wave @ of_cell, into_cell, None],
    ]
    right_side = np.concatenate(
        [
            np.zeros(slot_rows),
            parameters.capacity[epoch].ravel(),
            parameters.intake[epoch].ravel(),
            (parameters.wave * parameters.storage[epoch]).ravel(),
        ]
    )
    can_bind = right_side < UNLIMITED / 2
    return _Constraints(sparse.block_array(blocks, format="csr")[can_bind], right_side[can_bind])


def _sum_by(key: Ints, key_count: int) -> Any:
    """Return the sparse matrix that sums a vector's entries by their key."""
    return _incidence(key, np.arange(len(key)), (key_count, len(key)))


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    """Return a sparse matrix with a 1 at each of these places."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
