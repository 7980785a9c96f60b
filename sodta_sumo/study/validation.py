"""The model beside SUMO on the scoring runs, which calibration never saw. The report draws the result."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from sodta_sumo.calibration.fitting import occupancy
from sodta_sumo.calibration.measurements import Measurements, gauge_matrix
from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.cells.streets import STEP, Streets
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.simulator import ModelRun
from sodta_sumo.files import FORMAT, replacing, write_json
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.problem import RoutingProblem
from sodta_sumo.optimize.routing.search import LinkCosts, price_paths

_ARMS, _STAGES = ("baseline", "guided"), ("uncalibrated", "calibrated")


def validate(folder: Path, seeds: Sequence[int]) -> dict[str, object]:
    """Write validation.npz and validation.json into a run folder; return the figures for its summary."""
    arrays: dict[str, Any] = {}
    seconds: dict[tuple[str, str], dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    if not (folder / "planning" / "models").exists():
        return {}
    compliant = [
        set(json.loads((folder / "runs" / f"guided-{seed}" / "census.json").read_bytes())["compliant"])
        for seed in seeds
    ]
    for arm in _ARMS:
        models = {
            stage: Forecast.load(folder / "planning" / "models" / f"{arm}-{stage}.npz") for stage in _STAGES
        }
        streets, clock = models["calibrated"].streets, models["calibrated"].clock
        seen = [
            ObservedRun.of(read_trajectories(folder / "runs" / f"{arm}-{seed}"), streets, clock)
            for seed in seeds
        ]
        measurements = Measurements.mean([each.measurements() for each in seen])
        arrays |= _by_edge(f"{arm}_sumo", streets, measurements.occupancy, measurements.flow)
        for stage, model in models.items():
            problem, choices = model.pose(GuidanceOptions())
            run = problem.simulate(choices)
            gauges = gauge_matrix(streets, run.outflow.sum(0)[: streets.gauges])
            held = occupancy(run, gauges, model.diagrams, clock.period_steps)
            arrays |= _by_edge(f"{arm}_{stage}", streets, held, run.outflow[:, : streets.gauges])
            for ends, time in _modelled_times(model, problem, choices, run).items():
                seconds[ends][arm][stage] = time
        arrays |= _adjoint_view(arm, models["calibrated"], problem, choices)
        for ends, (vehicles, time) in _measured_times(seen, compliant).items():
            if ends in seconds:
                seconds[ends][arm] |= {"sumo": time, "vehicles": vehicles}

    due = [trajectory.due for trajectory in seen[0].trajectories]
    demand_hours = max(max(due) - min(due), clock.period_seconds) / 3600
    geh = {arm: {stage: _geh_share(arrays, arm, stage, demand_hours) for stage in _STAGES} for arm in _ARMS}
    arrays["stretch"] = streets.edge_stretch
    with replacing(folder / "validation.npz") as partial, partial.open("wb") as stream:
        np.savez_compressed(stream, **{name: values.astype(np.float32) for name, values in arrays.items()})
    pairs = [{"origin": ends[0], "destination": ends[1], **arms} for ends, arms in seconds.items()]
    frame = {"begin": clock.begin, "period_seconds": clock.period_seconds, "demand_hours": demand_hours}
    content = {"format": FORMAT, **frame, "geh_below_5": geh, "edges": streets.edges, "pairs": pairs}
    write_json(folder / "validation.json", content)
    return {"geh_below_5": min(geh[arm]["calibrated"] for arm in _ARMS)}


def _on_edges(streets: Streets, by_cell: Floats, *, divide: bool) -> Floats:
    """Sum (periods, cells) over each stretch; give each of its edges the whole, or a part by its length."""
    cells = np.flatnonzero(streets.length[: by_cell.shape[1]] > 0)
    shape = (len(streets.buffer), by_cell.shape[1])
    total = np.asarray(
        coo_array((np.ones(len(cells)), (streets.stretch[cells], cells)), shape=shape) @ by_cell.T
    ).T
    length = np.maximum(streets.edge_length, 0.01)
    part = length / np.bincount(streets.edge_stretch, length)[streets.edge_stretch]
    return floats(total[:, streets.edge_stretch] * (part if divide else 1))


def _by_edge(name: str, streets: Streets, held: Floats, flow: Floats) -> dict[str, Floats]:
    return {
        f"{name}_occupancy": _on_edges(streets, held, divide=True),
        f"{name}_flow": _on_edges(streets, flow, divide=False),
        f"{name}_waiting": held[:, streets.turns :].sum(1),
    }


def _adjoint_view(arm: str, model: Forecast, problem: RoutingProblem, choices: Choices) -> dict[str, Floats]:
    streets, simulator = model.streets, problem.simulator(choices)
    gradient = simulator.gradient(problem.parameters, simulator.controls(choices.shares))
    cells, weight = streets.cells, model.others.links.sum(0) + 1e-3
    weight = weight / np.bincount(cells.link_from, weight)[cells.link_from]
    # A vehicle passes all of a stretch's body cells, and one of its turn cells.
    passed = gradient.run.outflow.sum(0) + 1e-3
    through = np.bincount(streets.stretch[: streets.turns], passed[: streets.turns], len(streets.buffer))
    passed = np.where(
        np.arange(cells.count) < streets.turns, passed / np.maximum(through[streets.stretch], 1e-3), 1
    )
    tolls = problem.external_time(gradient) * weight * passed[cells.link_from] * STEP
    by_cell = floats([np.bincount(cells.link_from, row, cells.count) for row in tolls])
    saved = -0.01 * (gradient.parameters.capacity * problem.parameters.capacity).sum(0) * STEP / 3600
    return {
        f"{arm}_external_seconds": _on_edges(streets, by_cell, divide=True),
        f"{arm}_capacity_hours": _on_edges(streets, saved[None], divide=True)[0],
    }


def _modelled_times(
    model: Forecast, problem: RoutingProblem, choices: Choices, run: ModelRun
) -> dict[tuple[str, str], float]:
    source = model.streets.cells.link_from
    steps = problem.crossing(run)
    link_costs = LinkCosts(
        floats(steps[:, source]),
        floats((steps - model.diagrams.borrowed)[:, source]),
        float(problem.period_steps),
    )
    vehicles = problem.pairs.vehicles[:, choices.pair] * choices.shares
    period, path = (np.ascontiguousarray(index) for index in np.nonzero(vehicles))
    start = problem.pairs.step_of(period, choices.pair[path], problem.period_steps)
    times, trips = price_paths(choices.paths, path, start, link_costs) * STEP, list(model.compliant.pairs)
    found: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for pair, time, weight in zip(choices.pair[path], times, vehicles[period, path], strict=True):
        found[trips[pair].origin, trips[pair].destination].append((time, weight))
    return {ends: round(fmean(*zip(*rows, strict=True)), 1) for ends, rows in found.items()}


def _measured_times(
    seen: Sequence[ObservedRun], compliant: Sequence[set[str]]
) -> dict[tuple[str, str], tuple[float, float]]:
    """By OD pair, the compliant vehicles in a run, and their mean time from when they were due."""
    times = defaultdict(list)
    for trajectory in (
        j for each, ids in zip(seen, compliant, strict=True) for j in each.trajectories if j.vehicle in ids
    ):
        times[trajectory.route[0], trajectory.route[-1]].append(trajectory.exits[-1] - trajectory.due)
    return {ends: (len(each) / len(seen), round(fmean(each), 1)) for ends, each in times.items()}


def _geh_share(arrays: dict[str, Floats], arm: str, stage: str, hours: float) -> float:
    """The share of the edges that SUMO's vehicles used on which the two hourly flows are within GEH 5."""
    ours, theirs = (arrays[f"{arm}_{source}_flow"].sum(0) / hours for source in (stage, "sumo"))
    used = theirs > 0
    return round(float(np.mean(2 * (ours - theirs)[used] ** 2 < 25 * (ours + theirs)[used])), 4)
