"""What incidents do to the cells. An incident may lie on any edge: the cells need not be laid out for it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters.cells.driving import Fleet
from sodta_sumo.converters.cells.streets import LANE_BITS, STEP, Streets
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.ctm.arrays import Flags, Floats, Ints, floats, ints
from sodta_sumo.ctm.fundamental_diagrams import Diagrams, Disruption

_KEPT_BESIDE_CLOSURE = 0.96  # of the open lanes' capacity, however many lanes are closed
_RECOVERY = 150.0  # m; so much open road between an incident and the stop line holds what a green passes
_SHORTEST_EDGE = 0.01  # m
_LEAST_OVERLAP = 1e-6  # m; a cell that covers less of an edge only touches it


class _EdgeCells(NamedTuple):
    """The cells that cover some of one edge. Each array has a row for each of them."""

    cells: Ints
    covered: Floats  # the share of the cell's length that the edge takes
    to_stop_line: Floats  # m from the edge's end, for turn cells; 0 for body cells
    uses_lane: Ints  # (cells, LANE_BITS) 1 for each lane of the edge that the cell's traffic uses


class _Bottleneck(NamedTuple):
    """What incidents leave of one edge, for each cell that covers it."""

    is_shut: Flags  # whether none of the cell's lanes is open
    open_share: Floats  # of the cell's lanes
    flow: Floats  # vehicles/s that get past
    capacity_share: Floats  # of the usual flow; 1 where it is shut, so that those inside may leave
    extra_pace: Floats  # s/m beyond that of the speed limit


def disrupt(streets: Streets, incidents: Sequence[Incident], begin: float, steps: int) -> Disruption:
    """Return the incidents' effects on a run of the model that starts at `begin` s and has `steps` steps.

    Incidents on edges that the model lacks are left out.
    """
    known = [incident for incident in incidents if incident.edge in streets.edge_index]
    exact_spans = [((incident.begin - begin) / STEP, (incident.end - begin) / STEP) for incident in known]
    spans = np.clip(np.rint(exact_spans), 0, steps)
    epoch_start = ints(np.setdiff1d(np.append(spans, 0), [steps]))

    disruption = Disruption.none(streets.cells.count, epoch_start)
    for epoch, step in enumerate(epoch_start):
        active: dict[str, list[Incident]] = defaultdict(list)  # by edge
        for incident, (first_step, end_step) in zip(known, spans, strict=True):
            if first_step <= step < end_step:
                active[incident.edge].append(incident)
        for edge, on_edge in active.items():
            _disrupt_edge(disruption, epoch, streets, streets.edge_index[edge], on_edge)
    return disruption


def throttle(streets: Streets, diagrams: Diagrams, flows: Mapping[str, float]) -> Diagrams:
    """Return the diagrams with the end of some edges passing no more than their `flows`, in vehicles/s.

    That stands for incidents of which only the effect is known. Edges that the model lacks are left out.
    """
    capacity = diagrams.capacity.copy()
    for edge in flows.keys() & streets.edge_index.keys():
        cells = _cells_of_edge(streets, streets.edge_index[edge]).cells
        turn_cells = cells[cells < streets.turns]
        last_cells = turn_cells if len(turn_cells) else cells[-1:]
        capacity[last_cells] = np.minimum(capacity[last_cells], flows[edge] * STEP)
    return diagrams._replace(capacity=capacity)


def _disrupt_edge(
    disruption: Disruption, epoch: int, streets: Streets, edge: int, incidents: list[Incident]
) -> None:
    """Add the effects of one edge's incidents to an epoch of `disruption`."""
    place = _cells_of_edge(streets, edge)
    limit = streets.edge_length[edge] / streets.edge_seconds[edge]
    speeds = _lane_speeds(incidents, limit)
    if not streets.lanes_close and (place.uses_lane * speeds).any():
        speeds[speeds == 0] = limit
    left = _bottleneck(place.uses_lane, speeds, limit)

    # Well before a signal, an incident lowers the capacity only if less gets past it than the green passes.
    recovered = np.minimum(1, place.to_stop_line / _RECOVERY)
    capacity_share = left.capacity_share + (1 - left.capacity_share) * recovered
    limits_inflow = (place.to_stop_line > 0) & (left.capacity_share < 1)
    ceiling = np.where(limits_inflow, left.flow * STEP, np.inf)

    struck = (epoch, place.cells)
    disruption.capacity[struck] = np.minimum(disruption.capacity[struck], capacity_share)
    disruption.ceiling[struck] = np.minimum(disruption.ceiling[struck], ceiling)
    disruption.delay[struck] += place.covered * streets.length[place.cells] * left.extra_pace / STEP
    disruption.room[struck] *= np.where(left.is_shut, 0, 1 - place.covered * (1 - left.open_share))


