"""The work of the gradient benchmark, for sodta-sumo and for UNsim: a grid, crossed from west to east.

Each tool is imported only where it is used, so that neither counts in the other's memory.
"""

import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

LENGTH = 300.0  # m, of a street
SPEED = 15.0  # m/s
CAPACITY = 0.5  # vehicles/s
JAM_DENSITY = 0.2  # vehicles/m
STEP = 5.0  # s
CELLS_IN_A_STREET = round(LENGTH / SPEED / STEP)
PATHS = 4  # for each pair
PERIOD = 60  # steps for which a share holds
TIE_BREAKING = 0.01  # the most by which a street's time is raised at random in the search for paths
PENALTY = 1.3  # the factor on the time of a street, each time that a path takes it

Node = tuple[int, int]  # column and row
Street = tuple[Node, Node]
Turn = tuple[Street, Street]


class Grid(NamedTuple):
    """Square blocks of two-way streets, with origins to the west and destinations to the east."""

    side: int = 20
    blocks: int = 1  # squares, joined north to south, each with its own OD pairs
    seconds: float = 3600.0  # vehicles set out in the first two thirds
    origin_flow: float = 0.35  # vehicles/s, shared evenly among the destinations

    @property
    def rows(self) -> range:
        return range(self.side * self.blocks)

    def nodes(self) -> list[Node]:
        """Return all nodes. Origins and destinations have their own, as in UNsim no traffic passes those."""
        return list(product(range(-1, self.side + 1), self.rows))

    def streets(self) -> list[Street]:
        """Return the streets between the inner nodes, and then those of the origins and the destinations."""
        inner = set(product(range(self.side), self.rows))
        streets = [(node, end) for node in sorted(inner) for end in _neighbours(node) if end in inner]
        for column in (-1, self.side - 1):
            streets += [((column, row), (column + 1, row)) for row in self.rows]
        return streets

    def pairs(self) -> list[tuple[Node, Node]]:
        """Return each origin with each destination of its block."""
        pairs = []
        for first_row in self.rows[:: self.side]:
            block = range(first_row, first_row + self.side)
            pairs += [((-1, west), (self.side, east)) for west, east in product(block, block)]
        return pairs

    def turning_ratios(self) -> dict[Turn, float]:
        """Return the share of the paths on a street that go on by each turn."""
        turns = Counter(turn for path in _paths(self) for turn in pairwise(pairwise(path)))
        on_street = Counter(street for street, _ in turns.elements())
        return {turn: count / on_street[turn[0]] for turn, count in turns.items()}

    def free_flow_hours(self) -> float:
        """Return the vehicle-hours that the demand would take on its paths if nobody queued."""
        streets_in_a_trip = statistics.fmean(len(path) - 1 for path in _paths(self))
        vehicles = len(self.rows) * self.origin_flow * self.seconds * 2 / 3
        return vehicles * streets_in_a_trip * LENGTH / SPEED / 3600


class Work(NamedTuple):
    """What is timed for one tool."""

    forward: Callable[[], float]  # returns the total travel time, in vehicle-seconds
    gradient: Callable[[], Any]  # computes that too, and returns its gradient
    facts: dict[str, float]  # the size of the model
    place_of: dict[Turn, tuple[int, ...]]  # of each turning ratio in the gradient; empty for paths


def for_sodta_sumo(grid: Grid, by_paths: bool = True, memory_mb: float | None = None) -> Work:
    """Return our work: with a commodity for each path, or with one that follows UNsim's turning ratios."""
    from sodta_sumo.ctm.simulator import Precision, Simulator

    cells, traffic, parameters = cell_model(grid)
    place_of = {}
    if not by_paths:
        traffic = _by_ratios(cells, traffic)
        place_of = _places_of_turns(grid, cells, traffic.split[0].links)
    precision = Precision(exact=False, memory_mb=memory_mb or Precision.memory_mb)
    simulator = Simulator(cells, traffic, traffic.steps, precision)
    controls = simulator.controls(np.full((traffic.periods, traffic.guided.paths.rows), 1 / PATHS))
    return Work(
        forward=lambda: STEP * float(simulator.simulate(parameters, controls).vehicles.sum()),
        gradient=lambda: STEP * simulator.gradient(parameters, controls).shares,
        facts={"cells": cells.count, "slots": simulator.slots.slot_count, "steps": traffic.steps},
        place_of=place_of,
    )


