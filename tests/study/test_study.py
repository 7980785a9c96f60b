import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest

from sodta_sumo import Compliance, InputError, ScenarioOptions, StudyOptions, open_run, run_study

REFEREE = Path(__file__).parents[3] / "shared" / "referee.py"


def stamps(folder, pattern="**/*"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern) if path.name != ".lock"}


def test_guidance_around_a_bottleneck_saves_time(finished_run, bottleneck_config):
    run = open_run(finished_run)
    assert (run.vehicle_hours["guided"] < 0.9 * run.vehicle_hours["baseline"]).all()
    assert run.interval[0] < run.saving_percent < run.interval[1]
    assert set(run.summary["planning_seeds"]).isdisjoint(run.seeds)
    assert 0 < run.summary["planning_sumo_runs"] <= 4
    assert run.summary["model_hours"]["guided"] < run.summary["model_hours"]["baseline"]
    assert 0 <= run.summary["geh_below_5"] <= 1
    assert (run.valid, run.other_days_saving_percent, run.summary["other_days"]) == (True, None, None)
    assert (finished_run / "report.html").exists()
    assert {path.name for path in (finished_run / "planning").iterdir()} == {
        "models",
        "planned.json",
        "runs.zip",
    }
    assert len(list(bottleneck_config.parent.iterdir())) == 3  # nothing was written beside the scenario


@pytest.mark.skipif(not REFEREE.exists(), reason="the referee is not beside this checkout")
def test_the_referee_agrees(finished_run, bottleneck_config, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def referee(*arguments):
        command = [sys.executable, REFEREE, bottleneck_config, tmp_path, *arguments]
        return subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True)

    audit = json.loads(referee("audit", "--run", finished_run))
    assert audit["faults"] == []
    assert audit["rerouted"] > 10
    assert sorted(referee("ids").split()) == sorted((finished_run / "compliant.txt").read_text().split())
    selfish = open_run(finished_run).vehicle_hours["selfish"]
    assert json.loads(referee("device", "--seeds", "1", "2"))["hours"] == pytest.approx(selfish, abs=0.05)


def test_plain_sumo_replays_a_moved_run_folder(finished_run, plain_hours, tmp_path):
    moved = shutil.copytree(finished_run, tmp_path / "moved")
    guided = open_run(moved).vehicle_hours["guided"][0]
    assert plain_hours(moved / "replay.sumocfg") == pytest.approx(guided, rel=0.1)


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_with_nobody_complying_all_arms_are_equal(bottleneck_config, tmp_path, mode):
    options = StudyOptions(compliance=Compliance(share=0), mode=mode, seeds=[5], days=0, planning_runs=2)
    run = run_study(bottleneck_config, tmp_path, options)
    assert run.vehicle_hours["guided"] == run.vehicle_hours["baseline"] == run.vehicle_hours["selfish"]
    assert (run.saving_percent, run.interval) == (0, None)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_after_ctrl_c_and_a_kill_the_same_command_ends_with_the_same_totals(
    study_command, finished_run, wait_until, tmp_path
):
    command, kept = [*study_command, "--out", tmp_path], {}
    for number, status in ((signal.SIGINT, 1), (signal.SIGKILL, -signal.SIGKILL)):
        study = psutil.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: len(stamps(tmp_path, "planning/*/result.json")) > len(kept))  # noqa: B023
        wait_until(study.children)
        children = study.children(recursive=True)
        study.send_signal(number)
        assert study.wait() == status
        wait_until(lambda: not any(map(is_alive, children)))  # noqa: B023
        assert not (tmp_path / "summary.json").exists()
        kept = {path: path.read_bytes() for path in tmp_path.glob("planning/*/result.json")}
    subprocess.run(command, check=True, capture_output=True)
    with zipfile.ZipFile(
        tmp_path / "planning" / "runs.zip"
    ) as packed:  # a result holds its time on the clock
        assert all(packed.read(f"{path.parent.name}/result.json") == kept[path] for path in kept)
    assert open_run(tmp_path).summary["vehicle_hours"] == open_run(finished_run).summary["vehicle_hours"]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_finished_run_is_left_alone(study_command, finished_run):
    before = stamps(finished_run)
    again = subprocess.run(
        [*study_command, "--out", finished_run], capture_output=True, text=True, check=True
    )
    assert f"{open_run(finished_run).saving_percent:.1f}%" in again.stdout
    other = subprocess.run(
        [*study_command, "--out", finished_run, "--scale", "1.1"], capture_output=True, text=True, check=False
    )
    assert other.returncode == 2
    assert "--overwrite" in other.stderr
    assert stamps(finished_run) == before


def test_a_saved_plan_is_scored_on_other_demand_for_vehicle_types(finished_run, bottleneck_config, tmp_path):
    options = StudyOptions(
        plan=finished_run / "plan.json",
        compliance=Compliance(types=["van"]),
        mode="open",
        seeds=[9],
        days=0,
        scenario=ScenarioOptions(end=401),
    )
    run = run_study(bottleneck_config, tmp_path, options)
    assert run.summary["planning_sumo_runs"] == 0
    assert run.saving_percent > 5
    assert (tmp_path / "compliant.txt").read_text().split() == [f"v{i}" for i in range(0, 161, 4)]


def test_listed_vehicles_that_were_not_guided_are_named(finished_run, bottleneck_config, tmp_path):
    options = StudyOptions(
        plan=finished_run / "plan.json",
        compliance=Compliance(ids=["v0", "v239"]),
        mode="open",
        seeds=[9],
        days=0,
        scenario=ScenarioOptions(end=60),
    )
    notes = run_study(bottleneck_config, tmp_path, options).summary["notes"]
    assert any("Not guided: 1 of the listed vehicles, such as 'v239'" in note for note in notes)


def test_listed_ids_in_the_gui_give_the_result_of_their_share(finished_run, study_command, screen, tmp_path):
    flags = ["--plan", finished_run / "plan.json", "--compliant-ids", finished_run / "compliant.txt", "--gui"]
    subprocess.run(
        [*study_command[:5], *flags, "--mode=open", "--seeds=2", "--days=0", "--out", tmp_path],
        env=screen,
        check=True,
    )
    for arm, hours in open_run(tmp_path).vehicle_hours.items():
        assert hours[0] == open_run(finished_run).vehicle_hours[arm][1]


def test_a_saved_plan_must_suit_the_network_and_the_seeds(finished_run, bottleneck_config, tmp_path):
    plan, seen = finished_run / "plan.json", open_run(finished_run).summary["planning_seeds"]
    with pytest.raises(InputError, match=r"plan\.json: uses the edge '\w+', which corridor does not have"):
        run_study("corridor", tmp_path / "out", StudyOptions(plan=plan))
    with pytest.raises(InputError, match=f"planned on seed {seen[0]}"):
        run_study(bottleneck_config, tmp_path / "out", StudyOptions(plan=plan, seeds=seen))
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="would be cleared"):
        run_study(bottleneck_config, finished_run, StudyOptions(plan=plan, overwrite=True))
