"""Refuse a model that makes no sense, once, listing every fault. What follows trusts its input."""

import dataclasses
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, pairwise

import numpy as np

from sodta_sumo.converters.model_files import graph
from sodta_sumo.converters.model_files.fields import hint, refusal, typed
from sodta_sumo.converters.model_files.parts import BACKGROUND, Model, Schedule
from sodta_sumo.converters.model_files.schedules import rows, value_at

Faults = Iterator[str]

_SLACK = 1e-9  # relative; rounding in a limit that is met exactly
_SUM_SLACK = 0.005  # three shares of 0.333 will do
_MOST_ENTRIES = 5e7  # steps times cells, links and places on paths; each takes some 100 bytes


def checked(model: Model, source: str) -> Model:
    """A private copy of `model` that is free of faults."""
    model = typed(dataclasses.asdict(model), source)
    # Each group of checks relies on those before it.
    for group in (
        (_names, _times),
        (_junctions, _dead_ends, _courant, _origins, _pairs, _background, _initial, _size),
    ):
        if faults := [fault for check in group for fault in check(model)]:
            raise refusal(source, faults)
    return model


def _unknown(place: str, names: Iterable[str], known: Collection[str], kind: str) -> Faults:
    for name in names:
        if name not in known:
            yield f"{place}: there is no {kind} '{name}'.{hint(name, known)}"


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _names(model: Model) -> Faults:
    sending, receiving = {*model.origins, *model.cells}, {*model.cells, *model.sinks}
    every, commodities = sending | receiving, {BACKGROUND, *model.paths}
    for name in _repeated(chain(model.origins, model.cells, model.sinks)):
        yield f"'{name}' names more than one cell, origin or sink."
    for name in _repeated(chain([BACKGROUND], *(pair.paths for pair in model.pairs.values()))):
        yield f"'{name}' names more than one commodity. Give each path a name of its own."
    for number, junction in enumerate(model.junctions, 1):
        yield from _unknown(f"junctions[{number}].incoming", junction.incoming, sending, "cell or origin")
        yield from _unknown(f"junctions[{number}].outgoing", junction.outgoing, receiving, "cell or sink")
    for name, road in model.roads.items():
        yield from _unknown(f"roads.{name}", road[:-1], sending, "cell or origin")
        yield from _unknown(f"roads.{name}", road[1:] or road, receiving, "cell or sink")
    for name, pair in model.pairs.items():
        yield from _unknown(f"pairs.{name}.usual", pair.usual, pair.paths, "path")
        for path_name, path in pair.paths.items():
            yield from _unknown(f"pairs.{name}.paths.{path_name}", path, every, "cell")
    for name, cell in model.cells.items():
        yield from _unknown(f"cells.{name}.initial", cell.initial, commodities, "commodity")
    for number, incident in enumerate(model.incidents, 1):
        yield from _unknown(f"incidents[{number}]", [incident.cell], every, "cell")
    yield from _unknown("background.inflows", model.background.inflows, model.origins, "origin")
    yield from _unknown("background.splits", model.background.splits, sending, "cell or origin")


def _times(model: Model) -> Faults:
    tables = {"background.inflows": model.background.inflows}
    tables |= {f"background.splits.{cell}": ratios for cell, ratios in model.background.splits.items()}
    tables |= {f"pairs.{name}": {"flow": pair.flow} for name, pair in model.pairs.items()}
    tables |= {f"pairs.{name}.usual": pair.usual for name, pair in model.pairs.items()}
    for place, table in tables.items():
        for key, schedule in table.items():
            times = rows(schedule)[0]
            if not len(times) or times[0] != 0 or (np.diff(times) <= 0).any():
                yield f"{place}.{key}: the times must begin at 0 and rise."
    for number, incident in enumerate(model.incidents, 1):
        if incident.end <= incident.begin:
            yield f"incidents[{number}]: at '{incident.cell}' must end after it begins."


def _junctions(model: Model) -> Faults:
    declared = set(graph.links(dataclasses.replace(model, roads={})))
    chained = [link for link in graph.links(model) if link not in declared]
    incoming = [*(name for j in model.junctions for name in j.incoming), *(link[0] for link in chained)]
    outgoing = [*(name for j in model.junctions for name in j.outgoing), *(link[1] for link in chained)]
    for names, side, key in ((incoming, "out of", "outgoing"), (outgoing, "into", "incoming")):
        for name in _repeated(names):
            yield f"All the ways {side} '{name}' must be the `{key}` of one junction, which names it once."
    for number, junction in enumerate(model.junctions, 1):
        if junction.priorities is not None and len(junction.priorities) != len(junction.incoming):
            yield f"junctions[{number}].priorities: needs one weight for each of `incoming`."


