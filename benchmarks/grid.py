"""The work of the gradient benchmark, for sodta-sumo and for UNsim: a grid, crossed from west to east."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

LENGTH, SPEED, CAPACITY, JAM_DENSITY, STEP = 300.0, 15.0, 0.5, 0.2, 5.0  # m, m/s, vehicles/s, vehicles/m, s
ORIGIN_FLOW = 0.35  # vehicles/s, shared evenly among the destinations
PATHS = 4  # for each pair
PERIOD = 60  # steps for which a share holds

Node = tuple[int, int]  # column and row


class Grid(NamedTuple):
    side: int = 20
    blocks: int = 1  # squares, joined north to south, each with its own OD pairs
    seconds: float = 3600.0  # vehicles set out in the first two thirds

    def nodes(self) -> list[Node]:
        """With a column of origins and one of destinations, since in UNsim these carry no other traffic."""
        return list(itertools.product(range(-1, self.side + 1), range(self.side * self.blocks)))

    def streets(self) -> list[tuple[Node, Node]]:
        rows = range(self.side * self.blocks)
        nodes = set(itertools.product(range(self.side), rows))
        ends = [((x, y), (x + 1, y)) for x in (-1, self.side - 1) for y in rows]
        turns = ((1, 0), (-1, 0), (0, 1), (0, -1))
        near = (((x, y), (x + east, y + north)) for x, y in sorted(nodes) for east, north in turns)
        return [street for street in near if street[1] in nodes] + ends

    def pairs(self) -> list[tuple[Node, Node]]:
        rows = np.arange(self.side * self.blocks).reshape(self.blocks, -1).tolist()
        return [((-1, west), (self.side, east)) for block in rows for west in block for east in block]


class Work(NamedTuple):
    forward: Callable[[], float]  # the total travel time, in vehicle-seconds
    gradient: Callable[[], Any]  # computes that too, and returns its gradient
    facts: dict[str, float]


def for_sodta_sumo(grid: Grid, by_paths: bool = True, memory_mb: float | None = None) -> Work:
    """With a commodity for each path, or with one that follows the turning ratios which UNsim gets."""
    from sodta_sumo.ctm.simulator import Precision, Simulator

    cells, traffic, parameters = cell_model(grid)
    shares = np.full((traffic.periods, traffic.guided.paths.rows), 1 / PATHS)
    if not by_paths:
        traffic, shares = _by_ratios(cells, traffic), None
    simulator = Simulator(cells, traffic, traffic.steps, Precision(False, memory_mb or Precision.memory_mb))
    controls = simulator.controls(shares)
    return Work(
        lambda: STEP * float(simulator.simulate(parameters, controls).vehicles.sum()),
        lambda: STEP * simulator.gradient(parameters, controls).shares,
        {"cells": cells.count, "slots": len(simulator.slots.link), "steps": traffic.steps},
    )


def _by_ratios(cells: Any, traffic: Any) -> Any:
    from sodta_sumo.ctm.traffic import PathCommodities, SplitCommodity, Traffic

    guided = traffic.guided
    links, paths = np.unique(guided.paths.items, return_counts=True)
    ratios = paths / np.bincount(cells.link_from[links], paths)[cells.link_from[links]]
    origin = cells.link_from[guided.paths.items[guided.paths.start[guided.pair_start[:-1]]]]
    vehicles = np.zeros((cells.count, traffic.steps))
    np.add.at(vehicles, (origin[guided.demand.source], guided.demand.step), guided.demand.vehicles)
    demand = guided.demand._make((*np.nonzero(vehicles), vehicles[vehicles > 0]))
    return Traffic(
        0 * traffic.period_of, PathCommodities.none(), (SplitCommodity(links, ratios[None], demand),)
    )


def for_unsim(grid: Grid, checkpoint_every: int | None) -> Work:
    """UNsim's simulation with fixed turning ratios, which searches for no routes."""
    import jax
    from unsim import World
    from unsim.unsim_diff import simulate, total_travel_time, world_to_jax

    world = World(deltat=STEP, tmax=grid.seconds, print_mode=0, save_mode=0)
    for x, y in grid.nodes():
        world.addNode(str((x, y)), x, y)
    diagram = {"free_flow_speed": SPEED, "jam_density": JAM_DENSITY, "capacity": CAPACITY}
    for start, end in grid.streets():
        world.addLink(str((start, end)), str(start), str(end), LENGTH, **diagram)
    for west, east in grid.pairs():
        world.adddemand(str(west), str(east), 0, grid.seconds * 2 / 3, ORIGIN_FLOW / grid.side)
    parameters, config = world_to_jax(world)

    street, ratios = {link.name: link for link in world.LINKS}, np.zeros(parameters.turning_fractions.shape)
    for path in _paths(grid):
        for entering, leaving in itertools.pairwise(map(str, itertools.pairwise(path))):
            node = street[entering].end_node
            ratios[node.id, list(node.inlinks).index(entering), list(node.outlinks).index(leaving)] += 1
    ratios = jax.numpy.asarray(ratios / np.maximum(1, ratios.sum(2, keepdims=True)), np.float32)

    def cost(turning: Any, differentiable: bool = True) -> Any:
        state = simulate(
            parameters._replace(turning_fractions=turning), config, differentiable, checkpoint_every
        )
        return total_travel_time(state, config)

    forward, both = jax.jit(partial(cost, differentiable=False)), jax.jit(jax.value_and_grad(cost))
    return Work(lambda: float(forward(ratios)), lambda: jax.block_until_ready(both(ratios))[1], {})


