"""The guided drivers who lost most on another route than their usual one."""

from typing import NamedTuple

from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.run_data import RunData, RunPair
from sodta_sumo.report.data.trips import time_changes
from sodta_sumo.report.render.blocks import Block, Column, Row, Table, absent

_COLUMNS = (
    Column("Vehicle"),
    Column("Seed", "d"),
    Column("Sent along"),
    Column("Baseline time (s)", ",.0f"),
    Column("Change in time (s)", "+,.0f"),
    Column("Change in distance (m)", "+,.0f"),
)
_CAPTION = (
    "Guided drivers who took another route than in the baseline, each on the seed that was worst for them."
)


class _Detour(NamedTuple):
    vehicle: str
    seconds_lost: float
    runs: RunPair


def detours_table(data: RunData) -> Block:
    """Return a row for each guided driver who took another route, the largest loss first."""
    detours = sorted(_worst_of_each_driver(data), key=lambda detour: -detour.seconds_lost)
    if not detours:
        return absent("No guided driver took another route than in the baseline, so there are no detours.")

    rows = [_row(detour, data.geometry) for detour in detours]
    return Table("detours", "The worst detours", _CAPTION, _COLUMNS, rows, rows_shown=6)


def _worst_of_each_driver(data: RunData) -> list[_Detour]:
    worst: dict[str, _Detour] = {}
    for runs in data.run_pairs:
        for vehicle, change in time_changes(runs.before, runs.after).items():
            if runs.was_diverted(vehicle) and (vehicle not in worst or change >= worst[vehicle].seconds_lost):
                worst[vehicle] = _Detour(vehicle, change, runs)
    return list(worst.values())


def _row(detour: _Detour, geometry: Geometry) -> Row:
    vehicle = detour.vehicle
    seed, before, after = detour.runs

    usual_edges = set(before.routes[vehicle])
    new_edges = tuple(edge for edge in after.routes[vehicle] if edge not in usual_edges)
    usual_seconds = before.seconds[before.row[vehicle]]
    extra_metres = after.metres[after.row[vehicle]] - before.metres[before.row[vehicle]]
    return [vehicle, seed, geometry.main_streets(new_edges), usual_seconds, detour.seconds_lost, extra_metres]
