"""A sweep's figures: the saving and the lead against each option that was varied, with the others fixed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sodta_sumo.report.render.blocks import Chart, Figure
from sodta_sumo.report.render.charts import Axis, Trace, axis, chart, line
from sodta_sumo.report.render.colours import ARM_COLOURS, RECRUITED
from sodta_sumo.report.sections.sweep.points import Point, setting


class _Option(NamedTuple):
    """An option that can be a figure's x axis."""

    in_words: str
    axis_title: str


class _Measure(NamedTuple):
    """What a figure's y axis shows. Its keys in sweep.json end in _percent, _low and _high."""

    title: str
    axis_title: str
    caption: str
    guided_key: str
    selfish_key: str | None = None


class _XAxis(NamedTuple):
    axis: Axis
    position: Callable[[Point], float]


class _Drivers(NamedTuple):
    """How the curves of one kind of drivers are named and drawn."""

    suffix: str
    guided_colour: str
    selfish_dash: str


class _Series(NamedTuple):
    """The points of one curve: those of one mode, and with either random or recruited drivers."""

    name: str  # such as "open loop, recruited"
    points: list[Point]
    colour: str
    dash: str


_OPTIONS = {
    "compliance": _Option("the share of drivers who are offered guidance", "Compliance (% of vehicles)"),
    "signs": _Option("the number of signs", "Signs (at most)"),
    "follow": _Option("how often the advice is followed", "Advice followed (%)"),
    "max_sacrifice": _Option("the limit on a guided driver's sacrifice", "Limit (s)"),
}
_SAVING = _Measure(
    title="Time saved",
    axis_title="Saving (% of the time in traffic)",
    caption=(
        "Saved by all drivers together. Bars are 95% intervals. Selfish means that the same drivers use an "
        "ordinary navigation app instead. The open loop fixes its advice in advance; "
        "the closed loop revises it."
    ),
    guided_key="saving",
    selfish_key="selfish_saving",
)
_LEAD = _Measure(
    title="The lead over an ordinary app",
    axis_title="Lead (points)",
    caption="Guidance's saving minus the app's, run by run. Where a 95% bar crosses zero, no lead is proven.",
    guided_key="lead",
)
_DAYS = {"": "The given day", "other_days_": "Other days"}  # by the prefix of their keys
_DASHES = {"open": "dash", "closed": "solid"}
_DRIVERS = {
    "random": _Drivers("", ARM_COLOURS["guided"], "solid"),
    "recruited": _Drivers(", recruited", RECRUITED, "dot"),
}
_HEIGHT = 340  # pixels


def sweep_figures(points: Sequence[Point]) -> Iterator[Figure]:
    """Yield the figures for the points that have a result."""
    if not points:
        return

    varied = [option for option in _OPTIONS if len({point[option] for point in points}) > 1]
    for option in varied or ["compliance"]:
        yield _figure(points, option, _SAVING)
        if _with_figure(points, "lead_percent"):
            yield _figure(points, option, _LEAD)

    if "max_sacrifice" in varied:
        yield _trade_off(points)

    settled = _with_figure(points, "way_to_full_control_percent")
    if settled:
        yield _way_to_full_control(settled)


def _with_figure(points: Sequence[Point], key: str) -> list[Point]:
    return [point for point in points if point.get(key) is not None]


def _ascending(value: float | None) -> float:
    """Return an option's place in ascending order. None, which is no limit, comes last."""
    return float("inf") if value is None else value


def _groups(points: Sequence[Point], option: str) -> dict[str, list[Point]]:
    """Return the points that differ only in `option` and in their mode, ascending, by their setting in words.

    Groups with a single value of the option make no curve, and are left out if any other does.
    """
    groups = defaultdict(list)
    for point in sorted(points, key=lambda point: _ascending(point[option])):
        groups[setting(point, without=option)].append(point)

    curves = {name: group for name, group in groups.items() if group[0][option] != group[-1][option]}
    return curves or groups


def _by_drivers(points: Sequence[Point]) -> Iterator[tuple[_Drivers, list[Point]]]:
    for kind, drivers in _DRIVERS.items():
        of_kind = [point for point in points if point["drivers"] == kind]
        if of_kind:
            yield drivers, of_kind


def _series(points: Sequence[Point]) -> Iterator[_Series]:
    for drivers, of_kind in _by_drivers(points):
        for mode, dash in _DASHES.items():
            of_mode = [point for point in of_kind if point["mode"] == mode]
            if of_mode:
                yield _Series(f"{mode} loop{drivers.suffix}", of_mode, drivers.guided_colour, dash)


def _x_axis(points: Sequence[Point], option: str) -> _XAxis:
    """Return an option's axis. Shares are in percent; limits are evenly spaced, with "no limit" last."""
    title = _OPTIONS[option].axis_title
    if option == "signs":
        counts = sorted({point[option] for point in points})
        return _XAxis(axis(title, tickvals=counts), lambda point: point[option])
    if option != "max_sacrifice":
        return _XAxis(axis(title), lambda point: 100 * point[option])

    limits = sorted({point[option] for point in points}, key=_ascending)
    names = [_limit_in_words(limit) for limit in limits]
    margin = 0.3  # of the space between two limits
    ticks = list(range(len(limits)))
    spaced = axis(title, -margin, ticks[-1] + margin, tickvals=ticks, ticktext=names, zeroline=False)
    return _XAxis(spaced, lambda point: limits.index(point[option]))


