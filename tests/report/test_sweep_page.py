import json

import pytest
from lxml import html

from sodta_sumo import InputError, build_report

FAILURE = "<img src=x onerror=window.harmed=1>"


def point(mode, share, saving, error=None, **more):
    hours = {"baseline_hours": 100, "selfish_hours": 98, "guided_hours": 100 - saving}
    guided = {"saving_percent": saving, "saving_low": saving - 1.5, "saving_high": saving + 1.5}
    selfish = {"selfish_saving_percent": 2, "selfish_saving_low": 1, "selfish_saving_high": 3}
    where = {"mode": mode, "scale": 1, "compliance": share, "folder": f"points/{mode}-{share}"}
    return where | hours | guided | selfish | {"error": error} | more


def sweep_of(folder, points):
    sweep = {"format": 1, "scenario": "town", "seeds": [1, 2], "notes": [], "points": points}
    (folder / "sweep.json").write_text(json.dumps(sweep))
    charts = html.fromstring(build_report(folder).read_bytes()).xpath("//*[@class='panel']/script/text()")
    return [json.loads(chart) for chart in charts]


def test_the_page_draws_each_curve_with_its_intervals_and_names_failures(visit, tmp_path):
    points = [point("open", 0.1, 3), point("closed", 0.1, 4), point("open", 0.5, 7)]
    points.append(point("closed", 0.5, 99, error=FAILURE))
    sweep_of(tmp_path, points)
    page = visit(tmp_path)
    curves = page.locator(".js-plotly-plot").evaluate(
        "p => p.data.map(t => [t.name, t.x, t.y, t.error_y.array])"
    )
    assert curves == [
        ["Selfish", [10, 50], [2, 2], [1, 1]],
        ["Guided, open loop", [10, 50], [3, 7], [1.5, 1.5]],
        ["Guided, closed loop", [10], [4], [1.5]],
    ]
    assert "The largest saving is 7.0%, with 50% compliance" in page.inner_text("body")
    assert f"points/closed-0.5 failed: {FAILURE}" in page.inner_text("body")


def test_an_invalid_point_is_named_and_never_drawn(tmp_path, text_of, rows_of):
    invalid = point("open", 0.5, 48.7, valid=False, doubts=["Vehicles vanished."])
    (chart,) = sweep_of(tmp_path, [point("open", 0.1, 3, locked_runs=1), invalid])
    assert [trace["x"] for trace in chart["data"]] == [[10], [10]]
    text = text_of(tmp_path)
    assert "48.7" not in text
    assert "points/open-0.5 has no result" in text
    assert "points/open-0.5: Vehicles vanished." in text
    assert "points/open-0.1: gridlock in 1 guided run." in text
    assert len(rows_of(tmp_path, "points")) == len(rows_of(tmp_path, "hours")) == 1
    assert sweep_of(tmp_path, [invalid]) == []
    assert "No point of this sweep has a result" in text_of(tmp_path)


def test_the_option_that_varies_is_the_axis_on_both_kinds_of_day(tmp_path, text_of):
    other_days = {
        f"other_days_saving_{key}": value for key, value in (("percent", 4), ("low", 3), ("high", 5))
    }
    given, other = sweep_of(tmp_path, [point("open", 0.3, 10 * f, follow=f, **other_days) for f in (1, 0.7)])
    assert given["layout"]["xaxis"]["title"]["text"] == "Advice followed (%)"
    assert [(each["data"][-1]["x"], each["data"][-1]["y"]) for each in (given, other)] == [
        ([70, 100], [7, 10]),
        ([70, 100], [4, 4]),
    ]
    assert "On other days that guidance saved 4.0%" in text_of(tmp_path)


def test_limits_on_sacrifice_draw_the_trade_off(tmp_path):
    limits = {None: (9, -20), 0: (2, 15), 60: (6, 5)}
    points = [
        point("open", 0.3, saving, max_sacrifice=limit, compliant_seconds_saved=seconds)
        for limit, (saving, seconds) in limits.items()
    ]
    by_limit, trade_off = sweep_of(tmp_path, points)
    assert by_limit["layout"]["xaxis"]["ticktext"] == ["0", "60", "no limit"]
    (curve,) = trade_off["data"]
    assert (curve["x"], curve["y"], curve["text"]) == ([15, 5, -20], [2, 6, 9], ["0 s", "60 s", "no limit"])


def test_the_way_to_full_control_starts_at_the_equilibrium(tmp_path):
    points = [
        point("open", share, way / 10, way_to_full_control_percent=way)
        for share, way in ((0.3, 60), (1, 100))
    ]
    (curve,) = sweep_of(tmp_path, points)[-1]["data"]
    assert (curve["x"], curve["y"]) == ([0, 30, 100], [0, 60, 100])


def test_a_point_that_lacks_its_figures_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        sweep_of(tmp_path, [{"error": None}])
