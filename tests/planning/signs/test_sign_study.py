"""A study of signs, from its options to its saved plan."""

import json
import shutil

import libsumo
import pytest

import sodta_sumo
from sodta_sumo import Compliance, InputError, StudyOptions, run_study, run_sweep
from sodta_sumo.simulation.outputs.drives import iter_drives

QUICK = {"mode": "open", "seeds": [1], "days": 0, "jobs": 1}
ROUND = ["in", "up", "down", "out"]


@pytest.fixture(scope="module")
def signed(bottleneck_config, tmp_path_factory):
    """A study that may place two signs, where only one place has a choice of ways."""
    options = StudyOptions(signs=2, planning_runs=3, **QUICK)
    return run_study(bottleneck_config, tmp_path_factory.mktemp("signed"), options)


def test_the_sign_stands_before_the_fork_and_leads_round_the_bottleneck(signed):
    summary = signed.summary
    [sign] = summary["signs"]
    [message] = sign["messages"]

    assert signed.valid
    assert summary["controller"] == "signs"
    assert [candidate["name"] for candidate in summary["candidates"]] == ["nothing", "signs"]
    assert summary["planning_sumo_runs"] <= 3
    assert (sign["edge"], sign["street"]) == ("in", None)
    assert 0 < sign["position"] < 300
    assert (message["text"], message["detour"]) == ("For edge out, turn left into edge up", ROUND)
    assert summary["saving_percent"]["mean"] > 40
    assert sign["adds_percent"] == pytest.approx(summary["saving_percent"]["mean"], abs=8)
    assert any("Only 1 of the 2 signs" in note for note in summary["notes"])


def test_attach_shows_the_studys_signs(signed, bottleneck_config):
    libsumo.start(["sumo", "-c", str(bottleneck_config), "--no-step-log", "--seed", "1"])
    try:
        controller = sodta_sumo.attach(libsumo, signed.folder)
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
        libsumo.removeStepListener(controller.getID())  # libsumo would keep it for the next simulation
    finally:
        libsumo.close()

    assert controller.record()["rerouted"] == signed.summary["signs"][0]["messages"][0]["drivers"] > 50


def test_a_sweep_scores_a_saved_plan_for_each_number_of_signs(signed, bottleneck_config, tmp_path):
    options = StudyOptions(plan=signed.folder / "plan.json", **QUICK)

    points = run_sweep(bottleneck_config, tmp_path, [0.3], options, signs=[3, 1]).points

    assert [(point["signs"], point["folder"]) for point in points] == [
        (1, "points/open-0.3-signs1"),
        (3, "points/open-0.3-signs3"),
    ]
    assert points[0]["saving_percent"] == pytest.approx(signed.summary["saving_percent"]["mean"])
    assert "Time saved, by the number of signs" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_drivers_who_heed_signs_adapt_like_any_others(signed, bottleneck_config, tmp_path):
    content = json.loads((signed.folder / "plan.json").read_bytes())
    content["signs"][0]["schedule"][0] |= {"begin": 0, "end": 300}
    del content["signs"][0]["schedule"][1:]
    (tmp_path / "plan.json").write_text(json.dumps(content))
    options = StudyOptions(plan=tmp_path / "plan.json", compliance=Compliance(share=1), adapt=1, **QUICK)

    run = run_study(bottleneck_config, tmp_path / "run", options)

    # Everybody heeds the sign, so only those who pass it once it is blank can have learnt anything.
    adapted = run.summary["after_adaptation"]
    before, after = adapted["by_day"]["guided"]
    assert adapted["valid"]
    assert after < 0.9 * before


def test_a_given_sign_without_an_allowed_detour_stays_blank(bottleneck_config, tmp_path):
    options = StudyOptions(sign_at=["in"], avoid=("up", "direct"), planning_runs=2, **QUICK)

    run = run_study(bottleneck_config, tmp_path, options)

    [sign] = run.summary["signs"]
    assert (sign["edge"], sign["messages"]) == ("in", [])
    assert run.summary["controller"] == "nothing"
    assert run.summary["saving_percent"]["mean"] == 0
    assert any("stays blank" in note for note in run.summary["notes"])


def test_a_sign_that_is_useless_on_ordinary_days_is_handed_out_for_an_incident(bottleneck_config, tmp_path):
    incident = sodta_sumo.Incident("neck", 100, 500, speed=0.5)
    scenario = sodta_sumo.ScenarioOptions(scale=0.15, incidents=(incident,))
    settings = QUICK | {"mode": "closed", "planning_runs": 2}
    options = StudyOptions(sign_at=["in"], max_sacrifice=0, scenario=scenario, **settings)

    run = run_study(bottleneck_config, tmp_path, options)

    [sign] = run.summary["signs"]
    assert run.summary["controller"] == "signs"
    assert "stay blank" in run.summary["verdict"]
    assert sign["schedule"] == []
    assert sign["messages"][0]["begin"] >= 100
    assert any("up" in drive.route for drive in iter_drives(tmp_path / "runs" / "guided-1"))
    assert run.summary["saving_percent"]["mean"] > 5


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"signs": 0}, "from 1 to 100"),
        ({"signs": 2.5}, "from 1 to 100"),
        ({"signs": 2, "sign_at": ["in"]}, "only one of signs and sign_at"),
        ({"signs": 2, "recruit": 0.1}, "signs cannot go with recruit"),
        ({"sign_at": ["in"], "paths": "ways.rou.xml"}, "sign_at cannot go with paths"),
        ({"sign_at": "in"}, "takes a list"),
        ({"sign_at": ["in", "in"]}, "different names"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        StudyOptions(**options)


def test_an_unknown_street_is_refused_before_anything_is_written(bottleneck_config, tmp_path):
    with pytest.raises(InputError, match=r"sign_at.*Mill Road"):
        run_study(bottleneck_config, tmp_path / "run", StudyOptions(sign_at=["Mill Road"]))

    assert not (tmp_path / "run").exists()


def test_a_mesoscopic_scenario_is_refused(bottleneck_config, tmp_path):
    config = shutil.copytree(bottleneck_config.parent, tmp_path / "scenario") / bottleneck_config.name
    config.write_text(config.read_text().replace("</input>", '</input><mesosim value="true"/>'))

    with pytest.raises(InputError, match="is mesoscopic"):
        run_study(config, tmp_path / "run", StudyOptions(signs=1))


def test_a_saved_plan_must_suit_the_signs_that_are_asked_for(
    signed, finished_run, bottleneck_config, tmp_path
):
    with pytest.raises(InputError, match="has no signs"):
        run_study(bottleneck_config, tmp_path, StudyOptions(plan=finished_run / "plan.json", signs=1))
    with pytest.raises(InputError, match="has a sign on 'in'"):
        run_study(bottleneck_config, tmp_path, StudyOptions(plan=signed.folder / "plan.json", sign_at=["up"]))


def test_a_finished_study_is_not_taken_for_one_with_other_signs(signed, bottleneck_config):
    with pytest.raises(InputError, match="signs"):
        run_study(bottleneck_config, signed.folder, StudyOptions(planning_runs=3, **QUICK))


def test_a_study_without_signs_says_so(finished_run):
    assert json.loads((finished_run / "summary.json").read_bytes())["signs"] is None
