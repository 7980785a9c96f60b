"""Moving the commodities: dealing vehicles out at forks and shifting them along chains, with adjoints."""

import numpy as np

from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.compiled import clear, rule
from sodta_sumo.ctm.slots import NONE, Slots
from sodta_sumo.ctm.state import Adjoint, State, Step, Tape

_TRACE = 1e-30  # vehicles; less than this wakes no chain, which keeps subnormal numbers out


@rule
def _feed(state: State, fork: int, vehicles: float) -> None:
    state.fork[fork] += vehicles
    if not state.listed[fork]:
        state.listed[fork] = True
        state.waiting[0] += 1
        state.waiting[state.waiting[0]] = fork


@rule
def choose(slots: Slots, shares: Floats, step: int, state: State, now: Step, tape: Tape) -> None:
    """Add the step's demand, and deal out what waits at each fork."""
    for entry in range(slots.demand_start[step], slots.demand_start[step + 1]):
        _feed(state, slots.demand.source[entry], slots.demand.vehicles[entry])
    share, count = shares[slots.period_of[step]], state.waiting[0]
    values, marks = tape.values[tape.top[0] :], tape.marks[tape.top[1] :]
    for place in range(count):
        fork = np.uint64(state.waiting[place + 1])
        vehicles = state.fork[fork]
        values[place], marks[place] = vehicles, fork
        state.fork[fork], state.listed[fork] = 0.0, False
        for arc in range(np.uint64(slots.arc_start[fork]), np.uint64(slots.arc_start[fork + np.uint64(1)])):
            dealt = vehicles * share[arc]
            if abs(dealt) > _TRACE:
                slot, chain = slots.arc_slot[arc], slots.arc_chain[arc]
                state.slot[slot] += dealt
                now.heading[slots.link[slot]] += dealt
                state.head[chain] = min(state.head[chain], slot)
    marks[count], state.waiting[0] = count, 0
    tape.top[0] += count
    tape.top[1] += count + 1


@rule
def deal_adjoint(slots: Slots, shares: Floats, step: int, adjoint: Adjoint, back: Step, tape: Tape) -> None:
    share, share_gradient = shares[slots.period_of[step]], adjoint.shares[slots.period_of[step]]
    count = tape.marks[tape.top[1] - 1]
    tape.top[0] -= count
    tape.top[1] -= count + 1
    values, marks = tape.values[tape.top[0] :], tape.marks[tape.top[1] :]
    for place in range(count):
        fork, mean = np.uint64(marks[place]), 0.0
        for arc in range(np.uint64(slots.arc_start[fork]), np.uint64(slots.arc_start[fork + np.uint64(1)])):
            slot = slots.arc_slot[arc]
            price = adjoint.slot[slot] + back.heading[slots.link[slot]]
            share_gradient[arc] += values[place] * price
            mean += share[arc] * price
        adjoint.fork[fork] = mean


@rule
def shift(slots: Slots, tolerance: float, state: State, now: Step, tape: Tape) -> None:
    """Move the same share of every commodity out of each cell (FIFO).

    A chain's first slot is emptied whole into the next once it holds less than `tolerance`. So a chain falls
    asleep behind its last vehicles, and none is lost.
    """
    clear(now.heading)
    value, mark, one = np.uint64(tape.top[0]), tape.top[1], np.uint64(1)
    for chain in range(len(slots.chain_fork)):
        head, end = state.head[chain], slots.chain_start[chain + 1]
        if head == end:
            continue
        moved, flushed = 0.0, abs(state.slot[head]) < tolerance
        if flushed:
            moved, state.slot[head] = state.slot[head], 0.0
            head = state.head[chain] = head + 1
        for slot in range(np.uint64(head), np.uint64(end)):
            link, vehicles = slots.link[slot], state.slot[slot]
            tape.values[value] = vehicles
            value += one
            leaving = vehicles * now.link_rate[link]
            vehicles += moved - leaving
            state.slot[slot] = vehicles
            now.heading[link] += vehicles
            moved = leaving
        if slots.chain_fork[chain] != NONE:
            _feed(state, slots.chain_fork[chain], moved)
        tape.marks[mark], tape.marks[mark + 1] = chain, ~head if flushed else head
        mark += 2
    tape.marks[mark] = (mark - tape.top[1]) // 2
    tape.top[0], tape.top[1] = value, mark + 1


@rule
def shift_adjoint(slots: Slots, adjoint: Adjoint, now: Step, back: Step, tape: Tape) -> None:
    """`back.heading` still holds the tolls of the step after, which complete `adjoint.slot`."""
    clear(back.link_rate)
    value, mark, one = np.uint64(tape.top[0]), tape.top[1] - 1, np.uint64(1)
    for _ in range(tape.marks[mark]):
        mark -= 2
        chain, head = tape.marks[mark], tape.marks[mark + 1]
        fork, first = slots.chain_fork[chain], np.uint64(~head if head < 0 else head)
        ahead, slot = 0.0 if fork == NONE else adjoint.fork[fork], np.uint64(slots.chain_start[chain + 1])
        while slot > first:
            slot -= one
            value -= one
            link = slots.link[slot]
            here = adjoint.slot[slot] + back.heading[link]
            back.link_rate[link] += tape.values[value] * (ahead - here)
            adjoint.slot[slot] = here + now.link_rate[link] * (ahead - here)
            ahead = here
        if head < 0:
            adjoint.slot[first - one] = ahead
    tape.top[0], tape.top[1] = value, mark
