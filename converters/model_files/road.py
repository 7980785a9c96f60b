"""A model's cells as the sweeps take them, in vehicles and steps.

A name stands for several such cells in two cases. A cell with a `diverted_share` is cut lengthwise, into a
part for the compliant vehicles and one for the others. A FIFO origin is a queue of buffers, one a step.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters.model_files import graph
from sodta_sumo.converters.model_files.parts import Model
from sodta_sumo.converters.model_files.schedules import by_step
from sodta_sumo.ctm.arrays import Floats, Ints, ints
from sodta_sumo.ctm.cells import CLOSED, UNLIMITED, Cells, Parameters


class _Part(NamedTuple):
    name: str
    share: float = 1.0  # of the road's width
    compliant: bool | None = None  # whom it is for; None is everybody
    step: int | None = None  # whose arrivals it holds; None is all steps'


class Road:
    def __init__(self, model: Model, arrivals: Mapping[str, Floats]):
        """`arrivals` are the vehicles that appear in each step, by cell or origin."""
        self._model = model
        self.names = (*model.cells, *model.origins, *model.sinks)
        self._parts = [part for name in self.names for part in _parts(model, name, arrivals)]
        self._by_name: dict[str, list[int]] = {name: [] for name in self.names}
        for index, part in enumerate(self._parts):
            self._by_name[part.name].append(index)
        self.cells = self._join()

    def find(self, name: str, compliant: bool) -> list[int]:
        """The cells that stand for a name. There are several only for a FIFO origin."""
        return [i for i in self._by_name[name] if self._parts[i].compliant in (None, compliant)]

    def arriving(self, cell: int, vehicles: Floats) -> Ints:
        """The steps in which some of `vehicles` appear in this cell."""
        steps, own = np.flatnonzero(vehicles), self._parts[cell].step
        return steps if own is None else steps[steps == own]

    def by_name(self, values: Floats) -> Floats:
        """Sum (steps, cells) to (steps, names)."""
        return np.add.reduceat(values, [cells[0] for cells in self._by_name.values()], axis=1)

    def parameters(self) -> Parameters:
        model, count = self._model, len(self._parts)
        residence, wave, storage = np.ones(count), np.ones(count), np.full(count, UNLIMITED)
        capacity, intake = np.empty((2, model.steps, count))
        for name, own in self._by_name.items():
            shares = np.array([self._parts[i].share for i in own])
            capacity[:, own] = np.outer(_capacity(model, name, "outflow"), shares).clip(CLOSED, UNLIMITED)
            intake[:, own] = np.outer(_capacity(model, name, "inflow"), shares).clip(0, UNLIMITED)
            if cell := model.cells.get(name):
                residence[own] = max(1.0, cell.length / (cell.speed * model.step))
                wave[own] = min(1.0, cell.wave_speed * model.step / cell.length)
                storage[own] = shares * cell.jam_density * cell.length
        changed = (np.diff(capacity, axis=0) != 0) | (np.diff(intake, axis=0) != 0)
        epochs = ints([0, *(np.flatnonzero(changed.any(axis=1)) + 1)])
        constant = np.tile(residence, (len(epochs), 1)), np.tile(storage, (len(epochs), 1))
        unused = np.zeros(count)
        return Parameters(epochs, capacity[epochs], intake[epochs], *constant, wave, unused, unused)

    def _join(self) -> Cells:
        links = {
            (source, self.find(target_name, compliant)[0])
            for source_name, target_name in graph.links(self._model)
            for compliant in (False, True)
            for source in self.find(source_name, compliant)
        }
        weight = {
            name: priority / sum(junction.priorities)
            for junction in self._model.junctions
            if junction.priorities
            for name, priority in zip(junction.incoming, junction.priorities, strict=True)
        }
        table = ints(sorted(links))
        return Cells(
            names=tuple(part.name for part in self._parts),
            link_from=ints(table[:, 0]),
            link_to=ints(table[:, 1]),
            priority=np.array([weight.get(part.name, 1.0) * part.share for part in self._parts]),
            queued=ints([i for i, part in enumerate(self._parts) if part.step is not None]),
        )


def _parts(model: Model, name: str, arrivals: Mapping[str, Floats]) -> list[_Part]:
    if name in model.cells and (share := model.cells[name].diverted_share) < 1:
        return [_Part(name, share, compliant=True), _Part(name, 1 - share, compliant=False)]
    if name in model.origins and model.origins[name].fifo and name in arrivals and arrivals[name].any():
        return [_Part(name, step=int(step)) for step in np.flatnonzero(arrivals[name])]
    return [_Part(name)]


def _capacity(model: Model, name: str, flow: str) -> Floats:
    """Vehicles in each step. Where incidents overlap, the worst holds."""
    holder = model.cells.get(name) or model.origins.get(name) or model.sinks[name]
    normal = UNLIMITED / model.step if holder.capacity is None else holder.capacity
    incidents = [i for i in model.incidents if i.cell == name and i.limits in ("both", flow)]
    times = sorted({0.0, *(time for incident in incidents for time in (incident.begin, incident.end))})
    worst = [min([normal, *(i.capacity for i in incidents if i.begin <= time < i.end)]) for time in times]
    return model.step * by_step(list(zip(times, worst, strict=True)), model)
