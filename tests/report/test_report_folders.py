"""Folders that lack something still get a page which says so; damaged ones are refused by name."""

import json
import shutil

import pytest
from lxml import html

from sodta_sumo import Compliance, InputError, StudyOptions, build_report, run_study


def study(config, out, share=0.3, **options):
    options = StudyOptions(compliance=Compliance(share=share), seeds=(7,), days=0, jobs=1, **options)
    return run_study(config, out, options).folder


def test_a_moved_folder_gives_the_same_page(finished_run, tmp_path):
    unneeded = shutil.ignore_patterns("report.html", "tables", "planning", "forecast.npz")
    moved = shutil.copytree(finished_run, tmp_path / "moved", ignore=unneeded)
    assert build_report(moved).read_bytes() == (finished_run / "report.html").read_bytes()


def test_the_closed_loop_says_what_the_model_predicted(awkward_run, text_of):
    assert "those of the plan made in advance" in text_of(awkward_run, "model")
    assert "1 run of the traffic simulator" in text_of(awkward_run)
    assert "All lanes limited to 11 km/h from minute 2 to 5" in text_of(awkward_run, "caveats")


def test_the_page_says_when_calibration_never_saw_the_incidents(awkward_run, finished_run, text_of):
    assert "calibrated without the incidents" in text_of(awkward_run, "model")
    assert "without the incidents" not in text_of(finished_run, "model")


def test_rejected_steps_and_failed_updates_are_drawn(awkward_run, tmp_path):
    folder = shutil.copytree(awkward_run, tmp_path / "run")
    changes = {
        "summary.json": ("rounds", {"kept": False}),
        "runs/guided-1/control.json": ("updates", {"status": "failed"}),
    }
    for name, (key, change) in changes.items():
        content = json.loads((folder / name).read_bytes())
        content[key][0] |= change
        (folder / name).write_text(json.dumps(content))
    charts = html.fromstring(build_report(folder).read_bytes()).xpath("//*[@id='history']//script/text()")
    names = [{trace["name"] for trace in json.loads(chart)["data"]} for chart in charts]
    assert "Rejected by SUMO" in names[0] & names[1]
    assert "Failed" in names[3]


def test_a_saved_plan_that_was_cut_short(finished_run, bottleneck_config, tmp_path, text_of):
    study(bottleneck_config, tmp_path, plan=finished_run / "plan.json", cap=10)
    assert "The model passes" in text_of(tmp_path, "model")
    assert "no planning rounds" in text_of(tmp_path, "history")
    assert "had not arrived" in text_of(tmp_path, "answer")
    assert "up, down" in text_of(tmp_path, "advice")


def test_an_empty_plan(bottleneck_config, tmp_path, text_of):
    study(bottleneck_config, tmp_path, share=0, planning_runs=2)
    assert "saved nothing" in text_of(tmp_path, "answer")
    assert "diverted nobody" in text_of(tmp_path, "advice")
    assert "timed no OD pair" in text_of(tmp_path, "model")


def test_no_traffic(bottleneck_config, tmp_path, text_of):
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path / "scenario")
    walker = '<routes><person id="p" depart="0"><walk edges="in"/></person></routes>'
    (scenario / "bottleneck.rou.xml").write_text(walker)
    out = study(scenario / bottleneck_config.name, tmp_path / "run", planning_runs=2)
    assert "nothing to save" in text_of(out, "answer")
    assert "no traffic to map" in text_of(out, "map")


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "summary.json",
        "plan.json",
        "validation.npz",
        "runs/guided-2/tripinfo.xml",
        "runs/selfish-1/census.json",
    ],
)
def test_a_missing_or_cut_file_is_named_and_the_old_page_kept(finished_run, tmp_path, name, cut):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    path = folder / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]) if cut else path.unlink()
    with pytest.raises(InputError, match=path.name):
        build_report(folder)
    assert (folder / "report.html").read_bytes() == (finished_run / "report.html").read_bytes()


def test_a_summary_without_criteria_has_them_worked_out_from_the_stored_arrays(amended, rows_of, text_of):
    folder = amended(validation=None)
    assert "each 10 minutes" in rows_of(folder, "criteria")[0]["Criterion"]
    assert "Where they disagree most" in text_of(folder, "model")
