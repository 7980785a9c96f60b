"""The details at the end of a study's page."""

import json
import shutil
from statistics import fmean

import pytest

from sodta_sumo import build_report


def change_first_entry(file, key, **changes):
    content = json.loads(file.read_bytes())
    content[key][0] |= changes
    file.write_text(json.dumps(content))


def test_rejected_steps_and_failed_updates_are_drawn(awkward_run, tmp_path, charts_of):
    folder = shutil.copytree(awkward_run, tmp_path / "run")
    change_first_entry(folder / "summary.json", "rounds", kept=False)
    change_first_entry(folder / "runs" / "guided-1" / "control.json", "updates", status="failed")
    build_report(folder)

    names = {
        chart["title"]: {trace["name"] for trace in chart["data"]} for chart in charts_of(folder, "history")
    }

    assert "Rejected by SUMO" in names["In the model"] & names["In SUMO"]
    assert "Failed" in names["Time of each update"]


def test_planning_never_quotes_its_own_saving_as_confirmed(amended, text_of):
    folder = amended(verdict="SUMO confirmed the plan: its last planning runs saved 48.7%.")
    assert "48.7%" not in text_of(folder)
    assert "confirmed" not in text_of(folder)


def test_the_race_is_shown_with_its_winner(finished_run, summary_of, text_of, rows_of):
    summary = summary_of(finished_run)
    rows = rows_of(finished_run, "candidates")

    assert [(row["Candidate"], row["Result"]) for row in rows] == [("nothing", "lost"), ("plan", "won")]
    savings = [candidate["saving_percent"] for candidate in summary["candidates"]]
    assert [float(row["Saving in the race (%)"]) for row in rows] == pytest.approx(savings, abs=1e-3)
    assert "a route that was planned in advance" in text_of(finished_run, "answer")


def test_a_win_of_the_quickest_routes_claims_no_lead(amended, text_of):
    first_screen = text_of(amended(controller="quickest", answer_sentence="It saves."), "answer")

    assert "an ordinary app would do as well" in first_screen
    assert "points ahead" not in first_screen
    assert "points behind" not in first_screen


def test_a_summary_from_before_the_race_shows_none(amended, text_of):
    assert "The race" not in text_of(amended(without=["controller", "candidates"]))


def test_an_incident_is_told_with_its_time(awkward_run, text_of):
    assert "All lanes limited to 11 km/h from minute 2 to 5" in text_of(awkward_run, "caveats")


def test_the_gain_splits_into_parts_that_add_up(finished_run, amended, made_up, summary_of, text_of, rows_of):
    hours = summary_of(finished_run)["vehicle_hours"]
    settled = fmean(hours["baseline"])
    guided = fmean(hours["guided"])
    settling = made_up["learning"]["settling"] | {"vehicle_hours": [2 * settled, settled]}

    folder = amended(**made_up["learning"] | {"settling": settling})

    saved = [float(row["Saved (vehicle-hours)"]) for row in rows_of(folder, "gain_split")]
    assert saved == pytest.approx([settled, settled - guided, 2 * settled - guided], abs=1e-3)
    assert "from 40.0% to 2.0%" in text_of(folder, "learning")
    assert "After 1 day for others to adapt, guidance saved 48.7%" in text_of(folder, "answer")


def test_the_worst_count_comes_first_with_the_rows_that_gave_it(amended, made_up, text_of, rows_of):
    folder = amended(**made_up["counts"])
    shown = [(row["Site"], row["SUMO"], row["Source"], row["Read as"]) for row in rows_of(folder, "counts")]
    assert shown == [("bad", "50", "loops.xml, line 3", "100 cars"), ("good", "98", "", "")]
    assert "meets 50% of them" in text_of(folder, "counts")
