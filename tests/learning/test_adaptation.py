"""Adaptation: what is left of a saving once the other drivers have learnt."""

from dataclasses import replace
from zipfile import ZipFile

import pytest
from lxml import etree

from sodta_sumo import Compliance, StudyOptions, run_study
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.learning.adaptation import adaptation_doubts
from sodta_sumo.learning.revising import Revision
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planner import make_plan, observe_again
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import Job, simulate

DAYS = 2


@pytest.fixture(scope="module")
def progress():
    """Each report of the study's progress: its stage, the runs that are done, and those expected."""
    return []


@pytest.fixture(scope="module")
def study(bottleneck_config, tmp_path_factory, progress):
    options = StudyOptions(
        compliance=Compliance(share=0.3), mode="open", seeds=[1], days=0, planning_runs=3, adapt=DAYS
    )
    out = tmp_path_factory.mktemp("adapted")
    return run_study(bottleneck_config, out, options, progress=lambda *state: progress.append(state))


def test_adaptation_takes_back_what_drivers_find_alone(study):
    """The detour is no secret: drivers find it alone, and what guidance saved at first melts away."""
    after = study.summary["after_adaptation"]
    daily_savings = after["by_day"]["saving_percent"]

    assert after["valid"]
    assert after["doubts"] == []
    assert study.saving_percent > 20
    assert daily_savings[0] > 20
    assert abs(after["saving_percent"]["mean"]) < 10
    assert daily_savings[DAYS] == pytest.approx(after["saving_percent"]["mean"])


def test_progress_counts_the_runs_of_adaptation(study, progress):
    scoring_runs = 3
    adaptation_runs = 2 * (DAYS + 1)
    _, done, expected = progress[-1]

    assert "Adapting" in {stage for stage, _, _ in progress}
    assert done == expected == study.summary["planning_sumo_runs"] + scoring_runs + adaptation_runs


def test_the_plan_is_revised(study):
    first = Plan.load(study.folder / "plan.json")
    revised = Plan.load(study.folder / "learning" / "adapt" / "plan.json")

    assert first.pairs.keys() == revised.pairs.keys()
    assert first.prices != revised.prices  # the others have found the way round, which changes its price


@pytest.mark.parametrize(("arm", "compliant_learn"), [("baseline", True), ("guided", False)])
def test_everybody_learns_who_is_not_guided(study, arm, compliant_learn):
    compliant = set((study.folder / "compliant.txt").read_text().split())
    [demand] = (study.folder / "learning" / "adapt" / "scenarios" / f"{arm}-day{DAYS}").glob("*.rou.xml")
    movers = set(etree.parse(demand).xpath("vehicle[route]/@id"))

    assert movers - compliant
    assert bool(movers & compliant) == compliant_learn


@pytest.mark.parametrize("arm", ["baseline", "guided"])
def test_the_hours_are_those_of_sumos_own_output(study, arm):
    with ZipFile(study.folder / "learning" / "runs.zip") as runs:
        trips = etree.fromstring(runs.read(f"adapt/{arm}-1/tripinfo.xml"))
    hours = trips.xpath("sum(tripinfo/@duration) + sum(tripinfo/@departDelay)") / 3600

    assert study.summary["after_adaptation"]["vehicle_hours"][arm] == pytest.approx([hours])


@pytest.mark.parametrize(("baseline", "guided"), [(100, 90), (102, 90), (100.5, 100), (110, 115)])
def test_a_baseline_that_learning_hardly_flatters_raises_no_doubt(baseline, guided):
    assert adaptation_doubts(100, baseline, guided) == []


def test_a_saving_that_the_baseline_lost_by_learning_is_doubted():
    [doubt] = adaptation_doubts(100, 103.3, 92.8)

    assert "3.3% longer" in doubt
    assert "it is 7.2%" in doubt


def test_guidance_that_keeps_losing_is_withdrawn(bottleneck, tmp_path):
    def run(jobs):
        for job in jobs:
            if not job.finished:
                simulate(job)

    options = PlanningOptions(
        compliance=Compliance(share=0.3), guidance=GuidanceOptions(planning_runs=2), mode="open", seeds=(11,)
    )
    workspace = Workspace(run, tmp_path)
    planned = make_plan(bottleneck, options, workspace)
    model = observe_again(bottleneck, options, workspace)
    slow_day = Job(bottleneck, tmp_path / "unguided-11", 11, options.compliance)
    quick_day = replace(slow_day, folder=tmp_path / "race-open-plan-0")

    revision = Revision(model, planned)
    for _ in range(2):
        revision.learn_from(slow_day, baseline=quick_day, kept=True)
    before = revision.planned
    revision.learn_from(slow_day, baseline=quick_day, kept=True)

    assert before.strategy(options) is Strategy.PLAN
    assert revision.withdrawn_after == 3
    assert revision.planned.strategy(options) is Strategy.NOTHING
