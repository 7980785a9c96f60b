"""Whole studies of the bottleneck: their results, their interruption, and saved plans."""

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
from sodta_sumo.guidance.plan import Plan, Strategy

REFEREE = Path(__file__).parents[3] / "shared" / "referee.py"  # an independent judge of a run folder


def modification_times(folder):
    """Return when each file and folder below this one was last changed."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.name != ".lock"}


def planning_results(out):
    """Return the result.json of each planning run that has finished, by its path in runs.zip."""
    results = out.glob("planning/*/result.json")
    return {f"{path.parent.name}/{path.name}": path.read_bytes() for path in results}


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def saved_plan_options(finished_run, compliance, end):
    """Return options that score a finished study's plan on a new seed, with departures until `end`."""
    return StudyOptions(
        plan=finished_run / "plan.json",
        compliance=compliance,
        mode="open",
        seeds=[9],
        days=0,
        scenario=ScenarioOptions(end=end),
    )


def test_guidance_around_a_bottleneck_saves_time(finished_run):
    run = open_run(finished_run)

    assert run.valid
    assert (run.vehicle_hours["guided"] < 0.9 * run.vehicle_hours["baseline"]).all()
    low, high = run.interval
    assert low < run.saving_percent < high
    assert run.other_days_saving_percent is None
    assert run.summary["other_days"] is None


def test_planning_keeps_to_its_budget_and_off_the_scoring_seeds(finished_run):
    run = open_run(finished_run)

    assert 0 < run.summary["planning_sumo_runs"] <= 4
    assert run.summary["planning_seeds"]
    assert set(run.summary["planning_seeds"]).isdisjoint(run.seeds)


def test_the_model_foresees_the_gain_and_most_flows(finished_run):
    summary = open_run(finished_run).summary

    assert summary["model_hours"]["guided"] < 0.9 * summary["model_hours"]["baseline"]
    assert 0.8 <= summary["geh_below_5"] <= 1


def test_a_study_leaves_a_report_and_packed_runs_and_nothing_beside_its_input(
    finished_run, bottleneck_config
):
    planning_files = {path.name for path in (finished_run / "planning").iterdir()}
    input_files = {path.name for path in bottleneck_config.parent.iterdir()}

    assert (finished_run / "report.html").exists()
    assert planning_files == {"models", "planned.json", "runs.zip"}
    assert input_files == {"bottleneck.sumocfg", "bottleneck.net.xml", "bottleneck.rou.xml"}


@pytest.mark.skipif(not REFEREE.exists(), reason="the referee is not beside this checkout")
def test_the_referee_agrees(finished_run, bottleneck_config, tmp_path):
    path_with_sumo = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def referee(*arguments):
        command = [sys.executable, REFEREE, bottleneck_config, tmp_path, *arguments]
        return subprocess.check_output(command, env=os.environ | {"PATH": path_with_sumo}, text=True)

    audit = json.loads(referee("audit", "--run", finished_run))
    assert audit["faults"] == []
    assert audit["rerouted"] > 10

    compliant = (finished_run / "compliant.txt").read_text().split()
    assert sorted(referee("ids").split()) == sorted(compliant)

    device = json.loads(referee("device", "--seeds", "1", "2"))
    assert device["hours"] == pytest.approx(open_run(finished_run).vehicle_hours["selfish"], abs=0.05)


def test_plain_sumo_replays_a_moved_run_folder(finished_run, plain_hours, tmp_path):
    moved = shutil.copytree(finished_run, tmp_path / "moved")
    hours = open_run(moved).vehicle_hours

    replayed = plain_hours(moved / "replay.sumocfg")

    assert replayed == pytest.approx(hours["guided"][0], rel=0.1)
    assert replayed < 0.9 * hours["baseline"][0]  # so the replay cannot be the unguided day


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_with_nobody_complying_all_arms_are_equal(bottleneck_config, tmp_path, mode):
    options = StudyOptions(compliance=Compliance(share=0), mode=mode, seeds=[5], days=0, planning_runs=2)

    run = run_study(bottleneck_config, tmp_path, options)

    [baseline] = run.vehicle_hours["baseline"]
    assert baseline > 0
    assert run.vehicle_hours["guided"].tolist() == [baseline]
    assert run.vehicle_hours["selfish"].tolist() == [baseline]
    assert run.saving_percent == 0
    assert run.interval is None


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_after_ctrl_c_and_a_kill_the_same_command_ends_with_the_same_totals(
    study_command, finished_run, wait_until, tmp_path
):
    command = [*study_command, "--out", tmp_path]

    def interrupt_after_one_more_run(signal_number):
        """Start the study, signal it while SUMO runs, and return its status once its children are gone."""
        runs_before = len(planning_results(tmp_path))
        study = psutil.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: len(planning_results(tmp_path)) > runs_before)
        wait_until(study.children)
        children = study.children(recursive=True)

        study.send_signal(signal_number)
        status = study.wait()
        wait_until(lambda: not any(map(is_alive, children)))
        assert not (tmp_path / "summary.json").exists()
        return status

    assert interrupt_after_one_more_run(signal.SIGINT) == 1
    assert interrupt_after_one_more_run(signal.SIGKILL) == -signal.SIGKILL
    finished_early = planning_results(tmp_path)

    subprocess.run(command, check=True, capture_output=True)

    # A result holds its time on the wall clock, so a repeated run would have other bytes.
    with zipfile.ZipFile(tmp_path / "planning" / "runs.zip") as packed:
        assert {name: packed.read(name) for name in finished_early} == finished_early
    assert open_run(tmp_path).summary["vehicle_hours"] == open_run(finished_run).summary["vehicle_hours"]


