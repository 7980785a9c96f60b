"""The network as every map of a page draws it. assets/streets.js reads it."""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Packed
from sodta_sumo.report.render.html import pack
from sodta_sumo.report.sections.maps.frames import Frames
from sodta_sumo.report.sections.maps.layers import packed_figures

_MOST_LABELLED = 3000  # edges that may get a label where there is room
_HEAVIEST = 3  # the weight of the busiest street's line; an unused street has 0
_OUTLYING = 0.01  # of the edges' ends on each side, which the first view need not hold
_MARGIN = 0.2  # of the rest's size, which it holds beyond them


class _Box(NamedTuple):
    low: Floats  # (2,) m
    high: Floats


def packed_streets(data: RunData) -> Packed:
    """Return the edges' shapes, names and vehicles, and the names of the frames."""
    geometry = data.geometry
    frames = Frames.of(data)
    box = _first_view(geometry)
    points = np.concatenate(geometry.shapes) - box.low
    starts = np.cumsum([0, *map(len, geometry.shapes)])

    vehicles = {arm: frames.summed(data.traffic[arm].left) for arm in BEFORE_AND_AFTER}
    volume = floats(np.maximum(vehicles["baseline"][0], vehicles["guided"][0]))
    weights = np.ceil(_HEAVIEST * np.sqrt(volume / max(volume.max(), 1)))
    return {
        "ids": geometry.ids,
        "names": geometry.names,
        "size": (box.high - box.low).tolist(),
        "points": pack(points.astype("<f4").tobytes()),
        "starts": pack(starts.astype("<i4").tobytes()),
        "weights": weights.astype(int).tolist(),
        "labelled": _edges_to_label(geometry, volume),
        "side": -1 if geometry.left_hand else 1,
        "frames": frames.names,
        "vehiclesBefore": packed_figures(vehicles["baseline"], decimals=1),
        "vehiclesAfter": packed_figures(vehicles["guided"], decimals=1),
    }


def map_origin(geometry: Geometry) -> Floats:
    """Return the point (2,) of the network from which the page's maps count their metres."""
    return _first_view(geometry).low


def _first_view(geometry: Geometry) -> _Box:
    """Return the network's box, without the far ends of a railway or a motorway that leaves the town."""
    ends = np.concatenate([shape[[0, -1]] for shape in geometry.shapes])
    low, high = np.quantile(ends, [_OUTLYING, 1 - _OUTLYING], axis=0)
    margin = _MARGIN * (high - low).max()

    points = np.concatenate(geometry.shapes)
    return _Box(np.maximum(low - margin, points.min(0)), np.minimum(high + margin, points.max(0)))


def _edges_to_label(geometry: Geometry, volume: Floats) -> list[int]:
    """Return the named edges, the long and busy ones first. In a network without names, ids serve."""
    prominent = np.argsort(-(volume + 1) * geometry.length, kind="stable").tolist()
    named = [edge for edge in prominent if geometry.names[edge]]
    return list(named or prominent)[:_MOST_LABELLED]
