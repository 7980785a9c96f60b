"""Time-dependent cheapest paths through the cells, and the price of a given path."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.compiled import kernel

_LANDMARKS = 12


class LinkCosts(NamedTuple):
    """What it takes to cross a cell and leave by a link, for a vehicle that enters the cell in each bin."""

    steps: Floats  # (bins, links)
    price: Floats  # (bins, links) not negative where a search uses it
    bin_steps: float


class Queries(NamedTuple):
    start: Ints  # the cell in which a path begins
    step: Floats  # when it does
    zones: Ragged  # the zones that it must pass, in order
    goal: Ints  # its last cell, which has one link, into a sink
    fleet: Ints  # its row in the table of the cells that are open to it


@kernel
def price_paths(paths: Ragged, chosen: Ints, step: Floats, link_costs: LinkCosts) -> Floats:
    """The price of each chosen path, begun at its `step`."""
    prices = np.zeros(len(chosen))
    for index in range(len(chosen)):
        clock = step[index]
        for link in paths.items[paths.start[chosen[index]] : paths.start[chosen[index] + 1]]:
            row = min(int(clock / link_costs.bin_steps), len(link_costs.steps) - 1)
            prices[index] += link_costs.price[row, link]
            clock += link_costs.steps[row, link]
    return prices


def cheapest_paths(
    cells: Cells, zone: Ints, is_open: Flags, link_costs: LinkCosts, queries: Queries
) -> Ragged:
    """A row of links for each query; an empty one where there is no path. `is_open` is (fleets, cells)."""
    least = csr_array((link_costs.price.min(0), (cells.link_from, cells.link_to)), shape=(cells.count,) * 2)
    landmarks = cells.link_from[:: max(1, len(cells.link_from) // _LANDMARKS)]
    bound = floats(np.minimum(dijkstra(least, indices=landmarks), 1e12).T)
    return Ragged(*_search(cells.link_start, cells.link_to, zone, is_open, link_costs, bound, queries))


@kernel
def _search(
    link_start: Ints,
    link_to: Ints,
    zone: Ints,
    is_open: Flags,
    link_costs: LinkCosts,
    bound: Floats,
    queries: Queries,
) -> tuple[Ints, Ints]:
    """A* on pairs of a cell and the number of zones passed.

    `bound` (cells, landmarks) holds the least possible price from a few landmarks to each cell.
    """
    cells, count = len(zone), len(queries.goal)
    layers = 1
    for query in range(count):
        layers = max(layers, 1 + queries.zones.start[query + 1] - queries.zones.start[query])
    price, clock = np.empty(layers * cells), np.empty(layers * cells)
    parent, came_by = np.empty(layers * cells, np.int64), np.empty(layers * cells, np.int64)
    seen, settled = np.full(layers * cells, -1), np.full(layers * cells, -1)
    start, found = np.zeros(count + 1, np.int64), [0 for _ in range(0)]
    for query in range(count):
        zones, goal = (
            queries.zones.items[queries.zones.start[query] : queries.zones.start[query + 1]],
            queries.goal[query],
        )
        node = queries.start[query] + cells * _passed(zones, 0, zone[queries.start[query]])
        seen[node], price[node], clock[node], parent[node] = query, 0.0, queries.step[query], -1
        heap = [(0.0, node)]
        last = goal + cells * len(zones)
        while heap and settled[last] != query:
            node = heapq.heappop(heap)[1]
            if settled[node] == query:
                continue
            settled[node], row = (
                query,
                min(int(clock[node] / link_costs.bin_steps), len(link_costs.steps) - 1),
            )
            for link in range(link_start[node % cells], link_start[node % cells + 1]):
                cell, total = link_to[link], price[node] + link_costs.price[row, link]
                after = cell + cells * _passed(zones, node // cells, zone[cell])
                better = seen[after] != query or (total < price[after] and settled[after] != query)
                if better and is_open[queries.fleet[query], cell]:
                    seen[after], price[after], parent[after], came_by[after] = query, total, node, link
                    clock[after] = clock[node] + link_costs.steps[row, link]
                    heapq.heappush(heap, (total + _to_go(bound, cell, goal), after))
        if settled[last] == query:
            _append_path(found, link_start[goal], last, parent, came_by)
        start[query + 1] = len(found)
    return start, np.array(found, np.int64)


@kernel
def _passed(zones: Ints, count: int, zone: int) -> int:
    while count < len(zones) and zones[count] == zone:
        count += 1
    return count


@kernel
def _to_go(bound: Floats, cell: int, goal: int) -> float:
    least = 0.0
    for landmark in range(bound.shape[1]):
        least = max(least, bound[goal, landmark] - bound[cell, landmark])
    return least


@kernel
def _append_path(found: list[int], exit_link: int, node: int, parent: Ints, came_by: Ints) -> None:
    first = len(found)
    found.append(exit_link)
    while parent[node] >= 0:
        found.append(came_by[node])
        node = parent[node]
    for offset in range((len(found) - first) // 2):
        found[first + offset], found[-1 - offset] = found[-1 - offset], found[first + offset]
