"""Plotly's figures as plain data. Its labels are a kind of HTML, so every text passes through `_plain`."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sodta_sumo.report.render.blocks import Chart
from sodta_sumo.report.render.colours import HEAT, INK

Trace = dict[str, Any]
Axis = dict[str, Any]
_LONGEST_TICK = 26  # characters


def chart(title: str, x: Axis, y: Axis, traces: Sequence[Trace], height: int = 280, **layout: Any) -> Chart:
    legend = any(trace.get("showlegend") for trace in traces)
    layout = {"xaxis": x, "yaxis": y, "height": height, "showlegend": legend, **layout}
    return {"title": title, "data": list(traces), "layout": layout}


def axis(title: str, *limits: float, **more: Any) -> Axis:
    """From zero, unless its two limits are given."""
    extent = {"range": [float(limit) for limit in limits]} if limits else {"rangemode": "tozero"}
    return {"title": {"text": _plain(title)}, **extent, **more}


def named_axis(names: Sequence[str], title: str = "", downwards: bool = True) -> Axis:
    """For rows numbered from 0. A name may have several lines."""
    short = [
        "<br>".join(_plain(x if len(x) <= _LONGEST_TICK else x[: _LONGEST_TICK - 1] + "…") for x in lines)
        for lines in (name.splitlines() for name in names)
    ]
    limits = (len(names) - 0.5, -0.5) if downwards else (-0.5, len(names) - 0.5)
    ticks = {"tickvals": list(range(len(names))), "ticktext": short}
    return axis(title, *limits, **ticks, showgrid=False, zeroline=False)


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid", **more: Any) -> Trace:
    style = {
        "color": colour,
        "dash": dash,
        "width": more.pop("width", 2),
        "shape": more.pop("shape", "linear"),
    }
    return _trace("scatter", name, x, y, {"mode": "lines", "line": style, **more})


def guide(name: str, x: ArrayLike, y: ArrayLike, dash: str = "solid") -> Trace:
    """A thin line to read other traces against."""
    return line(name, x, y, INK, dash, width=0.8, hoverinfo="skip")


def dots(
    name: str, x: ArrayLike, y: ArrayLike, colour: str, labels: Sequence[str] = (), **marker: Any
) -> Trace:
    style = {"color": colour, "size": 6, "opacity": 0.7, **marker}
    return _trace(
        "scatter", name, x, y, {"mode": "markers", "marker": style, "cliponaxis": False, **_hover(labels)}
    )


def bars(
    name: str, x: ArrayLike, y: ArrayLike, colour: str, labels: Sequence[str] = (), **more: Any
) -> Trace:
    return _trace("bar", name, x, y, {"marker": {"color": colour}, **_hover(labels), **more})


def heat(x: ArrayLike, y: ArrayLike, z: ArrayLike, top: float, unit: str, rows: Sequence[str]) -> Trace:
    """`z` is (rows, times), coloured from 0 to `top`. `x` and `y` are the cells' borders."""
    return {
        "type": "heatmap",
        "x": _values(x),
        "y": _values(y),
        "z": _values(z, 1 if top > 20 else 3),
        "zmin": 0,
        "zmax": float(top),
        "colorscale": [[index / (len(HEAT) - 1), colour] for index, colour in enumerate(HEAT)],
        "colorbar": {"thickness": 8, "xpad": 2, "outlinewidth": 0, "title": {"text": unit, "side": "right"}},
        "rows": [_plain(row) for row in rows],  # assets/charts.js repeats them for every time
        "hovertemplate": f"%{{text}}<br>%{{z}} {unit}<extra></extra>",
    }


def _trace(kind: str, name: str, x: ArrayLike, y: ArrayLike, more: Trace) -> Trace:
    return {
        "type": kind,
        "name": _plain(name),
        "showlegend": bool(name),
        "x": _values(x),
        "y": _values(y),
        **more,
    }


def _hover(labels: Sequence[str]) -> Trace:
    template = "%{hovertext}<br>%{x}, %{y}<extra></extra>"
    return {"hovertext": [_plain(label) for label in labels], "hovertemplate": template} if labels else {}


def _plain(text: str) -> str:
    return html.escape(text, quote=False)


def _values(values: ArrayLike, digits: int = 2) -> Any:
    """Lists for JSON, with null for NaN."""
    array = np.asarray(values, float).round(digits)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