def cell_model(grid: Grid) -> tuple[Any, Any, Any]:
    """Cells, traffic and parameters. A street is four cells, and a node is one junction without U-turns."""
    from sodta_sumo.ctm.arrays import Ragged, ints
    from sodta_sumo.ctm.cells import UNLIMITED, Cells, Parameters
    from sodta_sumo.ctm.traffic import Demand, PathCommodities, Traffic

    streets, pairs, length = grid.streets(), grid.pairs(), round(LENGTH / SPEED / STEP)
    cells_of = {street: range(length * i, length * (i + 1)) for i, street in enumerate(streets)}
    inner = length * len(streets)
    ends = {node: inner + i for i, node in enumerate(sorted({node for pair in pairs for node in pair}))}
    count, steps = inner + len(ends), round(grid.seconds / STEP)

    links = [link for own in cells_of.values() for link in itertools.pairwise(own)]
    for ((x, y), (east, north)), own in cells_of.items():
        onward = ((east + 1, north), (east - 1, north), (east, north + 1), (east, north - 1))
        turns = (((east, north), node) for node in onward if node != (x, y))
        links += [(own[-1], cells_of[street][0]) for street in turns if street in cells_of]
        links += [(ends[x, y], own[0])] if x < 0 else []
        links += [(own[-1], ends[east, north])] if east == grid.side else []
    link_from, link_to = map(ints, zip(*sorted(links), strict=True))
    cells = Cells(tuple(map(str, range(count))), link_from, link_to, np.ones(count))

    routes = (
        ints(
            [
                ends[nodes[0]],
                *(i for street in itertools.pairwise(nodes) for i in cells_of[street]),
                ends[nodes[-1]],
            ]
        )
        for nodes in _paths(grid)
    )
    paths = Ragged.of(cells.links(route[:-1], route[1:]) for route in routes)
    pair, step = np.indices((len(pairs), steps * 2 // 3)).reshape(2, -1)
    demand = Demand(pair, step, np.full(len(step), STEP * ORIGIN_FLOW / grid.side))
    guided = PathCommodities(paths, np.repeat(np.arange(len(pairs)), PATHS), demand)

    on_street = np.arange(count)[None] < inner
    capacity = np.where(on_street, CAPACITY * STEP, UNLIMITED)
    storage = np.where(on_street, JAM_DENSITY * SPEED * STEP, UNLIMITED)
    wave = np.full(count, CAPACITY / (JAM_DENSITY * SPEED - CAPACITY))
    parameters = Parameters(
        ints([0]), capacity, capacity, np.ones((1, count)), storage, wave, *np.zeros((2, count))
    )
    return cells, Traffic(np.arange(steps) // PERIOD, guided), parameters


def _paths(grid: Grid) -> Iterator[list[Node]]:
    """Four different paths for each pair, by the penalty method. Ties fall at random, so few share a tail."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, random = grid.nodes(), np.random.default_rng(0)
    number = {node: i for i, node in enumerate(nodes)}
    starts, ends = np.array([(number[start], number[end]) for start, end in grid.streets()], np.int32).T
    street = {(start, end): i for i, (start, end) in enumerate(zip(starts, ends, strict=True))}
    for origin, destination in grid.pairs():
        times, found = 1 + 0.01 * random.random(len(starts)), []
        while len(found) < PATHS:
            before = dijkstra(
                csr_matrix((times, (starts, ends)), (len(nodes),) * 2),
                indices=number[origin],
                return_predecessors=True,
            )[1]
            path = [number[destination]]
            while path[0] != number[origin]:
                path.insert(0, before[path[0]])
            times[[street[link] for link in itertools.pairwise(path)]] *= 1.3
            if path not in found:
                found.append(path)
                yield [nodes[i] for i in path]
