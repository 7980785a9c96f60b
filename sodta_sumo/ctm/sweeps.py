"""The two kernels: the model forwards in time, and its adjoint backwards.

A run of T steps has T + 1 rounds, because the last only deals out the vehicles that step T - 1 moved.
"""

from sodta_sumo.ctm import junctions, supply_demand, transport
from sodta_sumo.ctm.arrays import Floats, Ints
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.compiled import kernel, rule
from sodta_sumo.ctm.slots import Slots
from sodta_sumo.ctm.state import Adjoint, Graph, Stages, State, Step, Tally, Tape


@kernel
def forward(
    graph: Graph,
    slots: Slots,
    parameters: Parameters,
    epoch_of: Ints,
    shares: Floats,
    tolerance: float,
    state: State,
    now: Step,
    stages: Stages,
    tally: Tally,
    tape: Tape,
    limit: int,
    first: int,
) -> int:
    """Run from round `first` until the end, or until the tape holds `limit` bytes. Return the next round.

    The tape needs room for one round beyond the limit. With a negative limit, nothing stays on it.
    """
    tape.top[0] = tape.top[1] = 0
    for step in range(first, len(epoch_of) + 1):
        if limit < 0:
            tape.top[0] = tape.top[1] = 0
        elif tape.top[0] * tape.values.itemsize + tape.top[1] * tape.marks.itemsize > limit:
            return step
        transport.choose(slots, shares, step, state, now, tape)
        if step == len(epoch_of):
            break
        supply_demand.find_gaps(graph, now)
        _find_rates(graph, parameters, epoch_of[step], now, stages)
        mark = tape.top[0]
        _push(now.heading, tape)
        _push(now.gaps, tape)
        if limit < 0:
            tape.top[0] = mark
        transport.shift(slots, tolerance, state, now, tape)
        _add_up(now, tally, tally.bin_of[step])
        # The adjoint needs the step's rates before it reads the slots, so it must know where they begin.
        tape.marks[tape.top[1]] = tape.top[0] - mark
        tape.top[1] += 1
    return len(epoch_of) + 1


@kernel
def backward(
    graph: Graph,
    slots: Slots,
    parameters: Parameters,
    epoch_of: Ints,
    shares: Floats,
    weights: Tally,
    now: Step,
    stages: Stages,
    tape: Tape,
    back: Step,
    adjoint: Adjoint,
    gradient: Parameters,
    first: int,
    stop: int,
) -> None:
    """Undo rounds `first` up to `stop`. `weights` holds the cost's derivatives with respect to the tally."""
    for step in range(stop - 1, first - 1, -1):
        if step < len(epoch_of):
            tape.top[1] -= 1
            mark = tape.top[0] - tape.marks[tape.top[1]]
            _read(tape, mark, now.heading)
            _read(tape, mark + len(now.heading), now.gaps)
            _find_rates(graph, parameters, epoch_of[step], now, stages)
            transport.shift_adjoint(slots, adjoint, now, back, tape)
            tape.top[0] = mark
            _add_up_adjoint(now, weights, weights.bin_of[step], back)
            _find_rates_adjoint(graph, parameters, epoch_of[step], now, stages, back, gradient)
            toll = adjoint.toll[weights.bin_of[step]]
            for link in range(len(toll)):
                toll[link] += back.heading[link]
        transport.deal_adjoint(slots, shares, step, adjoint, back, tape)


@rule
def _find_rates(graph: Graph, parameters: Parameters, epoch: int, now: Step, stages: Stages) -> None:
    supply_demand.count_vehicles(graph, now)
    supply_demand.give_way(graph, parameters, epoch, now)
    supply_demand.share_lanes(graph, now)
    supply_demand.send(parameters, epoch, now)
    supply_demand.receive(parameters, epoch, now)
    junctions.find_congestion(graph, now, stages)
    junctions.solve(graph, now, stages)


@rule
def _find_rates_adjoint(
    graph: Graph,
    parameters: Parameters,
    epoch: int,
    now: Step,
    stages: Stages,
    back: Step,
    gradient: Parameters,
) -> None:
    for link in range(len(graph.link_from)):
        back.rate[graph.link_from[link]] += back.link_rate[link]
    junctions.solve_adjoint(graph, now, stages, back)
    for cell in range(len(back.supply)):
        if back.supply[cell] != 0:
            supply_demand.receive_adjoint(parameters, epoch, cell, now, back, gradient)
    supply_demand.send_adjoint(parameters, epoch, now, back, gradient)
    supply_demand.share_lanes_adjoint(graph, now, back)
    supply_demand.give_way_adjoint(graph, parameters, epoch, now, back, gradient)
    supply_demand.find_gaps_adjoint(graph, now, back)
    supply_demand.count_vehicles_adjoint(graph, back)


@rule
def _add_up(now: Step, tally: Tally, row: int) -> None:
    vehicles, outflow, rate = tally.vehicles[row], tally.outflow[row], tally.rate[row]
    for i in range(len(vehicles)):
        now.outflow[i] = now.vehicles[i] * now.rate[i]
        vehicles[i] += now.vehicles[i]
        outflow[i] += now.outflow[i]
        rate[i] += now.rate[i]


@rule
def _add_up_adjoint(now: Step, weights: Tally, row: int, back: Step) -> None:
    vehicles, outflow = weights.vehicles[row], weights.outflow[row]
    for i in range(len(vehicles)):
        by_outflow = back.outflow[i] + outflow[i]
        back.vehicles[i] = vehicles[i] + by_outflow * now.rate[i]
        back.rate[i] = by_outflow * now.vehicles[i]


@rule
def _push(values: Floats, tape: Tape) -> None:
    free = tape.values[tape.top[0] :]
    for place in range(len(values)):
        free[place] = values[place]
    tape.top[0] += len(values)


@rule
def _read(tape: Tape, mark: int, values: Floats) -> None:
    stored = tape.values[mark:]
    for place in range(len(values)):
        values[place] = stored[place]
