"""Whole planning on the bottleneck, with the real SUMO in this process."""

import json
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import pytest
from lxml import etree

from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Strategy, Trip
from sodta_sumo.guidance.policy import Policy
from sodta_sumo.guidance.price_file import write_prices
from sodta_sumo.learning.response import respond_to_round
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import Planned
from sodta_sumo.planning.planner import make_plan
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.job import Job, simulate

SEEDS = tuple(range(11, 35))
VEHICLES = 240  # of the bottleneck
SHORT_WAY = ("in", "direct", "neck", "out")
WAY_ROUND = ("in", "up", "down", "out")
NO_DETOUR = 1.01  # as `max_detour`, which rules out the way round


class Planning(NamedTuple):
    """What planning found, and the SUMO runs that it asked for, in order."""

    planned: Planned
    jobs: list[Job]


def plan_for(scenario, folder, *, runs=9, share=0.5, mode="open", respond=None, **guidance):
    """Plan for a scenario. `guidance` holds further fields of `GuidanceOptions`."""
    jobs = []

    def run(batch):
        jobs.extend(batch)
        for job in batch:
            simulate(job)

    options = PlanningOptions(
        compliance=Compliance(share=share),
        guidance=GuidanceOptions(planning_runs=runs, **guidance),
        mode=mode,
        seeds=SEEDS,
    )
    planned = make_plan(scenario, options, Workspace(run, folder), respond)
    return Planning(planned, jobs)


def vehicles_in(plan):
    return sum(sum(advice.vehicles) for advice in plan.pairs.values())


@pytest.fixture(scope="module")
def planning(bottleneck, tmp_path_factory):
    """Planning for the open loop, with nine runs and half of the drivers."""
    return plan_for(bottleneck, tmp_path_factory.mktemp("planning"))


def test_the_race_runs_on_fresh_days_that_all_candidates_share(planning):
    planned, jobs = planning
    first_of_race = 2 + len(planned.rounds)
    shaping = {(job.scenario.fingerprint, job.seed) for job in jobs[:first_of_race]}
    raced = Counter((job.scenario.fingerprint, job.seed) for job in jobs[first_of_race:])

    assert shaping.isdisjoint(raced)
    assert list(raced.values()) == [2, 2]  # a clear case ends after two days
    assert {seed for _, seed in (*shaping, *raced)} == set(planned.seeds)


def test_the_open_mode_races_the_plan_against_nothing(planning):
    planned, jobs = planning
    *_, unguided_heavy, unguided_light, guided_heavy, guided_light = (
        job.result()["vehicle_hours"] for job in jobs
    )
    saving = 100 * (1 - (guided_heavy + guided_light) / (unguided_heavy + unguided_light))

    assert planned.candidates == [
        {"name": "nothing", "runs": 2, "saving_percent": 0},
        {"name": "plan", "runs": 2, "saving_percent": pytest.approx(saving)},
    ]
    assert planned.plan.strategy is Strategy.PLAN
    assert planned.confirmed
    assert planned.predicted_saving_percent == pytest.approx(saving, abs=3)
    assert "%" not in planned.verdict  # only scoring measures a saving


def test_the_winner_is_handed_out_exactly_as_it_was_raced(bottleneck, tmp_path):
    planned, jobs = plan_for(bottleneck, tmp_path, runs=13, mode="closed")
    raced = [job.controller.keywords for job in jobs if f"closed-{planned.plan.strategy}-" in job.folder.name]

    assert [candidate["name"] for candidate in planned.candidates] == [
        "nothing",
        "quickest",
        "plan",
        "feedback",
    ]
    assert planned.sumo_runs == len(jobs) <= 13
    assert len(raced) >= 2
    assert all(each["plan"] is planned.plan and each["forecast"] is planned.forecast for each in raced)


def test_planning_counts_its_runs_and_keeps_to_its_budget(planning):
    assert planning.planned.sumo_runs == len(planning.jobs)
    assert len(planning.jobs) <= 9


def test_the_plan_is_for_the_expected_demand(planning):
    assert vehicles_in(planning.planned.plan) == pytest.approx(0.5 * VEHICLES, abs=0.1)


def test_planning_also_runs_a_heavier_day_than_the_given_one(planning):
    assert [job.result()["vehicles"] for job in planning.jobs[:2]] == [VEHICLES, 254]


def test_a_trip_that_planning_never_saw_gets_advice(planning):
    policy = Policy(planning.planned.plan, GuidanceOptions())
    trip_with_a_via = Trip("in", "out", ("in",), "passenger")

    shares = policy.advise(trip_with_a_via, SHORT_WAY, 300)

    assert shares[WAY_ROUND] > 0.3


