"""A sweep's figures: the saving against each option that was varied, with the others held fixed."""

from collections.abc import Iterator, Sequence
from typing import Any

from sodta_sumo.report.render.blocks import Chart, Figure
from sodta_sumo.report.render.charts import Axis, Trace, axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS

Point = dict[str, Any]  # a row of sweep.json
_OPTIONS = {  # that can be an axis: the figure's title, and the axis's
    "compliance": ("Time saved, by the share of drivers who are guided", "Compliance (% of vehicles)"),
    "follow": ("Time saved, by how often the advice is followed", "Advice followed (%)"),
    "max_sacrifice": ("Time saved, by the limit on a guided driver's sacrifice", "Limit (s)"),
}
_DASHES = {"open": "dash", "closed": "solid"}
_DAYS = {"": "The given day", "other_days_": "Other days"}


def setting(point: Point, without: str = "") -> str:
    """A point's options in words, leaving out one of them and those that are at their default."""
    words = {"compliance": f"{point['compliance']:.0%} compliance"}
    if point["scale"] != 1:
        words["scale"] = f"{point['scale']:g} times the demand"
    if point["follow"] != 1:
        words["follow"] = f"{point['follow']:.0%} of the advice followed"
    if point["max_sacrifice"] is not None:
        words["max_sacrifice"] = f"a sacrifice of at most {point['max_sacrifice']:g} s"
    return " and ".join(text for option, text in words.items() if option != without)


def curves(points: Sequence[Point]) -> Iterator[Figure]:
    varied = [option for option in _OPTIONS if len({point[option] for point in points}) > 1]
    for option in varied or ["compliance"] * bool(points):
        yield _savings(points, option)
    if "max_sacrifice" in varied:
        yield _trade_off(points)
    if measured := [point for point in points if point.get("way_to_full_control_percent") is not None]:
        yield _way_to_full_control(measured)


def _groups(points: Sequence[Point], option: str) -> dict[str, list[Point]]:
    """The points that differ only in `option` and in their mode, ascending, by their setting in words."""
    groups: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: (point[option] is None, point[option])):
        groups.setdefault(setting(point, option), []).append(point)
    curved = {name: group for name, group in groups.items() if group[0][option] != group[-1][option]}
    return curved or groups


def _x_axis(points: Sequence[Point], option: str) -> tuple[Axis, dict[float | None, float]]:
    """The axis, and where each of the option's values lies on it. "No limit" stands to the right."""
    title, values = _OPTIONS[option][1], {point[option] for point in points}
    if option != "max_sacrifice":
        return axis(title), {value: 100 * value for value in values}
    ordered = sorted(values, key=lambda value: (value is None, value))
    names = ["no limit" if value is None else f"{value:g}" for value in ordered]
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return axis(title, -0.3, len(names) - 0.7, **ticks, zeroline=False), {v: x for x, v in enumerate(ordered)}


def _savings(points: Sequence[Point], option: str) -> Figure:
    (x, places), panels = _x_axis(points, option), list[Chart]()
    days = {
        key: words
        for key, words in _DAYS.items()
        if any(p.get(f"{key}saving_percent") is not None for p in points)
    }
    for name, group in _groups(points, option).items():
        ends = [
            p.get(f"{day}{arm}saving_{end}") or 0
            for p in group
            for day in days
            for arm in ("", "selfish_")
            for end in ("percent", "low", "high")
        ]
        margin = 0.05 * (max(ends) - min(ends)) + 0.1
        y = axis("Saving (% of the time in traffic)", min(0, *ends) - margin, max(0, *ends) + margin)
        for day, words in days.items():
            selfish = list({p[option]: p for p in group}.values())  # the same in both modes
            traces = [_curve("Selfish", selfish, f"{day}selfish_saving", option, places, "solid")]
            for mode, chosen in _by_mode(group):
                traces.append(
                    _curve(f"Guided, {mode} loop", chosen, f"{day}saving", option, places, _DASHES[mode])
                )
            title = f"{words}, with {name}" if name else words
            panels.append(chart(title, x, y, [trace for trace in traces if trace["x"]], height=340))
    caption = (
        "Saved by all drivers together. Bars are 95% intervals. Selfish means that the same drivers use an "
        "ordinary navigation app instead. The open loop fixes its advice in advance; "
        "the closed loop revises it."
    )
    if len(days) > 1:
        caption += (
            " Planning knew the given day, but never saw the others: they are the better guide to real use."
        )
    return Figure(_OPTIONS[option][0], caption, panels)


def _by_mode(points: Sequence[Point]) -> Iterator[tuple[str, list[Point]]]:
    for mode in _DASHES:
        if chosen := [point for point in points if point["mode"] == mode]:
            yield mode, chosen


def _curve(
    name: str, points: Sequence[Point], key: str, option: str, places: dict[float | None, float], dash: str
) -> Trace:
    points = [point for point in points if point.get(f"{key}_percent") is not None]
    y, colour = (
        [point[f"{key}_percent"] for point in points],
        ARM_COLOURS["selfish" if "selfish" in key else "guided"],
    )
    reach = [
        0 if p[f"{key}_high"] is None else round(p[f"{key}_high"] - mean, 2)
        for p, mean in zip(points, y, strict=True)
    ]
    bars = {"array": reach, "visible": any(reach), "color": colour, "thickness": 1.2}
    return line(
        name, [places[point[option]] for point in points], y, colour, dash, mode="lines+markers", error_y=bars
    )


def _trade_off(points: Sequence[Point]) -> Figure:
    panels = []
    for name, group in _groups(points, "max_sacrifice").items():
        traces = []
        for mode, chosen in _by_mode(group):
            x, y = ([point[key] for point in chosen] for key in ("compliant_seconds_saved", "saving_percent"))
            limits = [
                "no limit" if p["max_sacrifice"] is None else f"{p['max_sacrifice']:g} s" for p in chosen
            ]
            style = {
                "mode": "lines+markers+text",
                "text": limits,
                "textposition": "top center",
                "cliponaxis": False,
            }
            traces.append(
                line(f"{mode.capitalize()} loop", x, y, ARM_COLOURS["guided"], _DASHES[mode]) | style
            )
        axes = axis("Saved by a guided driver (s per trip)"), axis("Saved by all drivers (%)")
        panels.append(chart(f"With {name}", *axes, traces, height=340))
    caption = (
        "Each point is one limit on how much slower an advised route may be than the driver's own best. "
        "Further right is better for the guided drivers, and higher is better for everybody."
    )
    return Figure("Fairness against the saving", caption, panels)


def _way_to_full_control(points: Sequence[Point]) -> Figure:
    panels, (x, places) = [], _x_axis(points, "compliance")
    for name, group in _groups(points, "compliance").items():
        traces = [
            line(
                f"{mode.capitalize()} loop",
                [0, *(places[point["compliance"]] for point in chosen)],
                [0, *(point["way_to_full_control_percent"] for point in chosen)],
                ARM_COLOURS["guided"],
                _DASHES[mode],
                mode="lines+markers",
            )
            for mode, chosen in _by_mode(group)
        ]
        panels.append(chart(name and f"With {name}", x, axis("Share of the way (%)"), traces, height=340))
    caption = (
        "0% is the traffic once all drivers have learnt their own best routes. "
        "100% is what guidance reaches when every driver is guided."
    )
    return Figure("The way from equilibrium to full control", caption, panels)
