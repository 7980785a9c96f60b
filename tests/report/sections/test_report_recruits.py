"""The section on whom to recruit, against the run folder's own files."""

import json
import shutil
from statistics import fmean

import pytest

from sodta_sumo import build_report
from sodta_sumo.simulation.outputs.trips import read_trips

OWN = "Each gains (minutes)"
OTHERS = "Each saves everybody else (hours)"


def test_each_group_is_told_in_words(recruits_run, rows_of, street_names):
    first, second = rows_of(recruits_run, "recruit")

    assert first["Who"] == (
        f"Drivers who start in the west (within 150 m of a point near {street_names['in']}), "
        f"usually pass {street_names['neck']} eastbound, and set out from minute 0 to 2."
    )
    assert second["Who"].startswith("Drivers who end in the east (within 150 m of a point near edge out)")
    assert f"is to turn left into {street_names['=up']}" in first["Asked to"]
    assert (first["Usual edge"], first["From (s)"], first["To (s)"]) == ("neck", "0.0", "120.0")


def test_the_groups_figures_add_up_to_what_sumo_measured(recruits_run, rows_of, summary_of):
    rows = rows_of(recruits_run, "recruit")
    summary = summary_of(recruits_run)
    hours = summary["vehicle_hours"]
    before, after = (read_trips(recruits_run / "runs" / f"{arm}-1") for arm in ("baseline", "guided"))
    due_first = [f"v{number}" for number in range(48)]

    assert [float(row["Drivers"]) for row in rows] == [48, 48]
    assert summary["compliant"] == 96
    own_minutes = fmean(before[name].seconds - after[name].seconds for name in due_first) / 60
    assert float(rows[0][OWN]) == pytest.approx(own_minutes, abs=1e-3)
    in_all = sum(float(row["Drivers"]) * (float(row[OWN]) / 60 + float(row[OTHERS])) for row in rows)
    assert in_all == pytest.approx(hours["baseline"][0] - hours["guided"][0], abs=0.01)
    assert float(rows[0][OTHERS]) == pytest.approx(3 * float(rows[1][OTHERS]), abs=1e-3)


def test_the_curve_tells_the_models_lines_from_sumos_point(recruits_run, charts_of, summary_of):
    [chart] = charts_of(recruits_run, "recruits")
    saving = summary_of(recruits_run)["saving_percent"]["mean"]

    assert [(trace["name"], trace["x"], trace["y"]) for trace in chart["data"]] == [
        ("Recruited (model)", [0, 20, 40], [0, 30, 45]),
        ("Random drivers (model)", [0, 50], [0, 35]),
        ("Recruited, given day (SUMO)", [40], [round(saving, 2)]),
    ]


def test_an_invalid_study_shows_its_groups_but_no_gain(
    recruits_run, tmp_path, summary_of, rows_of, charts_of
):
    folder = shutil.copytree(recruits_run, tmp_path / "run")
    (folder / "summary.json").write_text(json.dumps(summary_of(folder) | {"valid": False}))
    build_report(folder)

    assert [(row[OWN], row[OTHERS]) for row in rows_of(folder, "recruit")] == [("", "")] * 2
    assert charts_of(folder, "recruits") == []
    assert not (folder / "tables" / "recruit_curve.csv").exists()


def test_a_rule_without_groups_says_so(recruits_run, tmp_path, text_of, rows_of):
    folder = shutil.copytree(recruits_run, tmp_path / "run")
    plan = json.loads((folder / "plan.json").read_bytes())
    (folder / "plan.json").write_text(json.dumps(plan | {"recruits": {"budget": 0.1, "groups": []}}))
    build_report(folder)

    assert "No group of drivers was found" in text_of(folder, "recruits")
    assert rows_of(folder, "recruit") == []


def test_a_study_with_random_drivers_has_no_such_section(finished_run, text_of):
    assert "Whom to recruit" not in text_of(finished_run)
    assert not (finished_run / "tables" / "recruit.csv").exists()