def _limit_in_words(limit: float | None, unit: str = "") -> str:
    return "no limit" if limit is None else f"{limit:g}{unit}"


def _y_axis(points: Sequence[Point], measure: _Measure) -> Axis:
    """Return one scale for the given day and the other days, which holds zero and every interval."""
    names = [name for name in (measure.guided_key, measure.selfish_key) if name]
    keys = [f"{day}{name}_{part}" for day in _DAYS for name in names for part in ("percent", "low", "high")]
    values = [0, *(point.get(key) or 0 for point in points for key in keys)]
    margin = 0.05 * (max(values) - min(values)) + 0.1
    return axis(measure.axis_title, min(values) - margin, max(values) + margin)


def _figure(points: Sequence[Point], option: str, measure: _Measure) -> Figure:
    """Return a measure against an option, with a panel for each kind of day and other setting."""
    x = _x_axis(points, option)
    days = [day for day in _DAYS if _with_figure(points, f"{day}{measure.guided_key}_percent")]

    panels = []
    for name, group in _groups(points, option).items():
        for day in days:
            title = f"{_DAYS[day]}, with {name}" if name else _DAYS[day]
            curves = _curves(group, option, measure, day, x)
            if curves:
                panels.append(chart(title, x.axis, _y_axis(group, measure), curves, _HEIGHT))

    caption = measure.caption
    if option == "compliance" and any(point["recruit"] for point in points):
        caption += " Recruited drivers stand at the most that could be recruited; all others are random."
    if len(days) > 1:
        caption += " Planning never saw the other days: they are the better guide to real use."
    return Figure(f"{measure.title}, by {_OPTIONS[option].in_words}", caption, panels)


def _curves(group: Sequence[Point], option: str, measure: _Measure, day: str, x: _XAxis) -> list[Trace]:
    curves = []
    if measure.selfish_key:
        key = day + measure.selfish_key
        for drivers, of_kind in _by_drivers(group):
            # The selfish arm is the same in both modes, so one point serves for each value of the option.
            one_each = list({point[option]: point for point in of_kind}.values())
            name = f"Selfish{drivers.suffix}"
            curves.append(_curve(name, one_each, key, x, ARM_COLOURS["selfish"], drivers.selfish_dash))
    for series in _series(group):
        name = f"Guided, {series.name}"
        curves.append(_curve(name, series.points, day + measure.guided_key, x, series.colour, series.dash))
    return [curve for curve in curves if curve["x"]]


def _curve(name: str, points: Sequence[Point], key: str, x: _XAxis, colour: str, dash: str) -> Trace:
    """Return a line through the points that have a figure, each with a bar for its interval."""
    points = _with_figure(points, f"{key}_percent")

    def reach(end: str) -> list[float]:
        return [_distance(point[f"{key}_percent"], point[f"{key}_{end}"]) for point in points]

    error_bars = {
        "array": reach("high"),
        "arrayminus": reach("low"),
        "symmetric": False,
        "visible": any(reach("high")),
        "color": colour,
        "thickness": 1.2,
    }
    positions = [x.position(point) for point in points]
    means = [point[f"{key}_percent"] for point in points]
    return line(name, positions, means, colour, dash, mode="lines+markers", error_y=error_bars)


def _distance(mean: float, end_of_interval: float | None) -> float:
    return 0 if end_of_interval is None else round(abs(end_of_interval - mean), 2)


def _trade_off(points: Sequence[Point]) -> Figure:
    panels = [_trade_off_chart(name, group) for name, group in _groups(points, "max_sacrifice").items()]
    caption = (
        "Each point is one limit on how much slower an advised route may be than the driver's own best. "
        "Further right is better for the guided drivers, and higher is better for everybody."
    )
    return Figure("Fairness against the saving", caption, panels)


def _trade_off_chart(name: str, group: Sequence[Point]) -> Chart:
    curves = []
    for series in _series(group):
        own_savings = [point["compliant_seconds_saved"] for point in series.points]
        savings = [point["saving_percent"] for point in series.points]
        labelled = {
            "mode": "lines+markers+text",
            "text": [_limit_in_words(point["max_sacrifice"], " s") for point in series.points],
            "textposition": "top center",
            "cliponaxis": False,
        }
        curve = line(series.name.capitalize(), own_savings, savings, series.colour, series.dash)
        curves.append(curve | labelled)

    x = axis("Saved by a guided driver (s per trip)")
    return chart(f"With {name}", x, axis("Saved by all drivers (%)"), curves, _HEIGHT)


def _way_to_full_control(points: Sequence[Point]) -> Figure:
    x = _x_axis(points, "compliance")
    panels = []
    for name, group in _groups(points, "compliance").items():
        curves = []
        for series in _series(group):
            # With nobody guided, the traffic is at its equilibrium.
            shares = [0, *(x.position(point) for point in series.points)]
            ways = [0, *(point["way_to_full_control_percent"] for point in series.points)]
            curve = line(series.name.capitalize(), shares, ways, series.colour, series.dash)
            curves.append(curve | {"mode": "lines+markers"})
        title = f"With {name}" if name else ""
        panels.append(chart(title, x.axis, axis("Share of the way (%)"), curves, _HEIGHT))

    caption = (
        "0% is the traffic once all drivers have learnt their own best routes. "
        "100% is what guidance reaches when every driver is guided."
    )
    return Figure("The way from equilibrium to full control", caption, panels)
