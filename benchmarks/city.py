"""Time and memory for a city: a grid of 10,200 edges with 100,000 trips in an hour, 30% of them guided.

    python benchmarks/city.py --out results/city

It imports the scenario, then plans with two SUMO runs: a calibration, a step, and a calibration again. Each
further round costs as much as the last two. SUMO runs its mesoscopic model here, which only saves waiting.
"""

import argparse
import resource
import time
from contextlib import closing
from pathlib import Path

import numpy as np

import sodta_sumo
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.planning.rounds import make_plan
from sodta_sumo.simulation.local_runner import LocalRunner

REACH = 12  # blocks that a trip goes at most, each way


def build(folder: Path, size: int, trips: int) -> Path:
    """Every vehicle drives along one street and then along another."""
    folder.mkdir(parents=True, exist_ok=True)
    grid = ["--grid", "--grid.number", str(size), "--grid.length", "150", "--alphanumerical-ids", "false"]
    run_program("netgenerate", *grid, "--no-turnarounds", "-o", folder / "city.net.xml")
    random, lines = np.random.default_rng(0), ["<routes>"]
    for number in range(trips):
        here = random.integers(size, size=2)
        goal = np.clip(here + random.integers(-REACH, REACH + 1, size=2), 0, size - 1)
        goal[0] = goal[0] if goal[0] != here[0] else (here[0] + size // 4) % size
        nodes = ["{}/{}".format(*here)]
        for axis in random.permutation(2):
            while here[axis] != goal[axis]:
                here[axis] += np.sign(goal[axis] - here[axis])
                nodes.append("{}/{}".format(*here))
        edges = " ".join(map("{}to{}".format, nodes, nodes[1:]))
        lines.append(
            f'<vehicle id="{number}" depart="{3600 * number / trips}"><route edges="{edges}"/></vehicle>'
        )
    (folder / "city.rou.xml").write_text("\n".join([*lines, "</routes>"]))
    options = {"net-file": "city.net.xml", "route-files": "city.rou.xml", "mesosim": "true"}
    settings = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    (folder / "city.sumocfg").write_text(f"<configuration>{settings}</configuration>")
    return folder / "city.sumocfg"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--size", type=int, default=51, help="junctions along a side")
    parser.add_argument("--trips", type=int, default=100_000)
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    config = build(out / "input", arguments.size, arguments.trips)
    started = time.perf_counter()
    sodta_sumo.import_scenario(config, out / "import")
    print(f"import: {time.perf_counter() - started:.0f} s", flush=True)
    scenario, compliance = load_scenario(config, out / "scenario"), sodta_sumo.Compliance(share=0.3)
    started = time.process_time()
    with closing(LocalRunner(1)) as runner:
        make_plan(scenario, compliance, GuidanceOptions(planning_runs=2), [1], runner.run, out / "planning")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # kB on Linux
    print(f"planning: {time.process_time() - started:.0f} s of processor time outside SUMO, {peak:.1f} GB")


if __name__ == "__main__":
    main()
