"""Time a cost with its gradient in sodta-sumo and in UNsim, each in a fresh process on the same cores.

python benchmarks/gradient.py [--json] [--scaling] [--without-unsim]

It needs the extra [bench]. docs/speed.md describes the work and holds the results.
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
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import psutil
from grid import Grid, Work, for_sodta_sumo, for_unsim

Figures = dict[str, Any]


def measure(build: Callable[[], Work], repeats: int, environment: dict[str, str]) -> Figures:
    os.environ.update(environment)
    work = build()
    began = time.process_time()
    size = float(abs(work.gradient()).sum())
    first = time.process_time() - began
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
        "first_call_cpu_seconds": first,
        "peak_mb": peak,
        "vehicle_hours": cost / 3600,
        "gradient_size": size,
        **work.facts,
    }


def median_times(function: Callable[[], object], repeats: int) -> tuple[float, float]:
    """By the clock, and of the processor over all threads."""
    wall, processor = [], []
    for _ in range(repeats):
        began = time.perf_counter(), time.process_time()
        function()
        wall.append(time.perf_counter() - began[0])
        processor.append(time.process_time() - began[1])
    return statistics.median(wall), statistics.median(processor)


def peak_mb() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_fresh_process(build: Callable[[], Work], repeats: int, **environment: str) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, build, repeats, environment).result()


def compare(options: argparse.Namespace) -> Figures:
    grid, load = Grid(side=options.side), psutil.getloadavg()[0]
    ours = partial(in_fresh_process, partial(for_sodta_sumo, grid), options.repeats)
    # The first process compiles into an empty cache. The second finds the kernels there, as a user's does.
    with tempfile.TemporaryDirectory() as cache:
        cold, figures = ours(NUMBA_CACHE_DIR=cache), ours(NUMBA_CACHE_DIR=cache)
    figures["compile_cpu_seconds"] = cold["first_call_cpu_seconds"] - figures["first_call_cpu_seconds"]
    figures["peak_mb_compiling"] = cold["peak_mb"]
    figures["gradient_over_forward"] = figures["seconds"] / figures["forward_seconds"]
    if not options.without_unsim:
        peer = in_fresh_process(partial(for_unsim, grid), options.repeats, JAX_PLATFORMS="cpu")
        peer["compile_cpu_seconds"] = peer["first_call_cpu_seconds"] - peer["cpu_seconds"]
        figures |= {f"unsim_{key}": value for key, value in peer.items()}
        figures["times_faster"] = peer["seconds"] / figures["seconds"]
        figures["memory_ratio"] = figures["peak_mb"] / peer["peak_mb"]
    if options.scaling:
        figures |= scaling(grid, options.repeats)
    return figures | {"cores": os.cpu_count(), "load_before": load}


def scaling(grid: Grid, repeats: int) -> Figures:
    cases = {
        "base": partial(for_sodta_sumo, grid),
        "network_x10": partial(for_sodta_sumo, grid._replace(blocks=10)),
        "network_x10_tape_4_gb": partial(for_sodta_sumo, grid._replace(blocks=10), memory_mb=4096),
        "horizon_x10": partial(for_sodta_sumo, grid._replace(seconds=10 * grid.seconds)),
        "tape_32_mb": partial(for_sodta_sumo, grid, memory_mb=32),
        "float64": partial(for_sodta_sumo, grid, exact=True),
    }
    figures = {}
    for name, build in cases.items():
        found = in_fresh_process(build, repeats)
        figures[f"{name}_ns_per_slot_step"] = 1e9 * found["cpu_seconds"] / (found["slots"] * found["steps"])
        figures |= {
            f"{name}_{key}": found[key] for key in ("cpu_seconds", "peak_mb", "slots", "gradient_size")
        }
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--scaling", action="store_true", help="also ten times the network and the horizon")
    parser.add_argument("--without-unsim", action="store_true", help="time sodta-sumo alone")
    parser.add_argument("--side", type=int, default=Grid().side, help="nodes along a side of the grid")
    parser.add_argument("--repeats", type=int, default=5, help="timed calls, of which the median counts")
    options = parser.parse_args()
    if options.side < 3 or options.repeats < 1:
        parser.error("--side must be at least 3, and --repeats at least 1")
    if not options.without_unsim and not all(map(importlib.util.find_spec, ("unsim", "jax"))):
        parser.error("UNsim or JAX is missing: pip install '.[bench]', or pass --without-unsim")
    figures = compare(options)
    lines = (f"{key:42}{value:,.6g}" for key, value in figures.items())
    print(json.dumps(figures, indent=1) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
