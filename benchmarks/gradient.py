"""Time a cost with its gradient in sodta-sumo and in UNsim, each in a fresh process on the same cores.

python benchmarks/gradient.py [--json] [--parts unsim congested threads scaling compiling]

It needs the extra [bench]. docs/internals/speed.md describes the work and holds the results.
"""

import argparse
import importlib.util
import json
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
import zlib
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import psutil
from grid import Grid, Turn, Work, for_sodta_sumo, for_unsim

Figures = dict[str, Any]
CHECKPOINTS = (None, 1, 8, 30)  # steps between UNsim's checkpoints
LEAST_SIDE = 4  # a smaller grid has too few different paths for a pair
CONGESTED_FLOW = 0.48  # vehicles/s from each origin, which is nearly a street's capacity


def measure(build: Callable[[], Work], repeats: int, environment: dict[str, str]) -> Figures:
    """Time the work that `build` returns, after setting these environment variables."""
    os.environ.update(environment)
    work = build()
    began = time.process_time()
    gradient = np.asarray(work.gradient())
    first_call_seconds = time.process_time() - began
    size = float(abs(gradient).sum())
    if not 0 < size < np.inf:
        raise RuntimeError(f"The gradient's size is {size}, so its time would mean nothing.")

    seconds, cpu_seconds = median_times(work.gradient, repeats)
    peak = peak_mb()  # before UNsim compiles its forward run, which a gradient does not need
    cost = work.forward()
    forward_seconds, forward_cpu_seconds = median_times(work.forward, repeats)
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "forward_seconds": forward_seconds,
        "forward_cpu_seconds": forward_cpu_seconds,
        "first_call_cpu_seconds": first_call_seconds,
        "peak_mb": peak,
        "vehicle_hours": cost / 3600,
        "gradient_crc": zlib.crc32(gradient.tobytes()),
        "slopes": {turn: float(gradient[place]) for turn, place in work.place_of.items()},
        **work.facts,
    }


