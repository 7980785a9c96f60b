"""Generate scenarios with random traffic, most of it from and to the border, on networks of many kinds.

    python benchmarks/networks.py results/networks

This command writes the three TOWNS, on which the defaults were chosen. The scoreboard takes any of them,
and of the fourteen small VARIED ones, as a case by its name.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

from lxml import etree

from sodta_sumo.converters.files.programs import SUMO_HOME, run_program

WHEEL = SUMO_HOME / "tools" / "game"


class Cut(NamedTuple):
    """The streets for cars in a square at the middle of a network or a map."""

    source: Path  # a relative one is among the public cases
    side: float  # m


class Town(NamedTuple):
    """The recipe of one scenario."""

    network: str | Cut  # netgenerate's options, or a cut
    vehicles_an_hour: int
    fixed_routes: bool  # or else trips, which SUMO routes at departure
    seconds: int = 900  # of demand
    seed: int = 31  # of the network and of the demand


TOWNS = {
    "grid": Town(
        "--grid --grid.x-number 6 --grid.y-number 4 --grid.length 250 --grid.attach-length 200 "
        "--default.lanenumber 2 --tls.guess --tls.guess.threshold 60",
        vehicles_an_hour=9000,
        fixed_routes=False,
        seconds=1200,
        seed=7,
    ),
    "random": Town(
        "--rand --rand.iterations 60 --rand.min-distance 150 --rand.max-distance 400 "
        "--default.lanenumber 2 --random-lanenumber --random-priority --tls.guess --tls.guess.threshold 90",
        vehicles_an_hour=4000,
        fixed_routes=True,
        seconds=1200,
        seed=7,
    ),
    "spider": Town(
        "--spider --spider.arm-number 6 --spider.circle-number 4 --spider.space-radius 220 "
        "--spider.omit-center --spider.attach-length 200 --turn-lanes 1 --turn-lanes.length 40 "
        "--tls.guess --tls.guess.threshold 60 --tls.default-type actuated",
        vehicles_an_hour=5000,
        fixed_routes=False,
        seconds=1200,
        seed=7,
    ),
}

_SIGNALS = "--tls.guess --tls.guess.threshold 40"


def _grid(columns: int, rows: int, block_metres: int) -> str:
    size = f"--grid.x-number {columns} --grid.y-number {rows} --grid.length {block_metres}"
    return f"--grid --grid.attach-length 120 {size}"


def _spider(arms: int, circles: int) -> str:
    return f"--spider --spider.attach-length 120 --spider.arm-number {arms} --spider.circle-number {circles}"


def _random(junctions: int, least_metres: int, most_metres: int) -> str:
    distances = f"--rand.min-distance {least_metres} --rand.max-distance {most_metres}"
    return f"--rand --rand.iterations {junctions} {distances}"


# The demand of each was set by its unguided runs alone.
VARIED = {
    "short-blocks": Town(
        f"{_grid(4, 4, 80)} {_SIGNALS} --tls.cycle.time 60", vehicles_an_hour=4300, fixed_routes=True
    ),
    "ladder": Town(
        f"{_grid(6, 2, 180)} {_SIGNALS} --default.lanenumber 2", vehicles_an_hour=5400, fixed_routes=False
    ),
    "left-hand": Town(
        f"{_grid(3, 4, 150)} {_SIGNALS} --lefthand --turn-lanes 1", vehicles_an_hour=5100, fixed_routes=True
    ),
    "all-way-stop": Town(
        f"{_grid(3, 3, 120)} --default-junction-type allway_stop", vehicles_an_hour=3400, fixed_routes=False
    ),
    "star": Town(
        f"{_spider(5, 2)} {_SIGNALS} --spider.space-radius 150", vehicles_an_hour=3600, fixed_routes=True
    ),
    "rings": Town(
        f"{_spider(4, 3)} --spider.omit-center --spider.space-radius 110",
        vehicles_an_hour=2000,
        fixed_routes=False,
    ),
    "village": Town(
        f"{_random(25, 80, 220)} --default-junction-type right_before_left",
        vehicles_an_hour=3000,
        fixed_routes=True,
    ),
    "suburb": Town(
        f"{_random(35, 100, 300)} --random-priority -L 2 --random-lanenumber",
        vehicles_an_hour=1900,
        fixed_routes=False,
    ),
    "berlin": Town(Cut(WHEEL / "DRT" / "osm.net.xml", 700), vehicles_an_hour=1800, fixed_routes=True),
    "braunschweig": Town(Cut(WHEEL / "bs3d" / "bs.net.xml", 900), vehicles_an_hour=2500, fixed_routes=False),
    "motorway": Town(Cut(WHEEL / "A10KW" / "osm.net.xml", 1500), vehicles_an_hour=1200, fixed_routes=True),
    "six-signals": Town(
        Cut(WHEEL / "grid6" / "grid6.net.xml", 2000), vehicles_an_hour=2500, fixed_routes=False
    ),
    "bad-hersfeld": Town(
        Cut(Path("bad_hersfeld/bad_hersfeld.osm.xml.gz"), 900), vehicles_an_hour=3200, fixed_routes=True
    ),
    "wildau-centre": Town(
        Cut(Path("wildau/Netzmodell2.net.xml"), 1200), vehicles_an_hour=2000, fixed_routes=False
    ),
}

# Grids of short blocks that lock as a whole on many days. Their demand too was set by unguided runs alone.
LOCKING = {
    "square-grid": Town(f"{_grid(5, 5, 95)} {_SIGNALS}", vehicles_an_hour=6400, fixed_routes=True, seed=41),
    "long-grid": Town(f"{_grid(6, 3, 115)} {_SIGNALS}", vehicles_an_hour=5200, fixed_routes=True, seed=42),
    "small-grid": Town(f"{_grid(4, 4, 125)} {_SIGNALS}", vehicles_an_hour=5600, fixed_routes=True, seed=43),
}


def build(name: str, town: Town, folder: Path, maps: Path = Path()) -> Path:
    """Write a scenario into `folder`, unless it is there, and return its .sumocfg.

    `maps` is the folder in which a cut with a relative source looks for it.
    """
    config = folder / f"{name}.sumocfg"
    if config.exists():
        return config

    folder.mkdir(parents=True, exist_ok=True)
    network = f"{name}.net.xml"
    if isinstance(town.network, Cut):
        _cut((maps / town.network.source).resolve(), town.network.side, folder / network)
    else:
        options = [*town.network.split(), "--no-turnarounds.except-deadend", "--seed", str(town.seed)]
        run_program("netgenerate", *options, "-o", network, folder=folder)

    demand = _write_demand(name, town, network, folder)
    settings = f'<net-file value="{network}"/><route-files value="{demand}"/>'
    config.write_text(f"<configuration>{settings}</configuration>")
    return config


def _write_demand(name: str, town: Town, network: str, folder: Path) -> str:
    """Write random trips and their routes, and return the name of the file that the town uses."""
    trips = f"{name}.trips.xml"
    routes = f"{name}.rou.xml"
    options = {
        "--net-file": network,
        "--output-trip-file": trips,
        "--seed": town.seed,
        "--route-file": routes,
        "--end": town.seconds,
        "--insertion-rate": town.vehicles_an_hour,
        "--fringe-factor": 10,  # how much likelier a trip is to begin or end at the border
        "--trip-attributes": 'departLane="best" departSpeed="max"',
    }
    command = [sys.executable, SUMO_HOME / "tools" / "randomTrips.py", "--validate"]
    for option, value in options.items():
        command += [option, str(value)]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return routes if town.fixed_routes else trips


def _cut(source: Path, side: float, target: Path) -> None:
    """Write the streets for cars in a square of `side` metres, at the middle of a network or a map."""
    if ".osm" in source.suffixes:
        reading = ["--osm-files", source, "--geometry.remove", "--junctions.join", "--tls.guess-signals"]
    else:
        reading = ["--sumo-net-file", source]
    for_cars = ["--keep-edges.by-vclass", "passenger", "--keep-edges.components", "1"]
    run_program("netconvert", *reading, *for_cars, "-o", target)

    junctions = etree.parse(target).findall("junction")
    x = median(float(junction.attrib["x"]) for junction in junctions)
    y = median(float(junction.attrib["y"]) for junction in junctions)
    square = f"{x - side / 2},{y - side / 2},{x + side / 2},{y + side / 2}"

    # The signals get new programs, since those of the wheel's games wait for a player.
    cutting = [f"--keep-edges.in-boundary={square}", "--tls.rebuild", "--no-turnarounds.except-deadend"]
    run_program("netconvert", "--sumo-net-file", target, *for_cars, *cutting, "-o", target)


def main() -> None:
    """Write each of the TOWNS into a folder of its own."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    for name, town in TOWNS.items():
        build(name, town, out / name)


if __name__ == "__main__":
    main()