def _lane_speeds(incidents: list[Incident], limit: float) -> Floats:
    """Return (LANE_BITS,) the speed limit of each lane of an edge in m/s, which is 0 where it is closed."""
    speeds = np.full(LANE_BITS, limit)
    closures_last = sorted(incidents, key=lambda incident: not incident.speed)
    for incident in closures_last:
        lanes = list(incident.lanes or range(LANE_BITS))
        speeds[lanes] = incident.speed or 0
    return speeds


def _bottleneck(uses_lane: Ints, speeds: Floats, limit: float) -> _Bottleneck:
    """Return what is left to each cell of an edge whose lanes have these `speeds` in place of `limit`."""
    uses_open_lane = np.where(speeds > 0, uses_lane, 0)
    lanes = uses_lane.sum(axis=1)
    open_lanes = uses_open_lane.sum(axis=1)
    is_shut = open_lanes == 0

    cars = Fleet()
    flow = (uses_open_lane / cars.road_headway(speeds)).sum(axis=1)
    flow *= np.where(open_lanes < lanes, _KEPT_BESIDE_CLOSURE, 1)
    capacity_share = np.where(is_shut, 1, flow * cars.road_headway(floats(limit)) / lanes)

    mean_speed = np.where(is_shut, limit, (uses_open_lane * speeds).sum(axis=1) / np.maximum(1, open_lanes))
    return _Bottleneck(is_shut, open_lanes / lanes, flow, capacity_share, 1 / mean_speed - 1 / limit)


def _cells_of_edge(streets: Streets, edge: int) -> _EdgeCells:
    """Return the cells that cover an edge. Positions are in metres from the start of its stretch."""
    stretch = streets.edge_stretch[edge]
    body = streets.body.row(stretch)
    cells = np.concatenate([body, np.flatnonzero(streets.source == stretch)])
    cell_length = streets.length[cells]
    body_length = cell_length[: len(body)].sum()
    cell_start = np.minimum(np.cumsum(cell_length) - cell_length, body_length)  # turn cells lie side by side
    cell_end = cell_start + cell_length
    stop_line = cell_end.max(initial=0)

    edges = streets.stretch_edges.row(stretch)
    edge_lengths = np.maximum(streets.edge_length[edges], _SHORTEST_EDGE)
    edge_lengths *= stop_line / edge_lengths.sum()  # the cells also cover the junctions between the edges
    edge_end = edge_lengths[edges <= edge].sum()
    edge_start = edge_end - edge_lengths[edges == edge][0]
    overlap = np.minimum(edge_end, cell_end) - np.maximum(edge_start, cell_start)

    lanes = streets.lanes[cells]
    to_stop_line = np.zeros(len(cells))
    if edge != edges[-1]:
        lanes[:] = np.bitwise_or.reduce(lanes)  # drivers have not yet sorted themselves by their turns
        to_stop_line[len(body) :] = stop_line - edge_end
    uses_lane = (lanes[:, None] >> np.arange(LANE_BITS)) & 1

    covers = overlap > _LEAST_OVERLAP
    return _EdgeCells(cells[covers], (overlap / cell_length)[covers], to_stop_line[covers], uses_lane[covers])
