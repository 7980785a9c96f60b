"""The adjoint against central differences, on random networks that use every rule."""

import numpy as np
import pytest
from ctm_networks import layered_model, plain_model

from sodta_sumo.ctm.simulator import Cost, Precision, Simulator


def mixed_cost(run):
    """A cost that uses every field that may be weighted."""
    by_cell = np.linspace(1, 2, run.vehicles.shape[1])
    value = (run.vehicles * by_cell).sum() + 0.1 * (run.outflow**2).sum() + 3 * run.remaining.sum()
    return Cost(value, by_cell, 0.2 * run.outflow, 3.0)


SHAPES = [(1, 1, 3, 1), (4, 1, 1, 1), (2, 2, 3, 2), (4, 3, 4, 2)]  # 1 x m, n x 1, 2 x m and n x m


@pytest.mark.parametrize("widths", SHAPES)
@pytest.mark.parametrize("field", ["shares", "capacity", "intake", "residence", "storage"])
@pytest.mark.parametrize("seed", range(3))
def test_gradient_matches_central_differences(widths, field, seed):
    cells, traffic, parameters, shares = layered_model(widths, seed)
    simulator = Simulator(cells, traffic, bin_steps=5)
    controls = simulator.controls(shares)
    gradient = simulator.gradient(parameters, controls, mixed_cost)
    assert gradient.cost == mixed_cost(simulator.simulate(parameters, controls)).value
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


def test_toll_is_the_cost_of_a_vehicle_and_of_the_delay_that_it_causes():
    # Ten vehicles pass a neck at two a step: 10 + 8 + 6 + 4 + 2. One more would be there for five steps.
    cells, traffic, parameters = plain_model([(0, 1)], [(0, 0, 9.5)], 8, capacity=2)
    simulator = Simulator(cells, traffic)
    gradient = simulator.gradient(parameters, simulator.controls())
    assert gradient.shares[0, 0] == pytest.approx(9.5 * 5)
    # The vehicle itself leaves with the others, a share in each step. The tolls make up the difference.
    present = np.cumprod([1, *(1 - gradient.run.rate[:-1, 0])])
    assert present @ gradient.toll[:, 0] == pytest.approx(5)


@pytest.mark.parametrize("field", ["capacity", "intake"])
def test_at_a_tie_the_gradient_lies_between_the_one_sided_differences(field):
    # Exactly as many arrive as the capacity, or the intake, lets through.
    cells, traffic, parameters = plain_model([(0, 1), (1, 2)], [(0, 0, 4)], 6, **{field: [9, 4, 9]})
    simulator = Simulator(cells, traffic)

    def cost(change):
        moved = parameters._replace(**{field: getattr(parameters, field) + np.array([0, change, 0])})
        return simulator.simulate(moved, simulator.controls()).vehicles.sum()

    below, above = (cost(0) - cost(-1e-6)) / 1e-6, (cost(1e-6) - cost(0)) / 1e-6
    assert (below, above) == pytest.approx((-1, 0), abs=1e-6)
    assert -1 <= getattr(simulator.gradient(parameters, simulator.controls()).parameters, field)[0, 1] <= 0


def test_arrays_of_the_wrong_shape_never_reach_a_kernel():
    cells, traffic, parameters, shares = layered_model(SHAPES[0], 0)
    simulator = Simulator(cells, traffic)
    with pytest.raises(ValueError, match="Controls"):
        simulator.simulate(parameters, shares)
    with pytest.raises(ValueError, match="Parameters"):
        simulator.simulate(parameters._replace(wave=parameters.wave[1:]), simulator.controls(shares))
