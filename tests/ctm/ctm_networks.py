"""Small networks for the tests of the model."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from sodta_sumo.ctm.arrays import Ragged, floats, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells, Coupling, Parameters
from sodta_sumo.ctm.simulator import Simulator
from sodta_sumo.ctm.traffic import Demand, PathCommodities, SplitCommodity, Traffic

STEPS, PERIODS = 40, 4


def layered_model(widths, seed):
    """Layers of cells, each joined to the next by one junction: origins first, sinks last."""
    random = np.random.default_rng(seed)
    layers = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    pairs = [(i, j) for above, below in pairwise(layers) for i in above for j in below]
    count, inner = sum(widths), np.concatenate(layers[1:-1])
    couplings = [
        [(*random.choice(inner, 2, replace=False), random.uniform(0.1, 0.6)) for _ in range(3)] for _ in "sy"
    ]
    names = tuple(map(str, range(count)))
    cells = Cells(
        names,
        *map(ints, zip(*pairs, strict=True)),
        random.uniform(0.2, 1, count),
        *map(Coupling.of, couplings),
    )
    capacity, intake, residence, storage = (
        random.uniform(*span, (2, count)) for span in [(1, 3), (1, 3), (1.1, 2), (6, 12)]
    )
    storage[1] = storage[0]
    storage[:, layers[0]] = UNLIMITED
    rounding = random.choice([0, 0.4], count)
    parameters = Parameters(
        ints([0, 15]),
        capacity,
        intake,
        residence,
        storage,
        random.uniform(0.3, 1, count),
        rounding,
        random.uniform(0, 1, count),
    )

    def demand(sources):
        source, step = np.repeat(sources, 20), np.tile(np.arange(20), len(sources))
        return Demand(source, step, random.uniform(0, 2, len(step)))

    routes = [ints([origin, *map(random.choice, layers[1:])]) for origin in layers[0] for _ in range(3)]
    paths = Ragged.of(cells.links(route[:-1], route[1:]) for route in routes)
    guided = PathCommodities(paths, np.repeat(layers[0], 3), demand(layers[0]))
    ratios = np.hstack([random.dirichlet(np.ones(n), PERIODS) for n in np.diff(cells.link_start) if n])
    others = SplitCommodity(np.arange(len(pairs)), ratios, demand(layers[0]))
    shares = np.hstack([random.dirichlet(np.ones(3), PERIODS) for _ in layers[0]])
    # Up to three ranks of right of way, each of which has to wait for gaps itself.
    ranks = random.permutation(inner)[:3]
    gaps = [(cell, random.choice(inner[inner != cell]), random.uniform(0.1, 0.6)) for cell in ranks]
    waits = [(low, high, random.uniform(0.5, 0.95)) for high, low in combinations(ranks, 2)]
    full = [(*random.choice(inner, 2, replace=False), random.uniform(0.3, 0.9)) for _ in range(3)]
    cells = replace(
        cells,
        yielding=Coupling.of(couplings[1] + gaps),
        impeding=Coupling.of(waits),
        blocking=Coupling.of(full),
    )
    return cells, Traffic(np.arange(STEPS) * PERIODS // STEPS, guided, (others,)), parameters, shares


def plain_model(links, arrivals, steps, *, ratios=None, priority=1.0, queued=(), **diagram):
    """Cells 0, 1, ... with one split commodity. `arrivals` are (cell, step, vehicles).

    A parameter is one number or one for each cell. By default nothing limits the flow.
    """
    link_from, link_to = map(ints, zip(*links, strict=True))
    count = max(link_to.max(), link_from.max()) + 1
    values = dict.fromkeys(["capacity", "intake", "storage"], UNLIMITED)
    values |= {"residence": 1, "wave": 1, "rounding": 0, "exposure": 0} | diagram
    couplings = {
        name: Coupling.of(values.pop(name, [])) for name in ("sharing", "yielding", "impeding", "blocking")
    }
    by_cell = {name: floats(np.broadcast_to(value, count)) for name, value in values.items()}
    by_cell |= {name: by_cell[name][None] for name in ("capacity", "intake", "residence", "storage")}
    names, weights = tuple(map(str, range(count))), floats(np.broadcast_to(priority, count))
    cells = Cells(names, link_from, link_to, weights, queued=ints(queued), **couplings)
    source, step, vehicles = zip(*arrivals, strict=True)
    shares = floats(np.ones(len(links)) if ratios is None else ratios).reshape(1, -1)
    commodity = SplitCommodity(
        np.arange(len(links)), shares, Demand(ints(source), ints(step), floats(vehicles))
    )
    traffic = Traffic(np.zeros(steps, int), PathCommodities.none(), (commodity,))
    return cells, traffic, Parameters(ints([0]), **by_cell)


def run_plain(*arguments, **options):
    cells, traffic, parameters = plain_model(*arguments, **options)
    simulator = Simulator(cells, traffic)
    return simulator.simulate(parameters, simulator.controls())
