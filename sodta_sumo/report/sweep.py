"""The page of a sweep: the saving against compliance, with the selfish arm beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sodta_sumo.files import read_json, write_text
from sodta_sumo.report.render.blocks import Block, Chart, Column, Figure, Section, Table, Text
from sodta_sumo.report.render.charts import Trace, axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS, ARMS
from sodta_sumo.report.render.html import render
from sodta_sumo.report.render.tables import write_table

Point = dict[str, Any]  # a row of sweep.json

_COLUMNS = {
    "mode": Column("Loop"),
    "scale": Column("Demand scale", "g"),
    "compliance": Column("Compliance", ".0%"),
    **{f"{arm}_hours": Column(f"{arm.title()} (vehicle-hours)", ",.1f") for arm in ARMS},
    "saving_percent": Column("Saving (%)", ".1f"),
    "saving_low": Column("From (%)", ".1f"),
    "saving_high": Column("To (%)", ".1f"),
    "selfish_saving_percent": Column("Selfish saving (%)", ".1f"),
    "folder": Column("Run folder"),
}


def build_sweep_page(folder: Path) -> Path:
    sweep = read_json(folder / "sweep.json")
    done = [point for point in sweep["points"] if point["error"] is None]
    rows = [[point[key] for key in _COLUMNS] for point in done]
    caption = "Means over the seeds. Each run folder holds a full report."
    table = Table("points", "Every point", caption, list(_COLUMNS.values()), rows)
    write_table(folder / "tables", table)
    blocks: list[Block] = [Text(_answer(done), "lead"), _curves(done), table] if done else []
    blocks += [Text(f"{p['folder']} failed: {p['error']}", "warning") for p in sweep["points"] if p["error"]]
    blocks += [Text(note) for note in sweep["notes"]]
    seeds = f"Scored in SUMO on seeds that planning never saw: {', '.join(map(str, sweep['seeds']))}"
    sections = [Section("curve", "The saving against compliance", blocks)]
    write_text(folder / "report.html", render(f"Sweep of {sweep['scenario']}", seeds, sections))
    return folder / "report.html"


def _answer(points: Sequence[Point]) -> str:
    best = max(points, key=lambda point: point["saving_percent"])
    if best["saving_percent"] <= 0:
        return "Guidance saves no time at any point."
    demand = "" if best["scale"] == 1 else f" and {best['scale']:g} times the demand"
    where = f"with {best['compliance']:.0%} compliance{demand}, in the {best['mode']} loop"
    if best["saving_low"] is None:
        doubt = "One seed gives no interval, so this may be chance."
    else:
        doubt = f"Its 95% interval, {best['saving_low']:.1f} to {best['saving_high']:.1f}%, "
        doubt += "lies above zero." if best["saving_low"] > 0 else "holds zero, so this may be chance."
    return f"The largest saving is {best['saving_percent']:.1f}%, {where}. {doubt}"


def _curves(points: Sequence[Point]) -> Figure:
    scales = list(dict.fromkeys(point["scale"] for point in points))
    panels = [_panel([point for point in points if point["scale"] == scale]) for scale in scales]
    caption = (
        "Time saved by all drivers together, against the baseline. Bars are paired 95% intervals. "
        "In the selfish arm, the same drivers carry SUMO's rerouting device."
    )
    return Figure("Time saved", caption, panels, columns=min(len(panels), 2))


def _panel(points: Sequence[Point]) -> Chart:
    selfish = list({point["compliance"]: point for point in points}.values())  # the same in both modes
    traces = [_curve("Selfish", selfish, "selfish_saving", ARM_COLOURS["selfish"], "solid")]
    for mode, dash in (("open", "dash"), ("closed", "solid")):
        if chosen := [point for point in points if point["mode"] == mode]:
            traces.append(_curve(f"Guided, {mode} loop", chosen, "saving", ARM_COLOURS["guided"], dash))
    title = "" if points[0]["scale"] == 1 else f"{points[0]['scale']:g} times the demand"
    x, y = axis("Compliance (% of vehicles)"), axis("Saving (% of vehicle-hours)")
    return chart(title or "The scenario's own demand", x, y, traces, height=380)


def _curve(name: str, points: Sequence[Point], key: str, colour: str, dash: str) -> Trace:
    x, y = [100 * point["compliance"] for point in points], [point[f"{key}_percent"] for point in points]
    reach = [
        point[f"{key}_high"] - mean
        for point, mean in zip(points, y, strict=True)
        if point[f"{key}_high"] is not None
    ]
    bars = {
        "array": [round(half, 2) for half in reach],
        "visible": bool(reach),
        "color": colour,
        "thickness": 1.2,
    }
    return line(name, x, y, colour, dash, mode="lines+markers", error_y=bars)