def _by_ratios(cells: Any, traffic: Any) -> Any:
    """Return the same vehicles as one commodity, which turns at each cell as the paths do together."""
    from sodta_sumo.ctm.traffic import Demand, PathCommodities, SplitCommodity, Traffic

    paths, _, pair_demand = traffic.guided
    links, paths_on_link = np.unique(paths.items, return_counts=True)
    source = cells.link_from[links]
    ratios = paths_on_link / np.bincount(source, paths_on_link)[source]

    first_path = traffic.guided.pair_start[:-1]
    origin = cells.link_from[paths.items[paths.start[first_path]]]
    vehicles = np.zeros((cells.count, traffic.steps))
    np.add.at(vehicles, (origin[pair_demand.source], pair_demand.step), pair_demand.vehicles)
    cell, step = np.nonzero(vehicles)

    everybody = SplitCommodity(links, ratios[None], Demand(cell, step, vehicles[cell, step]))
    return Traffic(np.zeros_like(traffic.period_of), PathCommodities.none(), (everybody,))


def _places_of_turns(grid: Grid, cells: Any, links: np.ndarray) -> dict[Turn, tuple[int, ...]]:
    """Return the period and the column of each turn among the ratios of these links."""
    street_of = dict(enumerate(street for street in grid.streets() for _ in range(CELLS_IN_A_STREET)))
    places = {}
    for column, link in enumerate(links):
        entering = street_of.get(cells.link_from[link])
        leaving = street_of.get(cells.link_to[link])
        if entering and leaving and entering != leaving:
            places[entering, leaving] = (0, column)
    return places


def for_unsim(grid: Grid, checkpoint_every: int | None) -> Work:
    """Return UNsim's work: a simulation with fixed turning ratios, which searches for no routes."""
    import jax
    from unsim import World
    from unsim.unsim_diff import simulate, total_travel_time, world_to_jax

    world = World(deltat=STEP, tmax=grid.seconds, print_mode=0, save_mode=0)
    for node in grid.nodes():
        world.addNode(str(node), *node)
    diagram = {"free_flow_speed": SPEED, "jam_density": JAM_DENSITY, "capacity": CAPACITY}
    for start, end in grid.streets():
        world.addLink(str((start, end)), str(start), str(end), LENGTH, **diagram)
    for west, east in grid.pairs():
        world.adddemand(str(west), str(east), 0, grid.seconds * 2 / 3, grid.origin_flow / grid.side)
    parameters, config = world_to_jax(world)

    ratio_of = grid.turning_ratios()
    place_of = _unsim_places(world, ratio_of)
    table = np.zeros(parameters.turning_fractions.shape, np.float32)
    for turn, ratio in ratio_of.items():
        table[place_of[turn]] = ratio
    ratios = jax.numpy.asarray(table)

    def cost(turning: Any, differentiable: bool = True) -> Any:
        with_turning = parameters._replace(turning_fractions=turning)
        return total_travel_time(simulate(with_turning, config, differentiable, checkpoint_every), config)

    cost_alone = jax.jit(partial(cost, differentiable=False))
    cost_and_gradient = jax.jit(jax.value_and_grad(cost))

    def gradient() -> Any:
        _, slopes = jax.block_until_ready(cost_and_gradient(ratios))
        return slopes

    return Work(forward=lambda: float(cost_alone(ratios)), gradient=gradient, facts={}, place_of=place_of)


def _unsim_places(world: Any, turns: Iterable[Turn]) -> dict[Turn, tuple[int, ...]]:
    """Return the node, the way in and the way out of each turn, in UNsim's numbering."""
    end_node = {link.name: link.end_node for link in world.LINKS}
    places = {}
    for entering, leaving in turns:
        node = end_node[str(entering)]
        way_in = list(node.inlinks).index(str(entering))
        way_out = list(node.outlinks).index(str(leaving))
        places[entering, leaving] = (node.id, way_in, way_out)
    return places


