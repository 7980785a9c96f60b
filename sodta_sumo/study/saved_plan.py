"""Read a plan that the user saved from an earlier study, to score it in place of a new one."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError, option
from sodta_sumo.files import read_json
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.planning.planned import FORECAST, PLAN, Planned
from sodta_sumo.study.request import Request
from sodta_sumo.study.signs import fault_in_saved_signs


def read_saved_plan(scenario: Scenario, request: Request, out: Path) -> Planned | None:
    """Return the plan that the user gave, if any, once it is known to suit this scenario and these seeds."""
    path = request.saved_plan
    if path is None:
        return None
    if path.resolve() == out / PLAN or path.resolve().is_relative_to(out / "points"):
        raise InputError(
            f"{path}: would be cleared with the results in {out}. Choose another {option('out')}."
        )

    plan = _for_these_drivers(Plan.load(path), path, request.planning.recruit)
    fault = fault_in_saved_signs(plan, request.planning, scenario)
    if fault:
        raise InputError(f"{path}: {fault}")
    _check_edges(plan.edges(), path, scenario)

    summary = path.with_name("summary.json")
    planning_seeds = read_json(summary).get("planning_seeds", []) if summary.exists() else []
    seen = sorted(set(planning_seeds).intersection(request.scoring.seeds))
    if seen:
        raise InputError(
            f"{path}: was planned on seed {seen[0]}, which would flatter it. Choose other {option('seeds')}."
        )

    forecast = Forecast.load(path.with_name(FORECAST)) if path.with_name(FORECAST).exists() else None
    if request.planning.mode == "closed" and forecast is None:
        raise InputError(
            f"{path}: {option('mode', 'closed')} needs the run's {FORECAST} beside it. "
            f"Or use {option('mode', 'open')}."
        )
    if request.planning.mode == "closed" and forecast is not None:  # a plan without routes names no edge
        _check_edges(forecast.streets.edges, path.with_name(FORECAST), scenario)
    return Planned(
        plan=plan,
        forecast=forecast,
        seeds=planning_seeds,
        sumo_runs=0,
        model_hours=None,
        rounds=[],
        verdict="A saved plan was scored, with no planning.",
    )


def _check_edges(edges: Iterable[str], path: Path, scenario: Scenario) -> None:
    """Refuse a file that names these edges, unless the scenario has them all."""
    unknown = sorted(set(edges).difference(read_roads(scenario.net_file).edges))
    if unknown:
        raise InputError(f"{path}: uses the edge '{unknown[0]}', which {scenario.name} does not have.")


def _for_these_drivers(plan: Plan, path: Path, budget: float | None) -> Plan:
    """Return a saved plan with its rule for recruiting if the study has that budget, and else without one."""
    if budget is None:
        return replace(plan, recruits=None)
    if plan.recruits is None:
        raise InputError(f"{path}: recruits nobody, so {option('recruit')} needs a new plan.")
    if plan.recruits.budget != budget:
        raise InputError(
            f"{path}: was made with {option('recruit', plan.recruits.budget)}, "
            f"so {option('recruit', budget)} needs a new plan."
        )
    return plan
