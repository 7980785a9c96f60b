"""The scoreboard, with a study and one of SUMO's tools on the bottleneck."""

import shutil
from argparse import ArgumentTypeError
from contextlib import closing

import pytest
import scoreboard
from kept_runs import KeepingRunner
from longest_delays import most_delayed
from variants import parse_variant

from sodta_sumo import StudyOptions
from sodta_sumo.study.request import resolve


def test_a_second_variant_repeats_no_unguided_or_device_run(
    bottleneck_config, finished_run, tmp_path, capsys
):
    plan = shutil.copy(finished_run / "plan.json", tmp_path)
    variants = ["--variants", f"plan={plan},mode=open", "duaIterate"]
    effort = ["--days=1", "--seeds=1", "--iterations=2"]

    status = scoreboard.main([str(bottleneck_config), *variants, *effort, f"--out={tmp_path / 'out'}"])

    assert status == 0
    [study] = tmp_path.glob("out/*/current/plan=*")
    tool = study.with_name("duaIterate")
    for run in ("baseline-day1", "selfish-day1"):
        # A run that was repeated would have a file of its own, and not a link to the kept one.
        assert (tool / "runs" / run / "tripinfo.xml").samefile(study / "runs" / run / "tripinfo.xml")

    _headings, _rule, *rows = capsys.readouterr().out.splitlines()
    study_row, tool_row = (row.strip("| ").split(" | ") for row in rows[:2])
    _case, variant, days, baseline, device, saving, *_ = tool_row
    assert (variant, days) == ("duaIterate", "1")
    assert [baseline, device] == study_row[3:5]
    assert float(saving) > 5


def test_the_most_delayed_drivers_are_those_at_the_end_of_the_queue(bottleneck, tmp_path):
    with closing(KeepingRunner(tmp_path, workers=1)) as runner:
        chosen = most_delayed(0.1, resolve(StudyOptions(), bottleneck), bottleneck, runner).ids

    assert len(chosen) == 24
    assert min(int(vehicle.removeprefix("v")) for vehicle in chosen) > 160


def test_the_words_of_a_variant_add_up():
    variant = parse_variant("more,observe=probes,compliance=0.1")

    options = variant.applied_to(StudyOptions(seeds=[4]))

    assert variant.uses_saved_plan
    assert options.scenario.scale == 1.15
    assert options.observe == "probes"
    assert options.compliance.share == 0.1
    assert options.seeds == (4,)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("duaiterate", "'duaiterate' is neither"),
        ("delayed=10", "not a share"),
        ("mode=ajar", "not 'ajar'"),
        ("duaIterate,observe=probes", "take only compliance and scale"),
        ("mix,street", "take only compliance and scale"),
    ],
)
def test_a_bad_variant_is_refused_before_anything_runs(name, complaint):
    with pytest.raises(ArgumentTypeError, match=complaint):
        parse_variant(name)
