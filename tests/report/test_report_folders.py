"""Folders that lack something still get a page which says so; damaged ones are refused by name."""

import shutil

import pytest

from sodta_sumo import Compliance, InputError, StudyOptions, build_report, run_study

NEEDED_FILES = [
    "summary.json",
    "plan.json",
    "validation.npz",
    "runs/guided-2/tripinfo.xml",
    "runs/selfish-1/census.json",
]
ONE_WALKER = '<routes><person id="p" depart="0"><walk edges="in"/></person></routes>'


def study(config, out, share=0.3, **options):
    """Run a study on one seed and no other day, and return its folder."""
    small = StudyOptions(compliance=Compliance(share=share), seeds=(7,), days=0, jobs=1, **options)
    return run_study(config, out, small).folder


def remove(file):
    file.unlink()


def cut_in_half(file):
    content = file.read_bytes()
    file.write_bytes(content[: len(content) // 2])


def test_a_moved_folder_gives_the_same_page(finished_run, tmp_path):
    unneeded = shutil.ignore_patterns("report.html", "tables", "planning", "forecast.npz")
    moved = shutil.copytree(finished_run, tmp_path / "moved", ignore=unneeded)
    assert build_report(moved).read_bytes() == (finished_run / "report.html").read_bytes()


def test_a_saved_plan_that_was_cut_short(finished_run, bottleneck_config, tmp_path, text_of):
    folder = study(bottleneck_config, tmp_path, plan=finished_run / "plan.json", cap=10)
    assert "Measured in the traffic simulator" in text_of(folder)
    assert "The model passes" in text_of(folder, "model")
    assert "no planning rounds" in text_of(folder, "history")
    assert "had not arrived" in text_of(folder, "answer")
    assert "up, down" in text_of(folder, "advice")


def test_an_empty_plan(bottleneck_config, tmp_path, text_of):
    folder = study(bottleneck_config, tmp_path, share=0, planning_runs=2)
    assert "saved nothing" in text_of(folder, "answer")
    assert "diverted nobody" in text_of(folder, "advice")
    assert "timed no OD pair" in text_of(folder, "model")


def test_no_traffic(bottleneck_config, tmp_path, text_of):
    scenario = shutil.copytree(bottleneck_config.parent, tmp_path / "scenario")
    (scenario / "bottleneck.rou.xml").write_text(ONE_WALKER)

    folder = study(scenario / bottleneck_config.name, tmp_path / "run", planning_runs=2)

    assert "nothing to save" in text_of(folder, "answer")
    assert "no traffic to map" in text_of(folder, "map")


@pytest.mark.parametrize("damage", [remove, cut_in_half])
@pytest.mark.parametrize("name", NEEDED_FILES)
def test_a_missing_or_cut_file_is_named_and_the_old_page_kept(finished_run, tmp_path, name, damage):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    damage(folder / name)

    with pytest.raises(InputError, match=(folder / name).name):
        build_report(folder)

    assert (folder / "report.html").read_bytes() == (finished_run / "report.html").read_bytes()
