"""The recruited groups of a study, with what their members did and gained on the given day."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.members import recruits_in
from sodta_sumo.guidance.recruits import Area, Group, Places, places_of
from sodta_sumo.report.data.diversions import CommonDeviation, commonest_deviation
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.trips import time_changes


class AreaOnMap(NamedTuple):
    """One of a group's circles, and the edges in it."""

    circle: Area
    edges: list[str]  # the nearest to its centre first


class RecruitedGroup(NamedTuple):
    """One group. Its numbers of drivers are means for one run."""

    rule: Group
    origins: AreaOnMap | None
    destinations: AreaOnMap | None
    drivers: float
    diverted: float  # those who took another route than their usual one
    advice: CommonDeviation | None  # None if nobody did
    own_seconds: float | None  # that each gained; None without members, and in an invalid study
    others_seconds: float | None  # that each saved the drivers who are not recruited; None likewise


def read_recruits(folder: Path, data: RunData) -> list[RecruitedGroup] | None:
    """Return the groups in the order of the rule, or None if the study does not recruit."""
    rule = data.plan.recruits
    if rule is None:
        return None

    net_file = folder / "scenario" / "network.net.xml"
    places = places_of(read_roads(net_file))
    by_run = [
        recruits_in(folder / "runs" / f"baseline-{pair.seed}", rule, net_file) for pair in data.run_pairs
    ]
    members = [_members(index, by_run) for index in range(len(rule.groups))]
    drivers = [fmean(map(len, of_group)) for of_group in members]
    changes = [time_changes(pair.before, pair.after) for pair in data.run_pairs]

    # SUMO measures what all groups save together, and only the model can tell each one's part in that.
    modelled = sum(group.worth * count for group, count in zip(rule.groups, drivers, strict=True))
    measured_per_modelled = _saved_by_others(data) / modelled if modelled else 0.0

    groups = []
    for group, of_group, count in zip(rule.groups, members, drivers, strict=True):
        has_figures = data.valid and count > 0
        recruited = RecruitedGroup(
            rule=group,
            origins=_on_map(group.origins, places),
            destinations=_on_map(group.destinations, places),
            drivers=count,
            diverted=_diverted(data, of_group),
            advice=commonest_deviation(data, of_group),
            own_seconds=_own_gain(of_group, changes) if has_figures else None,
            others_seconds=measured_per_modelled * group.worth if has_figures else None,
        )
        groups.append(recruited)
    return groups


def _members(index: int, by_run: Sequence[Mapping[str, int]]) -> list[set[str]]:
    """Return the members of one group in each run."""
    return [{vehicle for vehicle, group in recruits.items() if group == index} for recruits in by_run]


def _saved_by_others(data: RunData) -> float:
    """Return the seconds that all who are not recruited save in a run, as the audit counts them."""
    per_trip = data.summary["seconds_saved_per_trip"]["others"] or 0.0
    trips = fmean(len(pair.before.ids) - len(pair.before.compliant) for pair in data.run_pairs)
    return float(per_trip * trips)


def _diverted(data: RunData, members: Sequence[set[str]]) -> float:
    pairs = zip(data.run_pairs, members, strict=True)
    return fmean(sum(map(pair.was_diverted, vehicles)) for pair, vehicles in pairs)


def _own_gain(members: Sequence[set[str]], changes: Sequence[Mapping[str, float]]) -> float:
    """Return the seconds by which a member's trip got shorter. One who is missing from a run gains none."""
    runs = zip(members, changes, strict=True)
    return -fmean(of_run.get(vehicle, 0.0) for vehicles, of_run in runs for vehicle in sorted(vehicles))


def _on_map(circle: Area | None, places: Places) -> AreaOnMap | None:
    if circle is None:
        return None
    inside = [edge for edge, point in places.items() if circle.holds(point)]
    return AreaOnMap(circle, sorted(inside, key=lambda edge: circle.metres_to(places[edge])))
