"""The scripts in examples/, run as a user runs them, on the bottleneck."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import sodta_sumo

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(script, *arguments):
    command = [sys.executable, EXAMPLES / script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def figure_after(words, output):
    return float(re.search(rf"{words}:? +([\d.]+)", output)[1])


def test_the_study_prints_its_answer_and_a_saving(bottleneck_config, tmp_path):
    output = output_of("study.py", bottleneck_config, tmp_path)

    assert output.splitlines()[0] == sodta_sumo.open_run(tmp_path).summary["answer_sentence"]
    assert figure_after("guided", output) < 0.85 * figure_after("baseline", output)


def test_the_loop_repeats_the_studys_guided_run(bottleneck_config, finished_run):
    output = output_of("traci_loop.py", bottleneck_config, finished_run)

    first_seed_hours = sodta_sumo.open_run(finished_run).vehicle_hours["guided"][0]
    assert figure_after("took", output) == pytest.approx(first_seed_hours, abs=0.1)


def test_the_papers_network_comes_near_its_bound():
    output = output_of("paper_network.py")

    assert figure_after("lower bound", output) == 204
    assert 204 <= figure_after("guided", output) <= 207  # the paper's own result
