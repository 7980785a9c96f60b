"""A study that recruits, from planning to its saved rule."""

import json
import shutil

import libsumo
import pytest

import sodta_sumo
from sodta_sumo import Compliance, InputError, StudyOptions, run_study, run_sweep
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.simulation.outputs.census import read_census
from sodta_sumo.simulation.outputs.drives import iter_drives
from sodta_sumo.simulation.outputs.trips import read_trips

ARMS = ("baseline", "selfish", "guided")
BY_THE_NECK_EARLY = {
    "origins": None,
    "destinations": None,
    "street": "neck",
    "window": {"begin": -600, "end": 300},
    "worth": 60,
}


def compliant(run, name):
    return set(read_census(run.folder / "runs" / name).compliant)


@pytest.fixture(scope="module")
def early_plan(recruited, tmp_path_factory):
    """The study's plan with another rule, which depends on the usual route and on the time."""
    folder = tmp_path_factory.mktemp("early")
    content = json.loads((recruited.folder / "plan.json").read_bytes())
    content["recruits"] = {"budget": 0.5, "groups": [BY_THE_NECK_EARLY]}
    (folder / "plan.json").write_text(json.dumps(content))
    shutil.copy(recruited.folder / "forecast.npz", folder)
    return folder / "plan.json"


@pytest.fixture(scope="module")
def early_run(early_plan, town):
    """That plan in the closed loop, with every option that bears on a driver."""
    options = StudyOptions(
        plan=early_plan, seeds=[2], days=0, observe="probes", follow=0.8, max_sacrifice=120, settle=1, jobs=1
    )
    return run_study(town, early_plan.parent / "run", options)


def test_recruiting_stops_below_the_budget_and_says_so(recruited):
    recruiting = recruited.summary["recruiting"]

    assert recruited.valid
    assert recruited.other_days_saving_percent > 30
    assert not any(vehicle.startswith("past") for vehicle in compliant(recruited, "guided-1"))
    assert recruiting["share"] == [recruited.summary["compliant"] / 300]
    assert recruiting["stop"] == "no_gain"
    assert any("below the budget of 100%" in note for note in recruited.summary["notes"])


@pytest.mark.parametrize("case", ["1", "day1"])
def test_all_arms_have_the_same_recruits(recruited, case):
    baseline, selfish, guided = (compliant(recruited, f"{arm}-{case}") for arm in ARMS)
    control = json.loads((recruited.folder / "runs" / f"guided-{case}" / "control.json").read_bytes())
    trips = read_trips(recruited.folder / "runs" / f"selfish-{case}")

    assert baseline == selfish == guided
    assert control["guided"] == len(guided) > 100
    assert all("routing" in trips[vehicle].devices for vehicle in selfish)


def test_a_saved_rule_is_judged_by_the_unguided_routes(early_run):
    baseline = early_run.folder / "runs" / "baseline-2"
    trips = read_trips(baseline)
    expected = {
        drive.vehicle
        for drive in iter_drives(baseline)
        if "neck" in drive.route and trips[drive.vehicle].due(0) < 300
    }

    assert early_run.valid
    assert early_run.summary["options"]["recruit"] == 0.5
    assert 30 < len(expected) < 120
    assert compliant(early_run, "guided-2") == compliant(early_run, "selfish-2") == expected


def test_attach_recruits_no_trip_that_sumo_sends_into_the_relieved_street(early_plan, town, tmp_path):
    config = shutil.copytree(town.parent, tmp_path / "scenario") / town.name
    trips = '<flow id="v" begin="0" end="300" number="150" from="in" to="out" departLane="best"/>'
    config.with_name("bottleneck.rou.xml").write_text(f"<routes>{trips}</routes>")
    run = run_study(config, tmp_path / "run", StudyOptions(plan=early_plan, seeds=[1], days=0, jobs=1))

    libsumo.start(["sumo", "-c", str(config), "--no-step-log", "--seed", "2"])
    try:
        controller = sodta_sumo.attach(libsumo, run.folder)
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
        libsumo.removeStepListener(controller.getID())  # libsumo would keep it for the next simulation
    finally:
        libsumo.close()

    assert 30 < controller.record()["guided"] == run.summary["compliant"] < 130


def test_other_drivers_take_the_place_of_a_saved_rule(early_plan, town, tmp_path):
    options = StudyOptions(
        plan=early_plan, compliance=Compliance(ids=["v200"]), mode="open", seeds=[1], days=0
    )

    run = run_study(town, tmp_path, options)

    assert compliant(run, "guided-1") == {"v200"}
    assert run.summary["recruiting"] is None
    assert Plan.load(tmp_path / "plan.json").recruits is None


def test_a_saved_plan_cannot_be_given_another_budget(early_plan, finished_run, town, tmp_path):
    with pytest.raises(InputError, match=r"was made with recruit=0\.5"):
        run_study(town, tmp_path, StudyOptions(plan=early_plan, recruit=0.2))
    with pytest.raises(InputError, match="recruits nobody"):
        run_study(town, tmp_path, StudyOptions(plan=finished_run / "plan.json", recruit=0.2))


def test_a_finished_study_is_not_taken_for_one_with_random_drivers(recruited, town):
    options = StudyOptions(mode="open", seeds=[1], days=1, planning_runs=3)

    with pytest.raises(InputError, match="compliance"):
        run_study(town, recruited.folder, options)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"recruit": 0}, "above 0"),
        ({"recruit": 10}, r"0\.1 is 10%"),
        ({"recruit": float("nan")}, "not nan"),
        ({"recruit": 0.1, "compliance": Compliance(share=0.3)}, "only one"),
    ],
)
def test_a_bad_budget_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        StudyOptions(**options)


def test_a_sweep_sets_recruits_beside_random_drivers(early_plan, town, tmp_path):
    options = StudyOptions(plan=early_plan, mode="open", seeds=[1], days=0, jobs=1)

    random, chosen = run_sweep(town, tmp_path, [0.1], options, recruits=[0.5]).points

    assert (random["recruit"], random["folder"]) == (None, "points/open-0.1")
    assert (chosen["recruit"], chosen["folder"]) == (0.5, "points/open-recruit0.5")
    assert 37 < chosen["guided_percent"] <= 40
    assert chosen["baseline_hours"] == random["baseline_hours"]
    assert "Guided, open loop, recruited" in (tmp_path / "report.html").read_text(encoding="utf-8")
