"""The two cities of `city.py`: the same grid of streets and the same trips, for mesoscopic SUMO."""

from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from sodta_sumo.converters.files.programs import run_program

REACH = 12  # blocks that a trip goes at most, each way
MAIN_ROADS = 10  # blocks from one to the next
SIDE_SPEED, MAIN_SPEED = 30 / 3.6, 60 / 3.6


def even(folder: Path, size: int, trips: int) -> Path:
    """All streets are alike, and every vehicle drives along one and then along another. Nobody queues."""
    _grid(folder / "city.net.xml", size)
    vehicles = (
        f'<vehicle id="{number}" depart="{depart}"><route edges="{" ".join(edges)}"/></vehicle>'
        for number, (depart, edges) in enumerate(_trips(size, trips))
    )
    _write(folder / "city.rou.xml", "routes", vehicles)
    return _configure(folder, {})


def congested(folder: Path, size: int, trips: int) -> Path:
    """Every vehicle takes its quickest way through the empty city, and the main roads' signals fill up."""
    main = range(MAIN_ROADS // 2, size, MAIN_ROADS)
    crossings = ",".join(f"{x}/{y}" for x, y in product(main, main))
    _grid(folder / "grid.net.xml", size, "--default.speed", str(SIDE_SPEED), "--tls.set", crossings)
    lines = [[f"{fixed}/{along}" for along in range(size)] for fixed in main]
    lines += [[f"{along}/{fixed}" for along in range(size)] for fixed in main]
    edges = (edge for line in lines for way in (line, line[::-1]) for edge in _edges(way))
    _write(folder / "main.edg.xml", "edges", (f'<edge id="{e}" speed="{MAIN_SPEED}"/>' for e in edges))
    patch = ["-s", "grid.net.xml", "-e", "main.edg.xml", "--no-turnarounds"]
    run_program("netconvert", *patch, "-o", "city.net.xml", folder=folder)
    asked = (
        f'<trip id="{number}" depart="{depart}" from="{edges[0]}" to="{edges[-1]}"/>'
        for number, (depart, edges) in enumerate(_trips(size, trips))
    )
    _write(folder / "city.trips.xml", "routes", asked)
    routing = ["-n", "city.net.xml", "-r", "city.trips.xml", "--alternatives-output", "NUL"]
    run_program("duarouter", *routing, "--routing-algorithm", "astar", "-o", "city.rou.xml", folder=folder)
    return _configure(folder, {"meso-tls-penalty": "1", "meso-tls-flow-penalty": "1"})


CITIES = {"even": even, "congested": congested}


def _grid(path: Path, size: int, *options: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    grid = ["--grid", "--grid.number", str(size), "--grid.length", "150", "--alphanumerical-ids", "false"]
    run_program("netgenerate", *grid, *options, "--no-turnarounds", "-o", path)


def _trips(size: int, trips: int) -> Iterator[tuple[float, list[str]]]:
    """Each trip's departure, and its edges along one street and then along another."""
    random = np.random.default_rng(0)
    for number in range(trips):
        here = random.integers(size, size=2)
        goal = np.clip(here + random.integers(-REACH, REACH + 1, size=2), 0, size - 1)
        goal[0] = goal[0] if goal[0] != here[0] else (here[0] + size // 4) % size
        nodes = ["{}/{}".format(*here)]
        for axis in random.permutation(2):
            while here[axis] != goal[axis]:
                here[axis] += np.sign(goal[axis] - here[axis])
                nodes.append("{}/{}".format(*here))
        yield 3600 * number / trips, _edges(nodes)


def _edges(nodes: list[str]) -> list[str]:
    return [f"{start}to{end}" for start, end in pairwise(nodes)]


def _configure(folder: Path, options: dict[str, str]) -> Path:
    options = {"net-file": "city.net.xml", "route-files": "city.rou.xml", "mesosim": "true", **options}
    _write(folder / "city.sumocfg", "configuration", (f'<{k} value="{v}"/>' for k, v in options.items()))
    return folder / "city.sumocfg"


def _write(path: Path, tag: str, lines: Iterator[str]) -> None:
    path.write_text("\n".join([f"<{tag}>", *lines, f"</{tag}>"]))
