"""From flows to whole cars. SUMO's routeSampler.py mends what rounding does to the counts."""

import json
import os
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from lxml import etree

from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.routes import whole_numbers
from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.programs import SUMO_HOME
from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import Element, children_of, write_xml
from sodta_sumo.converters.maps.car_graph import Floats
from sodta_sumo.errors import SumoError

_MOST_SITES = 60  # the busiest; routeSampler's time grows with sites times routes
# One process serves all periods, since starting it takes longer than a period does.
_DRIVER = """import json, sys
sys.path.insert(0, sys.argv[1])
import routeSampler
for arguments in json.load(sys.stdin):
    routeSampler.main(routeSampler.get_options(arguments))
"""

Signature = tuple[str, ...]  # the sites on a route, which are all that routeSampler needs to know of it


@dataclass(frozen=True, order=True)
class Car:
    depart: float  # s
    route: int  # in the pool


def draw_cars(layout: Layout, flows: Floats, folder: Path, seed: int) -> list[Car]:
    """Cars in the order of departure. In each period, as many set out for each site as the flows say."""
    rng = np.random.default_rng(seed)
    groups = _by_signature(layout, flows)
    totals = np.array([flows[routes].sum(axis=0) for routes in groups.values()])
    rounded = [
        Counter(dict(zip(groups, whole_numbers(period, rng).tolist(), strict=True))) for period in totals.T
    ]
    targets = [_site_totals(list(groups), period) for period in totals.T]
    cars: list[Car] = []
    for period, numbers in enumerate(_mended(rounded, targets, folder, seed)):
        by_origin = defaultdict(list)
        for signature, routes in groups.items():
            if number := numbers[signature]:
                weights = flows[routes, period]
                for route in np.repeat(routes, whole_numbers(weights * number / weights.sum(), rng)).tolist():
                    by_origin[layout.pool.routes[route][0]].append(route)
        for routes in by_origin.values():  # spread out, so that chance does not undo the fit
            shares = (rng.permutation(len(routes)) + rng.random(len(routes))) / len(routes)
            departures = np.floor(shares * layout.lengths[period]) + np.ceil(layout.bounds[period])
            cars += map(Car, departures.clip(max=layout.bounds[-1] - 1).tolist(), routes)
    return sorted(cars)


def car_id(index: int) -> str:
    return f"counted{index}"


def route_file(layout: Layout, cars: Sequence[Car], vehicle_type: str) -> Iterator[Element]:
    """The routes and the vehicles of a route file."""
    for route in sorted({car.route for car in cars}):
        edges = " ".join(layout.graph.edges[edge] for edge in layout.pool.routes[route])
        yield etree.Element("route", id=f"counted_route{route}", edges=edges)
    for index, car in enumerate(cars):
        yield etree.Element(
            "vehicle",
            id=car_id(index),
            type=vehicle_type,
            route=f"counted_route{car.route}",
            depart=format_time(car.depart),
            departLane="best",
            departSpeed="max",
        )


def _by_signature(layout: Layout, flows: Floats) -> dict[Signature, list[int]]:
    """Routes that begin alike stand together, so that rounding keeps the flow on each street."""
    traffic = np.bincount(layout.hit_site, flows.sum(axis=1)[layout.hit_route], len(layout.sites))
    busiest = set(np.argsort(-traffic, kind="stable")[:_MOST_SITES].tolist())
    sites: dict[int, Signature] = defaultdict(tuple)
    for route, site in zip(layout.hit_route.tolist(), layout.hit_site.tolist(), strict=True):
        sites[route] += (f"site{site}",) * (site in busiest)
    groups = defaultdict(list)
    for route in sorted(range(len(flows)), key=lambda route: (sites[route], layout.pool.routes[route])):
        groups[sites[route]].append(route)
    return groups


def _site_totals(signatures: list[Signature], amounts: Floats) -> dict[str, int]:
    totals: dict[str, float] = defaultdict(float)
    for signature, amount in zip(signatures, amounts.tolist(), strict=True):
        for site in signature:
            totals[site] += amount
    return {site: round(total) for site, total in totals.items()}


def _mended(
    rounded: list[Counter[Signature]], targets: list[dict[str, int]], folder: Path, seed: int
) -> list[Counter[Signature]]:
    """Each period's cars, after routeSampler has taken some away and added others to meet the targets."""
    calls = {}
    for period, (numbers, target) in enumerate(zip(rounded, targets, strict=True)):
        if counted := [signature for signature in numbers.elements() if signature]:
            routes = (etree.Element("route", id=str(i), edges=" ".join(s)) for i, s in enumerate(counted))
            write_xml(folder / f"routes{period}.xml", "routes", routes)
            interval = etree.Element("interval", begin="0", end="3600")
            interval.extend([etree.Element("edge", id=site, entered=str(n)) for site, n in target.items()])
            write_xml(folder / f"counts{period}.xml", "data", [interval])
            files = ["-r", f"routes{period}.xml", "-d", f"counts{period}.xml", "-o", f"cars{period}.xml"]
            calls[period] = [*files, "--init-input.remove-overflow", "--weighted", "--seed", str(seed)]
    if calls:
        _run_route_sampler(list(calls.values()), folder)
    mended = list(rounded)
    for period in calls:
        vehicles = children_of(folder / f"cars{period}.xml", UNLIMITED)
        mended[period] = Counter(tuple(r.attrib["edges"].split()) for v in vehicles for r in v.iter("route"))
        mended[period][()] = rounded[period][()]
    return mended


def _run_route_sampler(calls: list[list[str]], folder: Path) -> None:
    done = subprocess.run(
        [sys.executable, "-c", _DRIVER, SUMO_HOME / "tools"],
        input=json.dumps(calls),
        cwd=folder,
        env={**os.environ, "SUMO_HOME": str(SUMO_HOME), "PYTHONHASHSEED": "0"},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise SumoError(f"routeSampler.py ended with status {done.returncode}: {done.stderr.strip()[-500:]}")
