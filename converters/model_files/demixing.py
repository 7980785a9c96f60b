"""Take the compliant vehicles out of measured boundary flows and split ratios (the paper's section 2.3).

All traffic is first simulated on the measured figures, on a day without incidents. The compliant vehicles
ride along on their usual paths. What is left of each flow gives the background's own ratios.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sodta_sumo.converters.model_files import graph
from sodta_sumo.converters.model_files.fields import refusal
from sodta_sumo.converters.model_files.graph import Link
from sodta_sumo.converters.model_files.layout import lay_out
from sodta_sumo.converters.model_files.parts import Model
from sodta_sumo.converters.model_files.streams import PathStream, SplitStream
from sodta_sumo.ctm.arrays import Floats

_ROUNDING = 1e-6  # vehicles in a step


def demix(model: Model, measured: SplitStream, compliant: Sequence[PathStream], source: str) -> SplitStream:
    """The background without `compliant`. With them on their usual paths, it is the measured traffic."""
    nobody = np.zeros(model.steps)
    everybody, others = dict(measured.vehicles), dict(measured.vehicles)
    for stream in compliant:
        if stream.start in model.origins:
            others[stream.start] = others.get(stream.start, nobody) - stream.vehicles
        else:  # initial densities are by commodity already
            everybody[stream.start] = everybody.get(stream.start, nobody) + stream.vehicles
    faults = [
        f"background.inflows.{name}: is less than the compliant flow alone {_when(vehicles, model)}."
        for name, vehicles in others.items()
        if vehicles.min() < -_ROUNDING
    ]
    if faults:
        raise refusal(source, faults)

    entering, rate = _observe(model, dataclasses.replace(measured, vehicles=everybody))
    left: dict[Link, Floats] = defaultdict(lambda: nobody)
    left |= {link: ratio * entering[link[0]] for link, ratio in measured.ratios.items()}
    for link, vehicles in _ride_along(compliant, rate):
        left[link] = left[link] - vehicles
    faults = [
        f"background.splits.{cell}: without the compliant vehicles, the ratio to '{way}' is negative "
        f"{_when(vehicles, model)}. More of them usually go that way than were measured in all."
        for (cell, way), vehicles in left.items()
        if vehicles.min() < -_ROUNDING
    ]
    if faults:
        raise refusal(source, faults)

    ratios = {}
    for cell, ways in graph.successors(measured.ratios).items():
        total = sum((left[cell, way].clip(0) for way in ways), nobody)
        for way in ways:  # where nobody is left, the measured ratio will do
            kept = measured.ratios[cell, way].copy()
            ratios[cell, way] = np.divide(left[cell, way].clip(0), total, out=kept, where=total > _ROUNDING)
    inflows = {name: others[name].clip(0) for name in measured.vehicles}
    return dataclasses.replace(measured, vehicles=inflows, ratios=ratios)


def _observe(model: Model, traffic: SplitStream) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For each cell and step, the vehicles that enter, and the share of those present that leaves."""
    cells = {name: dataclasses.replace(cell, diverted_share=1.0) for name, cell in model.cells.items()}
    origins = {name: dataclasses.replace(origin, fifo=False) for name, origin in model.origins.items()}
    layout = lay_out(dataclasses.replace(model, cells=cells, origins=origins, incidents=()), [], [traffic])
    run = layout.problem.simulate(layout.problem.start)
    entering = run.vehicles.copy()
    entering[1:] -= (run.vehicles - run.outflow)[:-1]
    names = layout.road.names
    return dict(zip(names, entering.T, strict=True)), dict(zip(names, run.rate.T, strict=True))


def _ride_along(streams: Sequence[PathStream], rate: dict[str, Floats]) -> Iterator[tuple[Link, Floats]]:
    """For each link of each path, the vehicles that enter its cell in each step."""
    for stream in streams:
        for path, share in zip(stream.paths.values(), stream.shares.T, strict=True):
            rates = np.column_stack([rate[cell] for cell in path[:-1]])
            entering, present = np.zeros((len(rates) + 1, len(path))), np.zeros(len(path) - 1)
            entering[:-1, 0] = stream.vehicles * share
            for step, leaving in enumerate(rates):
                present += entering[step, :-1]
                entering[step + 1, 1:] = present * leaving
                present *= 1 - leaving
            yield from zip(pairwise(path), entering[:-1, :-1].T, strict=True)


def _when(vehicles: Floats, model: Model) -> str:
    negative = np.concatenate([[False], vehicles < -_ROUNDING, [False]])
    spans = np.flatnonzero(np.diff(negative)).reshape(-1, 2) * model.step
    told = " and ".join(f"from {begin:g} to {end:g} s" for begin, end in spans[:3])
    return told if len(spans) <= 3 else f"{told}, and later"
