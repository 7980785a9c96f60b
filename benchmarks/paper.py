"""Redraw the paper's results from live runs.

python benchmarks/paper.py --out DIR

It writes five figures and paper.json, and needs matplotlib (extra [bench]).
docs/internals/paper.md discusses them.
"""

import argparse
import json
import time
import timeit
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sodta_sumo import SolveOptions, solve_model
from sodta_sumo.ctm.simulator import Simulator
from sodta_sumo.models import Background, Model, Outcome, evaluate, load_model
from sodta_sumo.solve.evaluation import prepare

Results = dict[str, Any]

HOUR = 3600  # s
NEAR_THE_BOUND = 1.005  # a cost within half a percent of it
DELTA = 1e-6  # of a share, in the finite differences
FIGURE_HEIGHT = 3.6  # inches


def cost_by_iteration(figure: Figure) -> Results:
    """Draw how the cost falls on the synthetic network, with and without its incident."""
    results = {}
    for axes, name in zip(figure.subplots(1, 2), ("synthetic", "synthetic-incident"), strict=True):
        solution = solve_model(name)
        descents = [costs for _, costs in solution.costs]
        first = descents[0]
        best = min(descents, key=min)
        axes.plot(np.minimum.accumulate(best), label="the best start")
        axes.plot(np.minimum.accumulate(first), ".", label="from the usual shares")
        axes.axhline(solution.lower_bound, color="black", linestyle=":", label="LP bound")
        axes.set(title=name, xlabel="iteration", ylabel="least cost so far")
        axes.legend()

        near = np.flatnonzero(np.array(first) <= NEAR_THE_BOUND * solution.lower_bound)
        results[name] = {
            key: solution.summary[key] for key in ("initial_cost", "cost", "lower_bound", "starts")
        }
        results[name] |= {
            "cost_from_usual_shares": min(first),
            "iterations_to_half_a_percent": int(near[0]) if len(near) else None,
            "cost_by_splits": solve_model(name, options=SolveOptions(control="splits")).cost,
        }
    return results


def cost_by_compliance(figure: Figure) -> Results:
    """Draw the least cost with the incident against the share of vehicles that comply."""
    by_path = load_model("synthetic-incident")
    # What detectors show on a day without the incident. The first eight vehicles enter cell 2 at time 1.
    splits = {"2": {"3": [(0, 0.75), (2, 0.5)], "5": [(0, 0.25), (2, 0.5)]}, "3": {"4": 1}}
    measured = Background({"1": by_path.pairs["all"].flow}, splits, measured=True)
    models = {
        "others keep their paths": by_path,
        "others follow split ratios": replace(by_path, background=measured),
    }

    percent = list(range(0, 101, 10))
    axes = figure.subplots()
    results: Results = {"percent": percent}
    for (label, model), marker in zip(models.items(), "ox", strict=True):
        solutions = [solve_model(model, compliance=share / 100) for share in percent]
        results[label] = [round(solution.cost, 2) for solution in solutions]
        axes.plot(percent, results[label], marker=marker, label=label)
        if model is by_path:
            results["bound"] = [solution.lower_bound for solution in solutions]
            axes.plot(percent, results["bound"], "k:", label="LP bound, others keep their paths")
    axes.set(xlabel="compliant vehicles (%)", ylabel="cost", title="synthetic-incident")
    axes.legend()
    return results


def corridor_densities(figure: Figure) -> Results:
    """Draw the freeway's densities on a normal day, with the incident, and with rerouting."""
    model = load_model("i210")
    solution = solve_model(model)
    runs = {
        "normal": evaluate(replace(model, incidents=())),
        "incident": solution.before,
        "rerouted": solution.after,
    }
    panels = figure.subplots(1, 4, sharey=True)
    heat_maps(figure, panels[:3], {title: freeway(model, run) for title, run in runs.items()})
    change = freeway(model, solution.after) - freeway(model, solution.before)
    heat_maps(figure, panels[3:], {"rerouted less incident": change}, signed=True)
    hours = {title: run.cost / HOUR for title, run in runs.items()}
    return hours | {"bound": solution.lower_bound / HOUR}


def arterial_shares(figure: Figure) -> Results:
    """Draw the freeway's densities where diverted traffic may use only a part of the arterial."""
    model = load_model("i210")
    maps = {}
    results = {}
    for percent in (40, 50, 100):
        arterial = {
            name: replace(model.cells[name], diverted_share=percent / 100) for name in model.roads["arterial"]
        }
        narrowed = replace(model, cells={**model.cells, **arterial})
        solution = solve_model(narrowed, options=SolveOptions(starts=4))
        maps[f"{percent}% of the arterial"] = freeway(model, solution.after)
        results[str(percent)] = {
            "vehicle_hours": solution.cost / HOUR,
            "bound": solution.lower_bound / HOUR,
            "diverted": solution.after.outflow["off"].sum() * model.step,
        }
    heat_maps(figure, figure.subplots(1, 3, sharey=True), maps)
    return results


