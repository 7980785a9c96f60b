"""The obvious way to choose whom to guide, as a peer for --recruit: take the drivers who are delayed most."""

import tempfile
from pathlib import Path

from sodta_sumo import Compliance
from sodta_sumo.converters.files.sumo_output import records_in
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.census import read_census
from sodta_sumo.simulation.outputs.trips import TRIPINFO
from sodta_sumo.simulation.runners.local_runner import Runner
from sodta_sumo.study.request import Request


def most_delayed(share: float, request: Request, scenario: Scenario, runner: Runner) -> Compliance:
    """Return that share of the given day's vehicles which loses most time, among those that can be guided.

    The delays are those of planning's own unguided run. On a drawn day the copies of these drivers comply, so
    the choice knows as little of that day as a recruiting rule does.
    """
    planning = request.planning
    seed = planning.seeds[0]
    with tempfile.TemporaryDirectory() as scratch:
        job = Job(scenario, Path(scratch, f"unguided-{seed}"), seed, planning.compliance, sumo=planning.sumo)
        runner.run([job])
        census = read_census(job.folder)
        delays = {
            trip.get("id", ""): float(trip.get("timeLoss", 0)) + float(trip.get("departDelay", 0))
            for trip in records_in(job.folder / TRIPINFO, "tripinfo")
        }

    guidable = [vehicle for vehicle in census.types if vehicle not in census.kept]
    ranked = sorted(guidable, key=lambda vehicle: -delays[vehicle])
    return Compliance(ids=ranked[: int(share * len(delays))])
