"""A model's traffic as commodities, by step but still by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sodta_sumo.converters.model_files import graph
from sodta_sumo.converters.model_files.graph import Link
from sodta_sumo.converters.model_files.parts import BACKGROUND, Model, Pair
from sodta_sumo.converters.model_files.schedules import by_step, shares_by_step
from sodta_sumo.ctm.arrays import Floats


@dataclass(frozen=True, eq=False)
class PathStream:
    """Vehicles that share some paths among them."""

    name: str
    paths: Mapping[str, Sequence[str]]
    vehicles: Floats  # (steps,) that appear in the paths' first cell
    shares: Floats  # (steps, paths) without guidance
    compliant: bool

    @property
    def start(self) -> str:
        return next(iter(self.paths.values()))[0]


@dataclass(frozen=True, eq=False)
class SplitStream:
    """Vehicles that follow split ratios: the background, or the compliant ones bound for one sink."""

    name: str
    vehicles: Mapping[str, Floats]  # (steps,) that appear, by cell
    ratios: Mapping[Link, Floats]  # (steps,) without guidance
    compliant: bool


def pair_streams(model: Model, *, compliant: bool) -> list[PathStream]:
    scale = model.step * (model.compliance if compliant else 1 - model.compliance)
    return [
        PathStream(name, pair.paths, scale * by_step(pair.flow, model), _usual(pair, model), compliant)
        for name, pair in model.pairs.items()
        if compliant or scale > 0
    ]


def initial_streams(model: Model) -> list[PathStream]:
    """The vehicles that are on a path at time 0. Each keeps to the rest of it."""
    paths, whole = model.paths, np.ones((model.steps, 1))
    return [
        PathStream(
            path, {path: paths[path][paths[path].index(name) :]}, _at_first(model, name, path), whole, True
        )
        for name, cell in model.cells.items()
        for path in cell.initial
        if path != BACKGROUND
    ]


def background_stream(model: Model) -> SplitStream:
    vehicles = {name: model.step * by_step(flow, model) for name, flow in model.background.inflows.items()}
    for name, cell in model.cells.items():
        if BACKGROUND in cell.initial:
            vehicles[name] = _at_first(model, name, BACKGROUND)
    ratios: dict[Link, Floats] = {}
    for name, ways in graph.background_ways(model).items():
        given = model.background.splits.get(name, {ways[0]: 1.0})
        shares = shares_by_step([given[way] for way in ways], model)
        ratios |= {(name, way): share for way, share in zip(ways, shares.T, strict=True)}
    return SplitStream(BACKGROUND, vehicles, ratios, compliant=False)


def sink_streams(model: Model, pairs: Sequence[PathStream]) -> list[SplitStream]:
    """The same vehicles by sink, free to take any link that leads there (the paper's App. C)."""
    by_sink: dict[str, list[PathStream]] = {}
    for stream in pairs:
        by_sink.setdefault(next(iter(stream.paths.values()))[-1], []).append(stream)
    return [_sink_stream(model, sink, streams) for sink, streams in by_sink.items()]


def _sink_stream(model: Model, sink: str, pairs: Sequence[PathStream]) -> SplitStream:
    links = graph.links(model)
    distance = graph.hops([sink], graph.successors(link[::-1] for link in links))
    following = graph.successors(link for link in links if link[1] in distance)
    vehicles = {stream.start: np.zeros(model.steps) for stream in pairs}
    use = {
        (name, way): np.zeros(model.steps)
        for name in graph.hops(vehicles, following)
        for way in following.get(name, ())
    }
    for stream in pairs:
        vehicles[stream.start] += stream.vehicles
        for path, share in zip(stream.paths.values(), stream.shares.T, strict=True):
            for link in pairwise(path):
                use[link] += share * stream.vehicles.sum()
    # The ratios begin as the usual paths have them. Off those, they point along the fewest cells.
    ratios: dict[Link, Floats] = {}
    for name, ways in graph.successors(use).items():
        table = np.column_stack([use[name, way] for way in ways])
        table[table.sum(axis=1) == 0, np.argmin([distance[way] for way in ways])] = 1
        table /= table.sum(axis=1, keepdims=True)
        ratios |= {(name, way): ratio for way, ratio in zip(ways, table.T, strict=True)}
    return SplitStream(sink, vehicles, ratios, compliant=True)


def _usual(pair: Pair, model: Model) -> Floats:
    return shares_by_step([pair.usual.get(path, 0.0) if pair.usual else 1.0 for path in pair.paths], model)


def _at_first(model: Model, name: str, commodity: str) -> Floats:
    vehicles = np.zeros(model.steps)
    vehicles[0] = model.cells[name].initial[commodity] * model.cells[name].length
    return vehicles
