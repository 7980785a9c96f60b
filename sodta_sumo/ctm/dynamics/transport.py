"""Move the commodities: deal vehicles out at forks and shift them from slot to slot, with the adjoints.

`price` holds the cost of one more vehicle at each place of the nodes that are awake. `crossing` holds what
passes through the outlets, by message: vehicles in the forward pass, and their prices in the backward pass.
`share` holds the period's controls, and `d_share` the cost's derivatives with respect to them.

The loops run over slices or unsigned numbers, so that Numba needs no test for a negative index.
"""

import numpy as np

from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.ctm.dynamics.waking import TRACE, wake
from sodta_sumo.ctm.jit.compiled import clear, rule, signed
from sodta_sumo.ctm.layout.nodes import (
    ASLEEP,
    FIRST_OUTLET,
    FORKS,
    PATH_SLOTS,
    SPLIT_SLOTS,
    AwakeNodes,
    Nodes,
)
from sodta_sumo.ctm.layout.state import VALUES, StepState, Tape


@rule
def arrive(nodes: Nodes, awake: AwakeNodes, crossing: Floats) -> None:
    """Take in the vehicles that come from other regions."""
    for inlet in range(len(nodes.inlet_node)):
        vehicles = crossing[nodes.inlet_message[inlet]]
        if vehicles != 0:
            node = nodes.inlet_node[inlet]
            if awake.place[node] == ASLEEP:
                wake(nodes, awake, signed(node))
            awake.vehicles[awake.place[node]] += vehicles


@rule
def arrive_adjoint(nodes: Nodes, awake: AwakeNodes, price: Floats, crossing: Floats) -> None:
    """Tell the other regions the price of each node that they feed."""
    for inlet in range(len(nodes.inlet_node)):
        place = awake.place[nodes.inlet_node[inlet]]
        crossing[nodes.inlet_message[inlet]] = price[place]


@rule
def depart(nodes: Nodes, awake: AwakeNodes, step: int, share: Floats) -> None:
    """Add the step's demand: a split commodity's at its forks, and an OD pair's to its paths."""
    demand = nodes.fork_demand
    for row in range(np.uint64(demand.first[step]), np.uint64(demand.end[step])):
        awake.vehicles[demand.target[row]] += demand.vehicles[row]

    demand = nodes.pair_demand
    for row in range(np.uint64(demand.first[step]), np.uint64(demand.end[step])):
        pair = demand.target[row]
        for path in range(np.uint64(nodes.pair_start[pair]), np.uint64(nodes.pair_start[pair + 1])):
            node = nodes.path_node[path]
            vehicles = demand.vehicles[row] * share[path]
            if awake.place[node] == ASLEEP and abs(vehicles) > TRACE:
                wake(nodes, awake, signed(node))
            awake.vehicles[awake.place[node]] += vehicles


@rule
def depart_adjoint(nodes: Nodes, awake: AwakeNodes, step: int, price: Floats, d_share: Floats) -> None:
    """Charge each path's share with its pair's demand in this step, at the price of its first slot."""
    demand = nodes.pair_demand
    for row in range(np.uint64(demand.first[step]), np.uint64(demand.end[step])):
        pair = demand.target[row]
        for path in range(np.uint64(nodes.pair_start[pair]), np.uint64(nodes.pair_start[pair + 1])):
            place = awake.place[nodes.path_node[path]]
            d_share[path] += demand.vehicles[row] * price[place]


@rule
def deal(nodes: Nodes, awake: AwakeNodes, share: Floats, now: StepState) -> None:
    """Deal out the vehicles that wait at the forks, and add up those that head for each link."""
    first_split = nodes.first[SPLIT_SLOTS]
    first_path = nodes.first[PATH_SLOTS]
    clear(now.heading)

    vehicles = awake.vehicles[first_split:first_path]
    link = awake.link[first_split:first_path]
    for slot in range(len(vehicles)):
        dealt = awake.vehicles[nodes.split_fork[slot]] * share[nodes.split_control[slot]]
        total = vehicles[slot] + dealt
        vehicles[slot] = total
        now.heading[link[slot]] += total

    vehicles = awake.vehicles[first_path : awake.end[0]]
    link = awake.link[first_path:]
    for slot in range(len(vehicles)):
        now.heading[link[slot]] += vehicles[slot]