def test_those_who_decline_are_planned_as_other_traffic(bottleneck, tmp_path):
    forecast = plan_for(bottleneck, tmp_path, runs=2, share=0.5, follow=0.6).planned.forecast

    assert vehicles_in(forecast.compliant) == pytest.approx(0.3 * VEHICLES, abs=0.1)
    assert forecast.others.departures.sum() == pytest.approx(0.7 * VEHICLES, abs=0.1)


def test_the_smallest_budget_races_the_feedback_loop_alone(bottleneck, tmp_path):
    planned, jobs = plan_for(bottleneck, tmp_path, runs=2, mode="closed")

    record_of_the_trial = json.loads((jobs[-1].folder / "control.json").read_text())
    assert len(record_of_the_trial["updates"]) > 0
    assert planned.plan.strategy is Strategy.FEEDBACK
    assert not planned.confirmed


def test_with_nothing_to_gain_the_plan_is_empty(bottleneck_config, tmp_path):
    light = load_scenario(bottleneck_config, tmp_path / "light", ScenarioOptions(scale=0.15))

    planned = plan_for(light, tmp_path / "open", max_detour=NO_DETOUR).planned

    assert not planned.plan
    assert not planned.confirmed
    assert planned.plan.strategy is Strategy.NOTHING
    assert planned.sumo_runs == 2  # the unguided ones


def test_a_closed_loop_that_changes_no_route_is_credited_with_no_saving(bottleneck, tmp_path):
    planned = plan_for(bottleneck, tmp_path, mode="closed", max_detour=NO_DETOUR).planned

    assert [candidate["saving_percent"] for candidate in planned.candidates] == [0, 0, 0]
    assert planned.predicted_saving_percent == 0
    assert not planned.confirmed
    assert planned.plan.strategy is Strategy.NOTHING


def test_an_unannounced_incident_changes_neither_plan_nor_forecast(bottleneck, bottleneck_config, tmp_path):
    closure = ScenarioOptions(incidents=(Incident("out", begin=100, end=400, lanes=(0,)),))
    with_closure = load_scenario(bottleneck_config, tmp_path / "scenario", closure)

    def saved_files(scenario, folder):
        planned = plan_for(scenario, folder, runs=4, mode="closed").planned
        assert planned.plan  # two empty plans would be equal in any case
        planned.plan.save(folder / "plan.json")
        planned.forecast.save(folder / "forecast.npz")
        return [(folder / name).read_bytes() for name in ("plan.json", "forecast.npz")]

    assert saved_files(with_closure, tmp_path / "with") == saved_files(bottleneck, tmp_path / "without")


def test_with_adaptation_later_rounds_meet_drivers_who_have_learnt(bottleneck, tmp_path, monkeypatch):
    monkeypatch.setattr("sodta_sumo.planning.rounds.TUNING", replace(TUNING, nothing=-1))  # take any step

    jobs = plan_for(bottleneck, tmp_path, runs=6, share=0.1, respond=respond_to_round).jobs

    first_round, second_round = (job for job in jobs if job.folder.name.startswith("round"))
    assert first_round.scenario.fingerprint == bottleneck.fingerprint
    assert second_round.scenario.fingerprint != bottleneck.fingerprint


def test_duarouter_reads_the_tolls(bottleneck, tmp_path):
    """With few guided, the queue stays, and one more vehicle in it delays many."""
    prices = tmp_path / "prices.xml"
    write_prices(plan_for(bottleneck, tmp_path, runs=2, share=0.1).planned.plan.prices, prices)
    (tmp_path / "trip.xml").write_text('<routes><trip id="t" depart="90" from="in" to="neck"/></routes>')

    def route_cost(attribute):
        files = ["-n", bottleneck.net_file, "-r", "trip.xml", "-o", "out.xml", "--weight-files", prices]
        run_program("duarouter", *files, "--weight-attribute", attribute, "--write-costs", folder=tmp_path)
        return etree.parse(tmp_path / "out.xml").xpath("number(//route/@cost)")

    [queue] = etree.parse(prices).xpath("interval[@begin=120]/edge[@id='direct']")
    time = float(queue.get("traveltime"))
    toll = float(queue.get("toll"))
    time_at_free_flow = 500 / 13.89
    assert toll > time > time_at_free_flow
    assert float(queue.get("cost")) == pytest.approx(time + toll)
    assert route_cost("cost") > route_cost("traveltime") + toll / 2
