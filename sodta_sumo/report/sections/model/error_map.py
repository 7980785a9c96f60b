"""The map of the model's errors, and of what it says of the cost to others and the worth of capacity.

The model joins a chain of edges into one stretch. Each edge shows the figure of its whole stretch, which is
the figure that the tables and the charts give.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.geh import GOOD_GEH, signed_geh
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.model_check import ModelCheck
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.units import HOUR, MINUTE
from sodta_sumo.report.render.blocks import Map, Packed
from sodta_sumo.report.render.colours import MAP_DIVERGING
from sodta_sumo.report.sections.maps.frames import WHOLE_RUN, Frames
from sodta_sumo.report.sections.maps.layers import Scale, layer, view
from sodta_sumo.report.sections.maps.marks import incident_marks, street_labels

_GEH_SCALE = Scale.fixed(MAP_DIVERGING, [times * GOOD_GEH for times in (-2, -1, -0.5, 0.5, 1, 2)])
_WHOLE_STRETCH = "Each edge shows the figure of the whole stretch of road that it is part of."
_TRACE = 1e-9  # vehicles; it keeps a mean defined where the model has none


class _Figures(NamedTuple):
    """One arm's figures. Each is (frames, edges), and NaN where there is no traffic."""

    time_error: Floats  # vehicle-minutes, the model's minus SUMO's
    flow_error: Floats  # GEH, with the sign of that difference
    cost_to_others: Floats  # s
    worth_of_capacity: Floats  # vehicle-minutes; of the whole run alone


def model_map(data: RunData, check: ModelCheck) -> Map:
    """Return the map of the model, with a pane for the baseline and one for the guided arm."""
    frames = Frames.of(data)
    figures = [_figures(data, check, frames, arm) for arm in BEFORE_AND_AFTER]
    worst_streets = (data.summary.get("validation") or {}).get("worst_streets", ())
    return Map(
        name="model",
        title="The model on the map",
        views=[_time_view(figures), _flow_view(figures), _cost_view(figures), _capacity_view(figures)],
        marks=list(incident_marks(data, frames)),
        labels=street_labels(data.geometry, [street["edge"] for street in worst_streets]),
    )


def _figures(data: RunData, check: ModelCheck, frames: Frames, arm: str) -> _Figures:
    def by_frame(by_period: Floats) -> Floats:
        return frames.summed(data.in_periods(by_period))

    def hourly_flow(source: str) -> Floats:
        # A frame alone is too short for GEH, which would show only the signals' cycles.
        smoothed = uniform_filter1d(check.flow(arm, source), check.window_periods, axis=0)
        flows = floats(by_frame(smoothed) / frames.seconds * HOUR)
        flows[WHOLE_RUN] = check.hourly_flow(arm, source)
        return flows

    modelled_flow = check.flow(arm, "calibrated")
    seen_in_sumo = by_frame(check.occupancy(arm, "sumo") + check.flow(arm, "sumo")) > 1e-6
    used = seen_in_sumo | (by_frame(modelled_flow) > 0.5)

    extra_vehicles = check.of_whole_stretch(check.occupancy(arm, "calibrated") - check.occupancy(arm, "sumo"))
    time_error = by_frame(extra_vehicles) * check.period_seconds / MINUTE
    # The model's traffic may outlast the frames, which end with SUMO's last vehicle.
    extra_hours = check.edge_hours(arm, "calibrated") - check.edge_hours(arm, "sumo")
    time_error[WHOLE_RUN] = check.of_whole_stretch(extra_hours) * HOUR / MINUTE
    flow_error = signed_geh(hourly_flow("calibrated"), hourly_flow("sumo"))

    weight = modelled_flow + _TRACE
    weighted_cost = by_frame(check.of_whole_stretch(check.external_seconds(arm)) * weight)
    mean_cost = weighted_cost / np.maximum(by_frame(weight), _TRACE)
    worth = check.of_whole_stretch(check.capacity_hours(arm)) * HOUR / MINUTE

    return _Figures(
        time_error=np.where(used, time_error, np.nan),
        flow_error=np.where(used, flow_error, np.nan),
        cost_to_others=np.where(used, mean_cost, np.nan),
        worth_of_capacity=np.where(used[:1], worth, np.nan),
    )


def _layers(by_arm: list[Floats], unit: str, scale: Scale, decimals: int = 1) -> list[Packed]:
    return [
        layer(arm.capitalize(), unit, values, scale, decimals)
        for arm, values in zip(BEFORE_AND_AFTER, by_arm, strict=True)
    ]


def _time_view(figures: list[_Figures]) -> Packed:
    errors = [arm.time_error for arm in figures]
    explanation = (
        f"Time spent, calibrated model minus SUMO. Purple is a queue that the model misses. {_WHOLE_STRETCH}"
    )
    layers = _layers(errors, "vehicle-minutes", Scale.diverging(errors, least=10))
    return view("Model error: time", explanation, layers)


def _flow_view(figures: list[_Figures]) -> Packed:
    explanation = (
        f"GEH of the calibrated model against SUMO, over ten minutes or more; under {GOOD_GEH:g} is good. "
        "It is negative where the model has too few vehicles."
    )
    return view(
        "Model error: flow", explanation, _layers([arm.flow_error for arm in figures], "GEH", _GEH_SCALE)
    )


def _cost_view(figures: list[_Figures]) -> Packed:
    costs = [arm.cost_to_others for arm in figures]
    explanation = (
        f"The mean delay that one more vehicle causes all the others, in the model. {_WHOLE_STRETCH}"
    )
    return view("Cost to others", explanation, _layers(costs, "seconds", Scale.rising(costs, least=10)))


def _capacity_view(figures: list[_Figures]) -> Packed:
    worth = [arm.worth_of_capacity for arm in figures]
    explanation = (
        f"The time that 1% more capacity would save over the whole run, in the model. {_WHOLE_STRETCH}"
    )
    layers = _layers(worth, "vehicle-minutes", Scale.rising(worth, least=1), decimals=2)
    return view("Worth of capacity", explanation, layers, timed=False)