def gradient_times(figure: Figure) -> Results:
    """Draw the time for one gradient by the adjoint and by finite differences, on ever finer cells."""
    rows = [time_gradients(refined(load_model("i210"), pieces)) for pieces in (1, 2, 3, 4)]
    results = {key: [row[key] for row in rows] for key in rows[0]}
    axes = figure.subplots()
    for method in ("finite differences", "adjoint"):
        axes.semilogy(results["steps"], results[method], marker="o", label=method)
    axes.set(xlabel="steps in the hour", ylabel="processor seconds for one gradient", title="i210")
    axes.legend()
    return results


def time_gradients(model: Model) -> Results:
    """Return the processor seconds for the corridor's gradient by both methods, and how far they differ."""
    problem = prepare(model, None).problem
    objective = problem.objective()
    simulator = Simulator(problem.cells, problem.traffic, bin_steps=model.steps)
    shares = np.tile([0.8, 0.2], (model.steps, 1))
    cost, exact = objective(shares)
    differences = np.empty_like(shares)

    def one_run_for_each_share() -> None:
        for place in np.ndindex(shares.shape):
            moved = shares.copy()
            moved[place] += DELTA
            run = simulator.simulate(problem.parameters, problem.controls(moved))
            differences[place] = (run.vehicles.sum() - cost) / DELTA

    adjoint_seconds = timeit.repeat(lambda: objective(shares), timer=time.process_time, number=1, repeat=10)
    difference_seconds = timeit.timeit(one_run_for_each_share, timer=time.process_time, number=1)
    return {
        "steps": model.steps,
        "cells": len(model.cells),
        "adjoint": min(adjoint_seconds),
        "finite differences": difference_seconds,
        "largest disagreement": abs(differences - exact).max() / abs(exact).max(),
    }


def refined(model: Model, pieces: int) -> Model:
    """Return the same model with the step, and so each cell, cut into pieces."""
    parts = {name: [f"{name}/{piece}" for piece in range(pieces)] for name in model.cells}

    def cut(*names: str) -> list[str]:
        """Return the pieces of these names, in a row. An origin or a sink stays whole."""
        return [part for name in names for part in parts.get(name, [name])]

    cells = {}
    for name, cell in model.cells.items():
        cells |= dict.fromkeys(cut(name), replace(cell, length=cell.length / pieces))
    junctions = []
    for junction in model.junctions:
        incoming = [cut(name)[-1] for name in junction.incoming]
        outgoing = [cut(name)[0] for name in junction.outgoing]
        junctions.append(replace(junction, incoming=incoming, outgoing=outgoing))

    pairs = {}
    for name, pair in model.pairs.items():
        pairs[name] = replace(pair, paths={key: cut(*path) for key, path in pair.paths.items()})
    splits = {}
    for name, ratios in model.background.splits.items():
        splits[cut(name)[-1]] = {cut(way)[0]: ratio for way, ratio in ratios.items()}
    incidents = [replace(incident, cell=part) for incident in model.incidents for part in cut(incident.cell)]

    return replace(
        model,
        step=model.step / pieces,
        cells=cells,
        roads={name: cut(*road) for name, road in model.roads.items()},
        junctions=junctions,
        pairs=pairs,
        background=replace(model.background, splits=splits),
        incidents=incidents,
    )


def freeway(model: Model, run: Outcome) -> np.ndarray:
    """Return the density (steps, cells) on the freeway, as a share of the jam density."""
    names = [name for name in model.roads["freeway"] if name in model.cells]
    return np.column_stack([run.density[name] / model.cells[name].jam_density for name in names])


def heat_maps(figure: Figure, panels: Any, maps: dict[str, np.ndarray], signed: bool = False) -> None:
    """Draw each titled map (steps, cells) of an hour into its panel, with one colour bar for all."""
    colours = {"cmap": "RdBu_r", "vmin": -1} if signed else {"cmap": "inferno_r", "vmin": 0}
    for axes, (title, density) in zip(panels, maps.items(), strict=True):
        extent = (0.5, density.shape[1] + 0.5, 0, 60)
        image = axes.imshow(
            density, origin="lower", aspect="auto", interpolation="none", extent=extent, vmax=1, **colours
        )
        axes.set(title=title, xlabel="freeway cell", xticks=[1, 5, 10, 14])
    figure.axes[0].set_ylabel("minute")
    figure.colorbar(image, ax=list(panels), label="density / jam density")


def main() -> None:
    """Draw each figure into the output folder, and write the numbers behind all of them."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results", "paper"), help="the folder to write")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)

    results = {}
    widths = {
        cost_by_iteration: 9,
        cost_by_compliance: 6,
        corridor_densities: 12,
        arterial_shares: 9,
        gradient_times: 6,
    }
    for draw, width in widths.items():
        figure = Figure((width, FIGURE_HEIGHT), layout="constrained")
        results[draw.__name__] = draw(figure)
        figure.savefig(out / f"{draw.__name__.replace('_', '-')}.png", dpi=90)
        print(draw.__name__, json.dumps(results[draw.__name__]), flush=True)
    (out / "paper.json").write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
