"""What incidents do to the cells."""

from collections.abc import Sequence

import numpy as np

from sodta_sumo.converters.cells.driving import Fleet, merging
from sodta_sumo.converters.cells.streets import STEP, Streets
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.ctm.fundamental_diagrams import Disruption


def disrupt(streets: Streets, incidents: Sequence[Incident], begin: float, steps: int) -> Disruption:
    """The incidents' effects on a run of `steps` steps that starts at `begin` s."""
    known = [incident for incident in incidents if incident.edge in streets.edge_index]
    spans = np.clip(np.rint([((i.begin - begin) / STEP, (i.end - begin) / STEP) for i in known]), 0, steps)
    epoch_start = ints(np.setdiff1d(np.append(spans, 0), [steps]))
    capacity, duration, lanes = np.ones((3, len(epoch_start), streets.cells.count))
    for epoch, step in enumerate(epoch_start):
        active = [
            incident for incident, (start, end) in zip(known, spans, strict=True) if start <= step < end
        ]
        for edge in dict.fromkeys(incident.edge for incident in active):
            index = streets.edge_index[edge]
            cells = np.flatnonzero(streets.stretch == streets.edge_stretch[index])
            cells = cells[streets.length[cells] > 0]
            passing, slowing, still_open = _effects(
                streets, index, cells, [i for i in active if i.edge == edge]
            )
            whole = streets.edge_length[streets.stretch_edges.row(streets.edge_stretch[index])].sum()
            part = streets.edge_length[index] / whole
            capacity[epoch, cells] = np.minimum(capacity[epoch, cells], passing)
            duration[epoch, cells] += part * (slowing - 1)
            lanes[epoch, cells] = np.minimum(lanes[epoch, cells], still_open)
    return Disruption(epoch_start, capacity, duration, lanes)


def _effects(
    streets: Streets, edge: int, cells: Ints, incidents: list[Incident]
) -> tuple[Floats, Floats, Floats]:
    """The factors on the cells' capacities and times, and the shares of their lanes that are open."""
    used = (streets.lanes[cells, None] >> np.arange(63)) & 1
    limit = streets.edge_length[edge] / streets.edge_seconds[edge]
    speed = np.full(63, limit)
    for incident in sorted(incidents, key=lambda incident: not incident.speed):  # a closure has the last word
        speed[list(incident.lanes) or slice(None)] = incident.speed or 0
    is_open = used * (speed > 0)
    still_open = is_open.sum(1) / used.sum(1)
    by_lane = Fleet().road_headway(floats(limit)) / Fleet().road_headway(speed)
    passing = (is_open * by_lane).sum(1) / used.sum(1) * merging((used - is_open).sum(1))
    mean_speed = np.where(still_open > 0, (is_open * speed).sum(1) / np.maximum(1, is_open.sum(1)), limit)
    # Those who are on a closed street may leave it.
    passing = np.where(still_open == 0, 1, passing)
    return passing, limit / mean_speed, still_open
