"""One limited step in the model, from a plan to a better one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.pricing import prices_of
from sodta_sumo.guidance.translation import plan_from
from sodta_sumo.optimize.routing.assign import assign, assign_from_quickest
from sodta_sumo.optimize.routing.objective import StepOptions
from sodta_sumo.planning.tuning import TUNING

_SECONDS_PER_HOUR = 3600


@dataclass(frozen=True)
class StepRecord:
    """What summary.json says about a step. The names of the fields are its keys."""

    promised_hours: float  # what the model expects the step to save
    moved_percent: float  # of the compliant vehicles
    paths: int  # that the optimizer chose among
    stiffness_seconds: float  # the proximal weight
    stop: str  # why the descent ended
    costs: list[float]  # vehicle-hours in the model, with the charge for moving, by iteration


def take_step(
    forecast: Forecast, options: GuidanceOptions, proximal_weight: float, radius: float, *, is_first: bool
) -> tuple[Plan, StepRecord]:
    """Return the next plan, with its prices, and a record of the step.

    Args:
        forecast: The model, with the compliant traffic on the routes of the present plan.
        options: The limits on detours.
        proximal_weight: Seconds that a path must gain before all of a pair's drivers move to it.
        radius: The most vehicle-hours that the model is trusted to save in this step.
        is_first: Whether no step has been tried yet. This one may then begin at the quickest routes.
    """
    problem, choices = forecast.pose(options)
    improve = assign_from_quickest if is_first else assign
    result = improve(problem, choices, step_options(options, proximal_weight, radius))

    vehicles = problem.pairs.vehicles
    trips = list(forecast.compliant.pairs)
    plan = plan_from(trips, vehicles, result.choices, forecast.streets, forecast.clock)
    prices = prices_of(replace(forecast, compliant=plan), options)
    restricted = frozenset((route[0], route[-1]) for route in forecast.routes)

    hours_by_iteration = np.array(result.costs) * STEP / _SECONDS_PER_HOUR
    record = StepRecord(
        promised_hours=result.saved * STEP / _SECONDS_PER_HOUR,
        moved_percent=100 * result.choices.moved_from(choices, vehicles) / float(vehicles.sum()),
        paths=result.choices.paths.rows,
        stiffness_seconds=proximal_weight,
        stop=str(result.stop),
        costs=hours_by_iteration.round(2).tolist(),
    )
    return replace(plan, prices=prices, restricted=restricted), record


def step_options(options: GuidanceOptions, proximal_weight: float, radius: float = math.inf) -> StepOptions:
    """Return the limits of a step in the optimizer's unit of time. The arguments are those of `take_step`."""
    max_sacrifice = math.inf if options.max_sacrifice is None else options.max_sacrifice
    return StepOptions(
        proximal_weight=proximal_weight / STEP,
        minimum_gain=TUNING.minimum_gain / STEP,
        toll_error=TUNING.toll_error,
        radius=radius * _SECONDS_PER_HOUR / STEP,
        toll_weight=1.0 if options.adjoint else 0.0,
        max_sacrifice=max_sacrifice / STEP,
    )