def _dead_ends(model: Model) -> Faults:
    draining = graph.hops(model.sinks, graph.successors(link[::-1] for link in graph.links(model)))
    for name in chain(model.origins, model.cells):
        if name not in draining:
            yield f"No road or junction leads from '{name}' to a sink."


def _courant(model: Model) -> Faults:
    """Both CFL conditions: neither a vehicle nor a wave may cross more than one cell in a step."""
    longest = min(cell.length / max(cell.speed, cell.wave_speed) for cell in model.cells.values())
    unit = 10.0 ** (math.floor(math.log10(longest)) - 2)
    working = math.floor(longest / unit * (1 + _SLACK / 2)) * unit
    for name, cell in model.cells.items():
        for key, speed in (("speed", cell.speed), ("wave_speed", cell.wave_speed)):
            if speed * model.step > cell.length * (1 + _SLACK):
                yield (
                    f"cells.{name}: breaks the CFL condition, as its {key} covers {speed * model.step:g} m "
                    f"in a step and it is {cell.length:g} m long. A step of {working:g} s would work."
                )


def _origins(model: Model) -> Faults:
    merging = {name for junction in model.junctions if junction.incoming[1:] for name in junction.incoming}
    restricted = {incident.cell for incident in model.incidents}
    for name, origin in model.origins.items():
        if origin.fifo and (origin.capacity is not None or name in merging | restricted):
            yield (
                f"origins.{name}: a FIFO origin can have no capacity or incident, and cannot merge with "
                "other traffic. Let it feed a cell that does."
            )


def _sums_to_one(place: str, shares: Mapping[str, Schedule]) -> Faults:
    moments = np.unique(np.concatenate([[0.0], *(rows(share)[0] for share in shares.values())]))
    total = sum((value_at(share, moments) for share in shares.values()), np.zeros(len(moments)))
    for wrong in np.flatnonzero(abs(total - 1) > _SUM_SLACK)[:1]:
        yield f"{place}: must sum to 1, but sum to {total[wrong]:g} from {moments[wrong]:g} s."


def _pairs(model: Model) -> Faults:
    links = set(graph.links(model))
    for name, pair in model.pairs.items():
        if pair.usual:
            yield from _sums_to_one(f"pairs.{name}.usual", pair.usual)
        if len({(path[0], path[-1]) for path in pair.paths.values()}) > 1:
            yield f"pairs.{name}.paths: must all have the same origin and the same sink."
        for path_name, path in pair.paths.items():
            place = f"pairs.{name}.paths.{path_name}"
            if path[0] not in model.origins or path[-1] not in model.sinks:
                yield f"{place}: must lead from an origin to a sink, not from '{path[0]}' to '{path[-1]}'."
            yield from (f"{place}: passes '{cell}' twice." for cell in _repeated(path))
            gaps = (link for link in pairwise(path) if link not in links)
            yield from (f"{place}: nothing joins '{source}' to '{target}'." for source, target in gaps)


def _background(model: Model) -> Faults:
    following, splits = graph.successors(graph.links(model)), model.background.splits
    for cell, ratios in splits.items():
        yield from _unknown(f"background.splits.{cell}", ratios, following.get(cell, ()), "way out to")
        yield from _sums_to_one(f"background.splits.{cell}", ratios)
    for cell, ways in graph.background_ways(model).items():
        if len(ways) > 1 and cell not in splits:
            yield f"background.splits: needs the ratios from '{cell}' to {', '.join(ways)}."


def _initial(model: Model) -> Faults:
    paths = model.paths
    for name, cell in model.cells.items():
        for path in cell.initial:
            if path != BACKGROUND and name not in paths[path]:
                yield f"cells.{name}.initial: the path '{path}' does not pass this cell."
        total, others = sum(cell.initial.values()), cell.initial.get(BACKGROUND, 0.0)
        parts = [(total, 1.0)]
        if cell.diverted_share < 1:
            parts = [(total - others, cell.diverted_share), (others, 1 - cell.diverted_share)]
        for density, share in parts:
            if density > (room := share * cell.jam_density) * (1 + _SLACK):
                yield f"cells.{name}.initial: {density:g} vehicles/m do not fit, as jam is at {room:g}."


def _size(model: Model) -> Faults:
    sinks = len({path[-1] for path in model.paths.values()}) if model.control == "splits" else 0
    width = len(model.cells) + len(graph.links(model)) * (1 + sinks) + sum(map(len, model.paths.values()))
    for name, origin in model.origins.items():
        if origin.fifo:
            width += model.steps * (2 + sum(path[0] == name for path in model.paths.values()))
    if model.steps * width > _MOST_ENTRIES:
        yield (
            f"{model.steps:,} steps of this model would not fit in memory. "
            "Shorten the duration or lengthen the step, or do without FIFO origins."
        )
