"""Make scenarios to which no constant was fitted, for peers.py.

    python benchmarks/unseen.py results/unseen
    python benchmarks/peers.py results/unseen/grid/grid.sumocfg --out results/grid

Each is a network from netgenerate with 20 minutes of random traffic, most of it from and to the border.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from sodta_sumo.converters.files.programs import SUMO_HOME, run_program

SEED = "7"
SECONDS = "1200"


class Town(NamedTuple):
    network: str  # netgenerate's options
    vehicles_an_hour: int
    fixed_routes: bool  # or else trips, which SUMO routes at departure


TOWNS = {
    "grid": Town(
        "--grid --grid.x-number 6 --grid.y-number 4 --grid.length 250 --grid.attach-length 200 "
        "--default.lanenumber 2 --tls.guess --tls.guess.threshold 60",
        vehicles_an_hour=9000,
        fixed_routes=False,
    ),
    "random": Town(
        "--rand --rand.iterations 60 --rand.min-distance 150 --rand.max-distance 400 "
        "--default.lanenumber 2 --random-lanenumber --random-priority --tls.guess --tls.guess.threshold 90",
        vehicles_an_hour=4000,
        fixed_routes=True,
    ),
    "spider": Town(
        "--spider --spider.arm-number 6 --spider.circle-number 4 --spider.space-radius 220 "
        "--spider.omit-center --spider.attach-length 200 --turn-lanes 1 --turn-lanes.length 40 "
        "--tls.guess --tls.guess.threshold 60 --tls.default-type actuated",
        vehicles_an_hour=5000,
        fixed_routes=False,
    ),
}


def build(name: str, town: Town, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    network, trips, routes = (f"{name}.{kind}.xml" for kind in ("net", "trips", "rou"))
    options = [*town.network.split(), "--no-turnarounds.except-deadend", "--seed", SEED]
    run_program("netgenerate", *options, "-o", network, folder=folder)
    command = [sys.executable, SUMO_HOME / "tools" / "randomTrips.py", "-n", network, "-o", trips]
    command += ["-r", routes, "-e", SECONDS, "--insertion-rate", str(town.vehicles_an_hour), "--seed", SEED]
    command += ["--fringe-factor", "10", "--validate", "-t", 'departLane="best" departSpeed="max"']
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    files = {"net-file": network, "route-files": routes if town.fixed_routes else trips}
    settings = "".join(f'<{option} value="{file}"/>' for option, file in files.items())
    (folder / f"{name}.sumocfg").write_text(f"<configuration>{settings}</configuration>")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    for name, town in TOWNS.items():
        build(name, town, out / name)


if __name__ == "__main__":
    main()
