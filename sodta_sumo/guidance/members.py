"""The drivers of a finished unguided run whom a recruiting rule takes."""

from pathlib import Path

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.recruits import RecruitingRule, places_of


def recruits_in(run: Path, rule: RecruitingRule, net_file: Path) -> dict[str, int]:
    """Return the index of each recruit's group, by the vehicle's id.

    The run must be without guidance: only that shows the usual route of a trip, which SUMO finds as it
    departs. Whoever may not be guided is not recruited.
    """
    places = places_of(read_roads(net_file))
    recruits = {}
    for trajectory in read_trajectories(run):
        group = rule.group_of(trajectory.route, trajectory.due, places)
        if trajectory.guidable and group is not None:
            recruits[trajectory.vehicle] = group
    return recruits
