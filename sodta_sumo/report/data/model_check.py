"""The cell model's traffic beside SUMO's, as validation.json and validation.npz store it."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json
from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.units import HOUR

STAGES = {"uncalibrated": "before calibration", "calibrated": "after calibration"}
SOURCES = ("sumo", *STAGES)
SOURCE_NAMES = {"sumo": "SUMO"} | {stage: f"Model {words}" for stage, words in STAGES.items()}
TIME_TOLERANCE = 0.15  # the share by which the model may miss a travel time

_FLOW_WINDOW = 600.0  # s; over a shorter time, flows show only the signals' cycles
_ARRAYS_BY_EDGE = ("_occupancy", "_flow", "_external_seconds", "_capacity_hours")


@dataclass(frozen=True, eq=False)
class ModelCheck:
    """The traffic of the baseline and the guided arm, from each of the `SOURCES`.

    Arrays follow the geometry's edges, with 0 for an edge that is not modelled. The model joins a chain of
    edges into one stretch, and each edge holds a part of the stretch's vehicles and prices, by its length.
    """

    begin: float  # s
    period_seconds: float
    demand_hours: float  # from the first departure to the last
    pairs: list[dict[str, Any]]  # each OD pair's mean trip time, by arm and source
    stretches: list[list[int]]  # the edges of each
    arrays: dict[str, Floats]

    @property
    def window_periods(self) -> int:
        """Return the fewest periods over which flows are compared."""
        return max(round(_FLOW_WINDOW / self.period_seconds), 1)

    def occupancy(self, arm: str, source: str) -> Floats:
        """Return the mean number of vehicles, as (periods, edges)."""
        return self.arrays[f"{arm}_{source}_occupancy"]

    def flow(self, arm: str, source: str) -> Floats:
        """Return the vehicles that left, as (periods, edges)."""
        return self.arrays[f"{arm}_{source}_flow"]

    def hourly_flow(self, arm: str, source: str) -> Floats:
        """Return each edge's vehicles for an hour of demand."""
        return floats(self.flow(arm, source).sum(0) / self.demand_hours)

    def edge_hours(self, arm: str, source: str) -> Floats:
        """Return the vehicle-hours spent on each edge."""
        return floats(self.occupancy(arm, source).sum(0) * self.period_seconds / HOUR)

    def under_way(self, arm: str, source: str) -> Floats:
        """Return the vehicles on the road or waiting to enter it, in each period."""
        waiting = self.arrays[f"{arm}_{source}_waiting"]
        return floats(self.occupancy(arm, source).sum(1) + waiting)

    def hours(self, arm: str, source: str) -> float:
        """Return the total of vehicle-hours, which is the area under the curve of `under_way`."""
        return float(self.under_way(arm, source).sum()) * self.period_seconds / HOUR

    def external_seconds(self, arm: str) -> Floats:
        """Return the delay that one more vehicle causes all the others, as (periods, edges)."""
        return self.arrays[f"{arm}_external_seconds"]

    def capacity_hours(self, arm: str) -> Floats:
        """Return the vehicle-hours that 1% more capacity saves on each edge."""
        return self.arrays[f"{arm}_capacity_hours"]

    def timed_pairs(self, arm: str) -> list[dict[str, Any]]:
        """Return the OD pairs that both the model and SUMO timed."""
        return [pair for pair in self.pairs if pair.get(arm, {}).keys() >= set(SOURCES)]

    def by_stretch(self, by_edge: Floats) -> Floats:
        """Sum an array of (..., edges) into one of (..., stretches)."""
        sizes = [len(edges) for edges in self.stretches]
        starts = np.cumsum([0, *sizes[:-1]])
        in_order = by_edge[..., np.concatenate(self.stretches)]
        return np.add.reduceat(in_order, starts, axis=-1)

    def of_whole_stretch(self, by_edge: Floats) -> Floats:
        """Return an array of (..., edges) in which each edge has the sum over its stretch."""
        sizes = [len(edges) for edges in self.stretches]
        sums = np.repeat(self.by_stretch(by_edge), sizes, axis=-1)
        return _on_all_edges(sums, np.concatenate(self.stretches), by_edge.shape[-1])


def read_model_check(folder: Path, geometry: Geometry) -> ModelCheck | None:
    """Read a run folder's validation files. Return None if it has none, as with a saved plan."""
    if not (folder / "validation.json").exists():
        return None

    stored = read_json(folder / "validation.json")
    arrays = _read_arrays(folder / "validation.npz")
    modelled_edges = ints([geometry.index[edge] for edge in stored["edges"]])

    stretch_starts = np.flatnonzero(np.diff(arrays.pop("stretch"))) + 1
    stretches = [edges.tolist() for edges in np.split(modelled_edges, stretch_starts)]

    for name, values in arrays.items():
        if name.endswith(_ARRAYS_BY_EDGE):
            arrays[name] = _on_all_edges(values, modelled_edges, len(geometry.ids))

    return ModelCheck(
        begin=stored["begin"],
        period_seconds=stored["period_seconds"],
        demand_hours=stored["demand_hours"],
        pairs=stored["pairs"],
        stretches=stretches,
        arrays=arrays,
    )


def _read_arrays(path: Path) -> dict[str, Floats]:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return {name: floats(archive[name]) for name in archive}
    except (EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}).") from error


def _on_all_edges(values: Floats, edges: Ints, edge_count: int) -> Floats:
    """Widen an array of (..., `edges`) to all edges of the network, with 0 for the others."""
    widened = np.zeros((*values.shape[:-1], edge_count))
    widened[..., edges] = values
    return widened