def test_a_finished_run_is_left_alone(study_command, finished_run):
    before = modification_times(finished_run)
    command = [*study_command, "--out", finished_run]

    same = subprocess.run(command, capture_output=True, text=True, check=True)
    other = subprocess.run([*command, "--scale", "1.1"], capture_output=True, text=True, check=False)

    assert f"{open_run(finished_run).saving_percent:.1f}%" in same.stdout
    assert other.returncode == 2
    assert "--overwrite" in other.stderr
    assert modification_times(finished_run) == before


def test_a_saved_plan_is_scored_on_other_demand_for_vehicle_types(finished_run, bottleneck_config, tmp_path):
    options = saved_plan_options(finished_run, Compliance(types=["van"]), end=401)

    run = run_study(bottleneck_config, tmp_path, options)

    vans_until_the_end = [f"v{number}" for number in range(0, 161, 4)]
    assert run.summary["planning_sumo_runs"] == 0
    assert run.saving_percent > 5
    assert (tmp_path / "compliant.txt").read_text().split() == vans_until_the_end


def test_listed_vehicles_that_were_not_guided_are_named(finished_run, bottleneck_config, tmp_path):
    options = saved_plan_options(finished_run, Compliance(ids=["v0", "v239"]), end=60)

    notes = run_study(bottleneck_config, tmp_path, options).summary["notes"]

    assert any("Not guided: 1 of the listed vehicles, such as 'v239'" in note for note in notes)


def test_listed_ids_in_the_gui_give_the_result_of_their_share(
    finished_run, bottleneck_config, screen, tmp_path
):
    command = [sys.executable, "-m", "sodta_sumo", "run", bottleneck_config, "--gui", "--out", tmp_path]
    command += ["--plan", finished_run / "plan.json", "--compliant-ids", finished_run / "compliant.txt"]
    command += ["--mode=open", "--seeds=2", "--days=0"]

    subprocess.run(command, env=screen, check=True)

    by_ids = open_run(tmp_path).vehicle_hours
    by_share = open_run(finished_run).vehicle_hours  # on the seeds 1 and 2
    for arm in ("baseline", "selfish", "guided"):
        assert by_ids[arm][0] == by_share[arm][1]


def test_a_saved_plan_must_suit_the_network(finished_run, tmp_path):
    options = StudyOptions(plan=finished_run / "plan.json")

    with pytest.raises(InputError, match=r"plan\.json: uses the edge '\w+', which corridor does not have"):
        run_study("corridor", tmp_path / "out", options)
    assert not (tmp_path / "out").exists()


def test_the_forecast_of_a_saved_plan_without_routes_must_suit_the_network(finished_run, tmp_path):
    Plan(strategy=Strategy.QUICKEST).save(tmp_path / "plan.json")
    shutil.copy(finished_run / "forecast.npz", tmp_path)

    with pytest.raises(InputError, match=r"forecast\.npz: uses the edge '\w+', which corridor does not have"):
        run_study("corridor", tmp_path / "out", StudyOptions(plan=tmp_path / "plan.json"))


def test_a_saved_plan_is_not_scored_on_its_planning_seeds(finished_run, bottleneck_config, tmp_path):
    seeds = open_run(finished_run).summary["planning_seeds"]
    options = StudyOptions(plan=finished_run / "plan.json", seeds=seeds)

    with pytest.raises(InputError, match=f"planned on seed {seeds[0]},"):
        run_study(bottleneck_config, tmp_path / "out", options)
    assert not (tmp_path / "out").exists()


def test_a_saved_plan_is_not_cleared_by_its_own_study(finished_run, bottleneck_config):
    options = StudyOptions(plan=finished_run / "plan.json", overwrite=True)

    with pytest.raises(InputError, match="would be cleared"):
        run_study(bottleneck_config, finished_run, options)
