"""What each cell can send and receive, with the adjoint of each rule beside it.

`now` holds the step's quantities, `back` the cost's derivatives with respect to them, and `gradient` the
derivatives with respect to the parameters.
"""

import math

from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.compiled import rule
from sodta_sumo.ctm.state import Graph, Step


@rule
def count_vehicles(graph: Graph, now: Step) -> None:
    now.vehicles[:] = 0.0
    for link in range(len(graph.link_from)):
        now.vehicles[graph.link_from[link]] += now.heading[link]


@rule
def count_vehicles_adjoint(graph: Graph, back: Step) -> None:
    for link in range(len(graph.link_from)):
        back.heading[link] += back.vehicles[graph.link_from[link]]


@rule
def give_way(graph: Graph, parameters: Parameters, epoch: int, now: Step) -> None:
    """Gap acceptance: the exposed part of a capacity falls exponentially with the flow that has priority."""
    cell, other, weight = graph.yielding
    now.gaps[:] = 0.0
    for entry in range(len(cell)):
        now.gaps[cell[entry]] -= weight[entry] * now.outflow[other[entry]]
    for i in range(len(now.gaps)):
        now.gaps[i] = math.exp(now.gaps[i]) if now.gaps[i] < -1e-12 else 1.0
        now.capacity[i] = parameters.capacity[epoch, i] * (1 - parameters.exposure[i] * (1 - now.gaps[i]))


@rule
def give_way_adjoint(
    graph: Graph, parameters: Parameters, epoch: int, now: Step, back: Step, gradient: Parameters
) -> None:
    for i in range(len(now.gaps)):
        gradient.capacity[epoch, i] += back.capacity[i] * (1 - parameters.exposure[i] * (1 - now.gaps[i]))
        back.gaps[i] = back.capacity[i] * parameters.capacity[epoch, i] * parameters.exposure[i]
    cell, other, weight = graph.yielding
    back.outflow[:] = 0.0
    for entry in range(len(cell)):
        back.outflow[other[entry]] -= weight[entry] * back.gaps[cell[entry]] * now.gaps[cell[entry]]


@rule
def share_lanes(graph: Graph, parameters: Parameters, epoch: int, now: Step) -> None:
    storage = parameters.storage[epoch]
    for i in range(len(storage)):
        now.load[i] = now.vehicles[i] / now.capacity[i]
        now.fill[i] = now.vehicles[i] / storage[i]
    cell, other, weight = graph.sharing
    for entry in range(len(cell)):
        i, k = cell[entry], other[entry]
        now.load[i] += weight[entry] * now.vehicles[k] / now.capacity[k]
        now.fill[i] += weight[entry] * now.vehicles[k] / storage[k]


@rule
def share_lanes_adjoint(
    graph: Graph, parameters: Parameters, epoch: int, now: Step, back: Step, gradient: Parameters
) -> None:
    storage, storage_gradient = parameters.storage[epoch], gradient.storage[epoch]
    for i in range(len(storage)):
        by_load, by_fill = back.load[i] / now.capacity[i], back.fill[i] / storage[i]
        back.vehicles[i] += by_load + by_fill
        back.capacity[i] -= by_load * now.vehicles[i] / now.capacity[i]
        storage_gradient[i] -= by_fill * now.vehicles[i] / storage[i]
    cell, other, weight = graph.sharing
    for entry in range(len(cell)):
        i, k = cell[entry], other[entry]
        by_load = weight[entry] * back.load[i] / now.capacity[k]
        by_fill = weight[entry] * back.fill[i] / storage[k]
        back.vehicles[k] += by_load + by_fill
        back.capacity[k] -= by_load * now.vehicles[k] / now.capacity[k]
        storage_gradient[k] -= by_fill * now.vehicles[k] / storage[k]


@rule
def send(parameters: Parameters, epoch: int, now: Step) -> None:
    """One over a rounded maximum of residence and load.

    With no rounding this is the paper's min(v rho, F). With it, a cell at a degree of saturation x holds
    `rounding` x² / (1 - x) vehicles more, as a queue with random arrivals does.
    """
    residence = parameters.residence[epoch]
    for i in range(len(residence)):
        excess = now.load[i] - residence[i]
        root = math.sqrt(excess * excess + 4 * parameters.rounding[i] * now.load[i] / now.capacity[i])
        now.sending[i] = 2 / (residence[i] + now.load[i] + root)


@rule
def send_adjoint(parameters: Parameters, epoch: int, now: Step, back: Step, gradient: Parameters) -> None:
    residence, residence_gradient = parameters.residence[epoch], gradient.residence[epoch]
    for i in range(len(residence)):
        excess, spread = now.load[i] - residence[i], 2 * parameters.rounding[i] / now.capacity[i]
        root = math.sqrt(excess * excess + 2 * spread * now.load[i])
        by_sum = -0.5 * back.sending[i] * now.sending[i] * now.sending[i]
        by_root = by_sum / root if root > 0 else 0.0  # at the kink, the mean of both sides
        back.load[i] = by_sum + by_root * (excess + spread)
        back.capacity[i] = -by_root * spread * now.load[i] / now.capacity[i]
        residence_gradient[i] += by_sum - by_root * excess


@rule
def receive(parameters: Parameters, epoch: int, now: Step) -> None:
    storage, intake = parameters.storage[epoch], parameters.intake[epoch]
    for i in range(len(storage)):
        now.supply[i] = max(0.0, min(intake[i], parameters.wave[i] * storage[i] * (1 - now.fill[i])))


@rule
def receive_adjoint(parameters: Parameters, epoch: int, now: Step, back: Step, gradient: Parameters) -> None:
    for i in range(len(now.supply)):
        back.fill[i] = 0.0
        if back.supply[i] == 0:
            continue
        if now.supply[i] >= parameters.intake[epoch, i]:
            gradient.intake[epoch, i] += back.supply[i]
        elif now.fill[i] <= 1:
            back.fill[i] = -back.supply[i] * parameters.wave[i] * parameters.storage[epoch, i]
            gradient.storage[epoch, i] += back.supply[i] * parameters.wave[i] * (1 - now.fill[i])