@rule
def deal_adjoint(
    nodes: Nodes,
    awake: AwakeNodes,
    share: Floats,
    tape: Tape,
    adjoint: StepState,
    price: Floats,
    d_share: Floats,
) -> None:
    """Add each link's derivative to the prices of its slots, and pass those on to the forks and the ratios.

    The step's vehicles, from the first fork on, have just left the tape and still lie above its top.
    """
    first_fork = nodes.first[FORKS]
    first_split = nodes.first[SPLIT_SLOTS]
    first_path = nodes.first[PATH_SLOTS]

    slot_price = price[first_path : awake.end[0]]
    link = awake.link[first_path:]
    for slot in range(len(slot_price)):
        slot_price[slot] += adjoint.heading[link[slot]]

    clear(price[first_fork:first_split])
    waiting = tape.values[tape.top[VALUES] :]
    slot_price = price[first_split:first_path]
    link = awake.link[first_split:first_path]
    for slot in range(len(slot_price)):
        fork = nodes.split_fork[slot]
        control = nodes.split_control[slot]
        total = slot_price[slot] + adjoint.heading[link[slot]]
        slot_price[slot] = total
        price[fork] += share[control] * total
        d_share[control] += waiting[np.uint64(fork) - np.uint64(first_fork)] * total


@rule
def shift(nodes: Nodes, awake: AwakeNodes, now: StepState, crossing: Floats) -> None:
    """Move the same share of every commodity out of each cell (FIFO), the slots furthest ahead first."""
    first_slot = nodes.first[SPLIT_SLOTS]
    clear(awake.vehicles[nodes.first[FORKS] : first_slot])

    vehicles = awake.vehicles[first_slot : awake.end[0]]
    cell = awake.cell[first_slot:]
    next_place = awake.next_place[first_slot:]
    for slot in range(len(vehicles)):
        leaving = vehicles[slot] * now.rate[cell[slot]]
        vehicles[slot] -= leaving
        awake.vehicles[next_place[slot]] += leaving

    outlet_vehicles = awake.vehicles[FIRST_OUTLET:]
    is_fed = awake.is_fed[FIRST_OUTLET:]
    for outlet in range(len(nodes.outlet_message)):
        # A trace keeps the slots beyond the outlet awake: the adjoint needs their price even if none passes.
        trace = TRACE if is_fed[outlet] else 0.0
        crossing[nodes.outlet_message[outlet]] = outlet_vehicles[outlet] + trace
        outlet_vehicles[outlet] = 0.0


@rule
def shift_adjoint(
    nodes: Nodes,
    awake: AwakeNodes,
    now: StepState,
    tape: Tape,
    adjoint: StepState,
    price: Floats,
    crossing: Floats,
) -> None:
    """Mix the price of each slot with that of the next, and charge each cell's rate with the difference.

    The vehicles that the slots held before the shift lie on top of the tape.
    """
    outlet_price = price[FIRST_OUTLET:]
    for outlet in range(len(nodes.outlet_message)):
        outlet_price[outlet] = crossing[nodes.outlet_message[outlet]]

    one = np.uint64(1)
    first_slot = np.uint64(nodes.first[SPLIT_SLOTS])
    place = np.uint64(awake.end[0])
    place_on_tape = np.uint64(tape.top[VALUES])
    while place > first_slot:
        place -= one
        place_on_tape -= one
        cell = awake.cell[place]
        own_price = price[place]
        difference = price[awake.next_place[place]] - own_price
        adjoint.rate[cell] += tape.values[place_on_tape] * difference
        price[place] = own_price + now.rate[cell] * difference