def median_times(function: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Return the median seconds of a call: by the clock, and of the processor over all threads."""
    wall = []
    processor = []
    for _ in range(repeats):
        wall_began = time.perf_counter()
        processor_began = time.process_time()
        function()
        wall.append(time.perf_counter() - wall_began)
        processor.append(time.process_time() - processor_began)
    return statistics.median(wall), statistics.median(processor)


def peak_mb() -> float:
    """Return the most memory that this process has held, in MB."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if sys.platform == "darwin":  # which counts in bytes, where the others count in kB
        return peak / 2**20
    return peak / 2**10


def in_fresh_process(build: Callable[[], Work], repeats: int, **environment: str) -> Figures:
    """Return the figures of `measure` from a new process, which has imported and compiled nothing yet."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, build, repeats, environment).result()


def beside_unsim(grid: Grid, repeats: int) -> Figures:
    """Time both tools on the same turning ratios. UNsim counts with the checkpoints that suit it best."""
    figures = in_fresh_process(partial(for_sodta_sumo, grid, by_paths=False), repeats)
    tried = {
        every: in_fresh_process(partial(for_unsim, grid, every), repeats, JAX_PLATFORMS="cpu")
        for every in CHECKPOINTS
    }
    figures |= agreement(grid, figures.pop("slopes"), tried[None]["slopes"])
    for every, found in tried.items():
        for key in ("seconds", "cpu_seconds", "peak_mb"):
            figures[f"unsim_checkpoints_{every}_{key}"] = found[key]

    measures = [key for key in tried[None] if key not in ("gradient_crc", "slopes")]
    best = {key: min(found[key] for found in tried.values()) for key in measures}
    figures |= {f"unsim_{key}": value for key, value in best.items()}
    return figures | {
        "times_faster": best["seconds"] / figures["seconds"],
        "times_less_cpu": best["cpu_seconds"] / figures["cpu_seconds"],
    }


def congested(grid: Grid, repeats: int) -> Figures:
    """Compare the tools as `beside_unsim` does, under more traffic than the grid can carry."""
    figures = beside_unsim(grid._replace(origin_flow=CONGESTED_FLOW), repeats)
    return {f"congested_{key}": value for key, value in figures.items()}


def agreement(grid: Grid, our_slopes: dict[Turn, float], unsim_slopes: dict[Turn, float]) -> Figures:
    """Return how well the two tools' derivatives for the turning ratios agree."""
    ratios = grid.turning_ratios()
    ours = along_simplex(our_slopes, ratios)
    unsim = along_simplex(unsim_slopes, ratios)
    return {
        "free_flow_vehicle_hours": grid.free_flow_hours(),
        "turns_compared": len(ours),
        "same_sign_share": float(np.mean(np.sign(ours) == np.sign(unsim))),
        "median_slope_over_unsim": float(np.median(ours / unsim)),
        "norm_over_unsim": float(np.linalg.norm(ours) / np.linalg.norm(unsim)),
        "correlation": float(np.corrcoef(ours, unsim)[0, 1]),
    }


def along_simplex(slopes: dict[Turn, float], ratios: dict[Turn, float]) -> np.ndarray:
    """Return the slope of moving a street's traffic to each of its turns, where it has several.

    A single ratio cannot grow alone without making vehicles, and the tools need not agree on what those cost.
    """
    street_mean = defaultdict(float)
    for turn, ratio in ratios.items():
        street_mean[turn[0]] += ratio * slopes[turn]
    return np.array([slopes[turn] - street_mean[turn[0]] for turn, ratio in ratios.items() if ratio < 1])


def threads(grid: Grid, repeats: int) -> Figures:
    """Time one thread against two, on the grid and on one that is four times as large."""
    figures = {}
    for name, sized_grid in {"paths": grid, "x4": grid._replace(blocks=4)}.items():
        build = partial(for_sodta_sumo, sized_grid)
        one = in_fresh_process(build, repeats, NUMBA_NUM_THREADS="1")
        two = in_fresh_process(build, repeats, NUMBA_NUM_THREADS="2")
        figures |= {
            f"{name}_one_thread_seconds": one["seconds"],
            f"{name}_two_threads_seconds": two["seconds"],
            f"{name}_two_threads_cpu_seconds": two["cpu_seconds"],
            f"{name}_two_threads_times_faster": one["seconds"] / two["seconds"],
            f"{name}_two_threads_same_bits": one["gradient_crc"] == two["gradient_crc"],
        }
    return figures


def scaling(grid: Grid, repeats: int) -> Figures:
    """Time larger networks, a longer horizon and other tapes, on one thread so that no waiting counts."""
    cases = {
        "base": partial(for_sodta_sumo, grid),
        "network_x10": partial(for_sodta_sumo, grid._replace(blocks=10)),
        "network_x10_tape_4_gb": partial(for_sodta_sumo, grid._replace(blocks=10), memory_mb=4096),
        "horizon_x10": partial(for_sodta_sumo, grid._replace(seconds=10 * grid.seconds)),
        "tape_32_mb": partial(for_sodta_sumo, grid, memory_mb=32),
    }
    figures = {}
    for name, build in cases.items():
        found = in_fresh_process(build, repeats, NUMBA_NUM_THREADS="1")
        figures[f"{name}_ns_per_slot_step"] = 1e9 * found["cpu_seconds"] / (found["slots"] * found["steps"])
        figures |= {f"{name}_{key}": found[key] for key in ("cpu_seconds", "peak_mb", "slots")}
    return figures


def compiling(grid: Grid, repeats: int) -> Figures:
    """Time a process that compiles into an empty cache against one that finds the kernels there."""
    with tempfile.TemporaryDirectory() as cache:
        build = partial(for_sodta_sumo, grid)
        cold = in_fresh_process(build, 1, NUMBA_CACHE_DIR=cache)
        warm = in_fresh_process(build, 1, NUMBA_CACHE_DIR=cache)
    return {"compile_cpu_seconds": cold["first_call_cpu_seconds"] - warm["first_call_cpu_seconds"]}


PARTS_WITH_UNSIM = {"unsim": beside_unsim, "congested": congested}
PARTS = {**PARTS_WITH_UNSIM, "threads": threads, "scaling": scaling, "compiling": compiling}


def parse_options() -> argparse.Namespace:
    """Return the command line's options, or exit with an error if they cannot be measured."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["unsim"], help="what to measure")
    parser.add_argument("--side", type=int, default=Grid().side, help="nodes along a side of the grid")
    parser.add_argument("--repeats", type=int, default=5, help="timed calls, of which the median counts")
    options = parser.parse_args()
    if options.side < LEAST_SIDE or options.repeats < 1:
        parser.error(f"--side must be at least {LEAST_SIDE}, and --repeats at least 1")
    has_unsim = all(importlib.util.find_spec(name) for name in ("unsim", "jax"))
    if PARTS_WITH_UNSIM.keys() & options.parts and not has_unsim:
        parser.error("UNsim or JAX is missing: pip install '.[bench]', or choose other --parts")
    return options


def main() -> None:
    """Measure the chosen parts, and print their figures."""
    options = parse_options()
    figures = {"cores": os.cpu_count(), "load_before": psutil.getloadavg()[0]}
    for part in options.parts:
        figures |= PARTS[part](Grid(side=options.side), options.repeats)

    if options.json:
        print(json.dumps(figures, indent=1))
    else:
        for key, value in figures.items():
            print(f"{key:52}{value:,.6g}")


if __name__ == "__main__":
    main()
