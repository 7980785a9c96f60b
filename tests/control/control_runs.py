"""Runs of the controllers with the real SUMO in this process, mostly on the bottleneck."""

import json
import shutil
from dataclasses import replace

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.control.controller import attach
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Plan, Strategy, Trip
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planner import make_plan
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import Job, simulate

SHORT, ROUND = ("in", "direct", "neck", "out"), ("in", "up", "down", "out")
HALF = Compliance(share=0.5)


def plan_for(scenario, folder, compliance=HALF, **options):
    def run(jobs):
        for job in jobs:
            simulate(job)

    guidance = GuidanceOptions(planning_runs=4, **options)
    planning = PlanningOptions(compliance=compliance, guidance=guidance, mode="open", seeds=(11, 12, 13, 14))
    return make_plan(scenario, planning, Workspace(run, folder))


def drive(
    scenario,
    folder,
    plan=None,
    forecast=None,
    beside=None,
    *,
    strategy=Strategy.FEEDBACK,
    through=None,
    seed=1,
    **options,
):
    """Return a run's hours, its trajectories by vehicle, and the controller's record.

    With a forecast, the closed loop runs the `strategy`. `beside` is called in each step.
    The controller reaches SUMO `through` a wrapper, if one is given.
    """

    def controller(sumo):
        listener = attach(
            through(sumo) if through else sumo,
            replace(plan or Plan(), strategy=strategy),
            HALF,
            forecast=forecast,
            options=GuidanceOptions(**options),
        )
        if beside:
            step = listener.step
            listener.step = lambda t: (beside(sumo, sumo.simulation.getTime()), step(t))[1]
        return listener

    job = Job(scenario, folder, seed, HALF, controller=controller)
    simulate(job)
    trajectories = {trajectory.vehicle: trajectory for trajectory in read_trajectories(folder)}
    return job.result()["vehicle_hours"], trajectories, json.loads((folder / "control.json").read_text())


def diverted(trajectories):
    """Of the vehicles with a fixed route, which are all but every 20th."""
    return {
        name
        for name, trajectory in trajectories.items()
        if trajectory.route != SHORT and name != "wreck" and int(name[1:]) % 20 != 19
    }


def plan_with(share):
    """A plan that sends this share of the compliant vehicles the way round."""
    advice = Advice((SHORT, ROUND), (True, True), (0,), (1.0,), ((1 - share, share),))
    return Plan(pairs={Trip("in", "out", (), kind): advice for kind in ("passenger", "delivery")})


def variant(config, folder, additional="", settings="", **options):
    """The bottleneck with more elements in an additional file, and in its configuration."""
    copy = shutil.copytree(config.parent, folder / "source") / config.name
    copy.with_name("more.add.xml").write_text(f"<additional>{additional}</additional>")
    copy.write_text(
        config.read_text().replace("</input>", f'<additional-files value="more.add.xml"/></input>{settings}')
    )
    return load_scenario(copy, folder / "scenario", ScenarioOptions(**options))


def wreck_on(edge, begin, seconds):
    """A function for `drive`'s `beside`, which blocks an edge with a vehicle that has broken down."""

    def break_down(sumo, now):
        if now == 1:
            sumo.route.add("wreck", [edge])
            sumo.vehicle.add("wreck", "wreck", depart=str(begin), departPos="20")
            sumo.vehicle.setStop("wreck", edge, pos=30, duration=seconds)

    return break_down
