"""Planning for a closed loop that is not told of the scenario's incident."""

from sodta_sumo import Compliance, Incident, ScenarioOptions
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planner import make_plan
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import simulate


def test_the_least_budget_draws_no_day_with_the_incident(bottleneck_config, tmp_path):
    slowdown = ScenarioOptions(scale=0.4, incidents=(Incident("neck", 100, 200, speed=3.0),))
    scenario = load_scenario(bottleneck_config, tmp_path / "scenario", slowdown)
    options = PlanningOptions(
        compliance=Compliance(share=0.5),
        guidance=GuidanceOptions(planning_runs=2),
        mode="closed",
        seeds=(11, 12),
    )

    def run(jobs):
        for job in jobs:
            simulate(job)

    planned = make_plan(scenario, options, Workspace(run, tmp_path / "planning"))

    assert planned.sumo_runs == 2
    assert not list((tmp_path / "planning").glob("day-*"))
