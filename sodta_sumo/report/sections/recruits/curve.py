"""The saving against the share that is guided: the model's curves, with SUMO's points on them."""

from statistics import fmean

from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.render.blocks import Block, Column, Figure, Row, absent, file_only
from sodta_sumo.report.render.charts import Trace, axis, chart, dots, line
from sodta_sumo.report.render.colours import ARM_COLOURS, INK, RECRUITED

_HEIGHT = 340  # pixels
_HEADINGS = ("Curve", "Vehicles guided (%)", "Saving (%)")
_CAPTION = (
    "The lines are the model's, for the usual day, with a mark for each group as it was added. "
    "Only the black points were measured in SUMO; their bars are 95% intervals. "
    "A sweep measures both lines."
)


def curve_blocks(data: RunData) -> list[Block]:
    """Return the figure of a valid study that chose its own recruits, and the table behind it."""
    recruiting = data.summary["recruiting"]
    if not recruiting["chosen"]:
        return [absent("The recruits are those of a saved plan, whose own report has their curve.")]

    traces = [
        _modelled("Recruited (model)", recruiting["chosen"], RECRUITED, "solid"),
        _modelled("Random drivers (model)", recruiting["random"], ARM_COLOURS["guided"], "dash"),
        _measured("Recruited, given day (SUMO)", recruiting["share"], data.summary, "circle"),
    ]
    other_days = data.valid_result("other_days")
    if other_days:
        traces.append(
            _measured(
                "Recruited, other days (SUMO)", recruiting["other_days_share"], other_days, "diamond-open"
            )
        )

    panel = chart("", axis("Vehicles guided (%)"), axis("Saving (% of the time in traffic)"), traces, _HEIGHT)
    rows: list[Row] = [
        [trace["name"], share, saving]
        for trace in traces
        for share, saving in zip(trace["x"], trace["y"], strict=True)
    ]
    return [
        Figure("The saving by the share that is recruited", _CAPTION, [panel]),
        file_only("recruit_curve", [Column(heading) for heading in _HEADINGS], rows),
    ]


def _modelled(name: str, points: list[Stored], colour: str, dash: str) -> Trace:
    """Return one of the model's curves. With nobody guided, nothing is saved."""
    shares = [0, *(100 * point["share"] for point in points)]
    savings = [0, *(point["saving_percent"] for point in points)]
    return line(name, shares, savings, colour, dash, mode="lines+markers")


def _measured(name: str, shares: list[float], result: Stored, symbol: str) -> Trace:
    """Return the point of some scoring runs, in which these shares were recruited."""
    saving = result["saving_percent"]
    point = dots(name, [100 * fmean(shares)], [saving["mean"]], INK, size=10, symbol=symbol, opacity=1)
    if saving["ci95"] is None:
        return point

    low, high = saving["ci95"]
    above = round(high - saving["mean"], 2)
    below = round(saving["mean"] - low, 2)
    return point | {
        "error_y": {"array": [above], "arrayminus": [below], "symmetric": False, "thickness": 1.2}
    }