def cell_model(grid: Grid) -> tuple[Any, Any, Any]:
    """Return the cells, traffic and parameters. A street is four cells, and a node is one junction."""
    from sodta_sumo.ctm.arrays import Ragged, ints
    from sodta_sumo.ctm.cells import Cells
    from sodta_sumo.ctm.traffic import Demand, PathCommodities, Traffic

    # The streets' cells come first, and then one for each origin and destination.
    pairs = grid.pairs()
    length = CELLS_IN_A_STREET
    cells_of = {street: range(length * i, length * (i + 1)) for i, street in enumerate(grid.streets())}
    street_cells = length * len(cells_of)
    trip_ends = sorted({node for pair in pairs for node in pair})
    cell_at = {node: cell for cell, node in enumerate(trip_ends, street_cells)}
    count = street_cells + len(cell_at)
    link_from, link_to = ints(sorted(_links(cells_of, cell_at))).T
    cells = Cells(tuple(str(cell) for cell in range(count)), ints(link_from), ints(link_to), np.ones(count))

    paths = []
    for nodes in _paths(grid):
        on_streets = [cell for street in pairwise(nodes) for cell in cells_of[street]]
        route = ints([cell_at[nodes[0]], *on_streets, cell_at[nodes[-1]]])
        paths.append(cells.links(route[:-1], route[1:]))

    steps = round(grid.seconds / STEP)
    pair, step = np.indices((len(pairs), steps * 2 // 3)).reshape(2, -1)
    demand = Demand(pair, step, np.full(len(step), STEP * grid.origin_flow / grid.side))
    guided = PathCommodities(Ragged.of(paths), np.repeat(np.arange(len(pairs)), PATHS), demand)
    return cells, Traffic(np.arange(steps) // PERIOD, guided), _parameters(count, street_cells)


def _links(cells_of: dict[Street, range], cell_at: dict[Node, int]) -> Iterator[tuple[int, int]]:
    """Yield the links along each street, those of every turn but a U-turn, and those of the trips' ends."""
    for (start, end), own in cells_of.items():
        yield from pairwise(own)
        for node in _neighbours(end):
            if node != start and (end, node) in cells_of:
                yield own[-1], cells_of[end, node][0]
        if start in cell_at:
            yield cell_at[start], own[0]
        if end in cell_at:
            yield own[-1], cell_at[end]


def _parameters(count: int, street_cells: int) -> Any:
    """Return triangular diagrams for the first `street_cells` cells, and no limits for the others."""
    from sodta_sumo.ctm.arrays import ints
    from sodta_sumo.ctm.cells import UNLIMITED, Parameters

    is_on_street = np.arange(count)[None] < street_cells
    capacity = np.where(is_on_street, CAPACITY * STEP, UNLIMITED)
    return Parameters(
        epoch_start=ints([0]),
        capacity=capacity,
        intake=capacity,
        residence=np.ones((1, count)),
        storage=np.where(is_on_street, JAM_DENSITY * SPEED * STEP, UNLIMITED),
        wave=np.full(count, CAPACITY / (JAM_DENSITY * SPEED - CAPACITY)),
        rounding=np.zeros(count),
        exposure=np.zeros(count),
    )


def _neighbours(node: Node) -> list[Node]:
    column, row = node
    return [(column + 1, row), (column - 1, row), (column, row + 1), (column, row - 1)]


def _paths(grid: Grid) -> Iterator[list[Node]]:
    """Yield each pair's paths, by the penalty method. Ties fall at random, so that few share a tail."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    random = np.random.default_rng(0)
    nodes = grid.nodes()
    number = {node: index for index, node in enumerate(nodes)}
    streets = [(number[start], number[end]) for start, end in grid.streets()]
    street_number = {street: index for index, street in enumerate(streets)}
    starts, ends = np.array(streets, np.int32).T

    for origin, destination in grid.pairs():
        times = 1 + TIE_BREAKING * random.random(len(streets))
        found = []
        while len(found) < PATHS:
            graph = csr_matrix((times, (starts, ends)), shape=(len(nodes), len(nodes)))
            _, predecessor = dijkstra(graph, indices=number[origin], return_predecessors=True)
            path = [number[destination]]
            while path[0] != number[origin]:
                path.insert(0, predecessor[path[0]])

            times[[street_number[street] for street in pairwise(path)]] *= PENALTY
            if path not in found:
                found.append(path)
                yield [nodes[index] for index in path]
