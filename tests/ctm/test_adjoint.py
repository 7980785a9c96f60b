"""The adjoint against central differences, on random networks that use every rule."""

import numpy as np
import pytest

from sodta_sumo.ctm.arrays import Ragged, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells, Coupling, Parameters
from sodta_sumo.ctm.simulator import Cost, Precision, Simulator
from sodta_sumo.ctm.traffic import Demand, PathCommodities, SplitCommodity, Traffic

STEPS, PERIODS = 40, 4


def layered_model(widths, seed):
    """Layers of cells, each joined to the next by one junction: origins first, sinks last."""
    random = np.random.default_rng(seed)
    layers = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    pairs = [(i, j) for above, below in zip(layers, layers[1:], strict=False) for i in above for j in below]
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
    return cells, Traffic(np.arange(STEPS) * PERIODS // STEPS, guided, (others,)), parameters, shares


def mixed_cost(run):
    """A cost that uses every field that may be weighted."""
    by_cell = np.linspace(1, 2, run.vehicles.shape[1])
    value = (run.vehicles * by_cell).sum() + 0.1 * (run.outflow**2).sum() + 3 * run.remaining.sum()
    return Cost(value, by_cell, 0.2 * run.outflow, 3.0)


SHAPES = [(1, 1, 3, 1), (3, 1, 1, 1), (2, 2, 3, 2), (4, 3, 4, 2)]


@pytest.mark.parametrize("widths", SHAPES)
@pytest.mark.parametrize("field", ["shares", "capacity", "intake", "residence", "storage"])
@pytest.mark.parametrize("seed", range(3))
def test_gradient_matches_central_differences(widths, field, seed):
    cells, traffic, parameters, shares = layered_model(widths, seed)
    simulator = Simulator(cells, traffic, bin_steps=5)
    controls = simulator.controls(shares)
    gradient = simulator.gradient(parameters, controls, mixed_cost)
    exact = gradient.shares if field == "shares" else getattr(gradient.parameters, field)
    direction = np.random.default_rng(seed).normal(size=exact.shape)
    if field == "shares":  # a cell with one way out has no ratio to vary
        direction[controls == 1] = 0

    def cost(distance):
        if field == "shares":
            return mixed_cost(simulator.simulate(parameters, controls + distance * direction)).value
        moved = parameters._replace(**{field: getattr(parameters, field) + distance * direction})
        return mixed_cost(simulator.simulate(moved, controls)).value

    assert (exact * direction).sum() == pytest.approx((cost(1e-6) - cost(-1e-6)) / 2e-6, rel=1e-6, abs=2e-6)


@pytest.mark.parametrize(
    "precision", [Precision(memory_mb=0.005), Precision(exact=False), Precision(False, 0.005)]
)
def test_checkpoints_and_sleeping_chains_keep_the_gradient(precision):
    cells, traffic, parameters, shares = layered_model(SHAPES[-1], 0)
    exact, other = (Simulator(cells, traffic, precision=p) for p in (Precision(), precision))
    expected, found = (s.gradient(parameters, s.controls(shares)) for s in (exact, other))
    assert found.cost == pytest.approx(expected.cost, rel=1e-7)
    np.testing.assert_allclose(found.shares, expected.shares, rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(found.parameters.capacity, expected.parameters.capacity, rtol=1e-4, atol=1e-3)
