import json

from sodta_sumo import build_report

FAILURE = "<img src=x onerror=window.harmed=1>"


def point(mode, share, saving, error=None):
    hours = {"baseline_hours": 100, "selfish_hours": 98, "guided_hours": 100 - saving}
    guided = {"saving_percent": saving, "saving_low": saving - 1.5, "saving_high": saving + 1.5}
    selfish = {"selfish_saving_percent": 2, "selfish_saving_low": 1, "selfish_saving_high": 3}
    where = {"mode": mode, "scale": 1, "compliance": share, "folder": f"points/{mode}-{share}"}
    return where | hours | guided | selfish | {"error": error}


def test_the_page_draws_each_curve_with_its_intervals_and_names_failures(visit, tmp_path):
    points = [point("open", 0.1, 3), point("closed", 0.1, 4), point("open", 0.5, 7)]
    points.append(point("closed", 0.5, 99, error=FAILURE))
    sweep = {"format": 1, "scenario": "town", "seeds": [1, 2], "notes": [], "points": points}
    (tmp_path / "sweep.json").write_text(json.dumps(sweep))
    build_report(tmp_path)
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
