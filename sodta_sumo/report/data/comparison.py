"""The model beside SUMO, as validation.json and validation.npz store it."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sodta_sumo.ctm.arrays import Floats, floats, ints
from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json
from sodta_sumo.report.data.geometry import Geometry

MODELLED_ARMS = ("baseline", "guided")
STAGES = {"uncalibrated": "before calibration", "calibrated": "after calibration"}
GOOD_GEH = 5.0
_WINDOW = 600.0  # s
_BY_EDGE = ("_occupancy", "_flow", "_external_seconds", "_capacity_hours")


@dataclass(frozen=True, eq=False)
class Comparison:
    """A `source` is "sumo" or a stage. Arrays follow the geometry's edges, with 0 for those not modelled."""

    begin: float  # s
    period_seconds: float
    demand_hours: float
    pairs: list[dict[str, Any]]
    stretches: list[list[int]]  # the edges that the model joins into one street
    arrays: dict[str, Floats]
    calibrated_hours: dict[str, float]  # by arm, with the time that the cells miss; empty in older runs

    @property
    def window_periods(self) -> int:
        """The shortest time over which flows are compared."""
        return max(round(_WINDOW / self.period_seconds), 1)

    def occupancy(self, arm: str, source: str) -> Floats:
        """(periods, edges) the mean number of vehicles."""
        return self.arrays[f"{arm}_{source}_occupancy"]

    def flow(self, arm: str, source: str) -> Floats:
        """(periods, edges) vehicles that left."""
        return self.arrays[f"{arm}_{source}_flow"]

    def hourly_flow(self, arm: str, source: str) -> Floats:
        return floats(self.flow(arm, source).sum(0) / self.demand_hours)

    def edge_hours(self, arm: str, source: str) -> Floats:
        return floats(self.occupancy(arm, source).sum(0) * self.period_seconds / 3600)

    def under_way(self, arm: str, source: str) -> Floats:
        """(periods,) on the road or waiting to enter it."""
        return floats(self.occupancy(arm, source).sum(1) + self.arrays[f"{arm}_{source}_waiting"])

    def hours(self, arm: str, source: str) -> float:
        if source == "calibrated" and arm in self.calibrated_hours:
            return self.calibrated_hours[arm]
        return float(self.under_way(arm, source).sum()) * self.period_seconds / 3600

    def external_seconds(self, arm: str) -> Floats:
        """(periods, edges) what one more vehicle costs the others."""
        return self.arrays[f"{arm}_external_seconds"]

    def capacity_hours(self, arm: str) -> Floats:
        """(edges,) what 1% more capacity saves."""
        return self.arrays[f"{arm}_capacity_hours"]

    def timed_pairs(self, arm: str) -> list[dict[str, Any]]:
        """The OD pairs that both the model and SUMO timed."""
        return [pair for pair in self.pairs if {"sumo", *STAGES} <= pair.get(arm, {}).keys()]


def geh(modelled: Floats, measured: Floats) -> Floats:
    """The GEH statistic of two hourly flows, negative where the model has too few vehicles."""
    return floats((modelled - measured) / np.sqrt(np.maximum(modelled + measured, 1e-9) / 2))


def read_comparison(folder: Path, geometry: Geometry) -> Comparison | None:
    if not (folder / "validation.json").exists():
        return None
    stored = read_json(folder / "validation.json")
    edges = ints([geometry.index[edge] for edge in stored["edges"]])
    path = folder / "validation.npz"
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            arrays = {name: floats(file[name]) for name in file}
    except (EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}).") from error
    stretch = arrays.pop("stretch")
    stretches = [part.tolist() for part in np.split(edges, np.flatnonzero(np.diff(stretch)) + 1)]
    for name, values in arrays.items():
        if name.endswith(_BY_EDGE):
            arrays[name] = np.zeros((*values.shape[:-1], len(geometry.ids)))
            arrays[name][..., edges] = values
    frame = stored["begin"], stored["period_seconds"], stored["demand_hours"]
    return Comparison(*frame, stored["pairs"], stretches, arrays, stored.get("calibrated_hours", {}))
