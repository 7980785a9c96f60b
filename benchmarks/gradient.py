"""Time a cost with its gradient in sodta-sumo and in UNsim, each in a fresh process on the same cores.

python benchmarks/gradient.py [--json] [--parts unsim threads scaling compiling]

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
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import psutil
from grid import Grid, Work, for_sodta_sumo, for_unsim

Figures = dict[str, Any]
CHECKPOINTS = (None, 1, 8, 30)  # steps between UNsim's checkpoints


def measure(build: Callable[[], Work], repeats: int, environment: dict[str, str]) -> Figures:
    os.environ.update(environment)
    work = build()
    began = time.process_time()
    gradient = np.asarray(work.gradient())
    size, first = float(abs(gradient).sum()), time.process_time() - began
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
        "gradient_crc": zlib.crc32(gradient.tobytes()),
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


def beside_unsim(grid: Grid, repeats: int) -> Figures:
    """Both tools follow the same turning ratios. UNsim counts with the checkpoints that suit it best."""
    figures = in_fresh_process(partial(for_sodta_sumo, grid, by_paths=False), repeats)
    tried = {
        every: in_fresh_process(partial(for_unsim, grid, every), repeats, JAX_PLATFORMS="cpu")
        for every in CHECKPOINTS
    }
    for every, found in tried.items():
        figures |= {
            f"unsim_checkpoints_{every}_{key}": found[key] for key in ("seconds", "cpu_seconds", "peak_mb")
        }
    best = {key: min(found[key] for found in tried.values()) for key in tried[None] if key != "gradient_crc"}
    figures |= {f"unsim_{key}": value for key, value in best.items()}
    return figures | {
        "times_faster": best["seconds"] / figures["seconds"],
        "times_less_cpu": best["cpu_seconds"] / figures["cpu_seconds"],
    }


def threads(grid: Grid, repeats: int) -> Figures:
    figures = {}
    for name, build in (
        ("paths", partial(for_sodta_sumo, grid)),
        ("x4", partial(for_sodta_sumo, grid._replace(blocks=4))),
    ):
        one, two = (in_fresh_process(build, repeats, NUMBA_NUM_THREADS=count) for count in "12")
        figures |= {
            f"{name}_one_thread_seconds": one["seconds"],
            f"{name}_two_threads_seconds": two["seconds"],
            f"{name}_two_threads_cpu_seconds": two["cpu_seconds"],
            f"{name}_two_threads_times_faster": one["seconds"] / two["seconds"],
            f"{name}_two_threads_same_bits": one["gradient_crc"] == two["gradient_crc"],
        }
    return figures


def scaling(grid: Grid, repeats: int) -> Figures:
    """On one thread, so that processor time holds no waiting."""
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
    """The first process compiles into an empty cache, and the second finds the kernels there."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (in_fresh_process(partial(for_sodta_sumo, grid), 1, NUMBA_CACHE_DIR=cache) for _ in "12")
    return {"compile_cpu_seconds": cold["first_call_cpu_seconds"] - warm["first_call_cpu_seconds"]}


PARTS = {"unsim": beside_unsim, "threads": threads, "scaling": scaling, "compiling": compiling}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["unsim"], help="what to measure")
    parser.add_argument("--side", type=int, default=Grid().side, help="nodes along a side of the grid")
    parser.add_argument("--repeats", type=int, default=5, help="timed calls, of which the median counts")
    options = parser.parse_args()
    if options.side < 3 or options.repeats < 1:
        parser.error("--side must be at least 3, and --repeats at least 1")
    if "unsim" in options.parts and not all(map(importlib.util.find_spec, ("unsim", "jax"))):
        parser.error("UNsim or JAX is missing: pip install '.[bench]', or choose other --parts")
    figures = {"cores": os.cpu_count(), "load_before": psutil.getloadavg()[0]}
    for part in options.parts:
        figures |= PARTS[part](Grid(side=options.side), options.repeats)
    lines = (f"{key:42}{value:,.6g}" for key, value in figures.items())
    print(json.dumps(figures, indent=1) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
