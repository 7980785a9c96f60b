"""A network that is cut into regions gives what it gives whole, with any number of threads."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from ctm_networks import PERIODS, layered_model, plain_model

from sodta_sumo.ctm.arrays import floats, ints
from sodta_sumo.ctm.cells import UNLIMITED
from sodta_sumo.ctm.layout.partition import partition
from sodta_sumo.ctm.simulator import Cost, Precision, Simulator
from sodta_sumo.ctm.traffic import Demand

WIDTHS = (3, 2, 3, 1, 2, 4, 2, 3, 3, 1)

# Values of `Precision.region_cells` for that network:
ONE_REGION = 100
MANY_REGIONS = 3


def uneven_cost(run):
    """Return a cost that weighs each cell and each slot differently, so that no mix-up cancels."""
    by_cell = np.linspace(1, 2, run.vehicles.shape[1])
    by_slot = np.linspace(0, 3, len(run.remaining))
    value = (run.vehicles * by_cell).sum() + 0.1 * (run.outflow**2).sum() + run.remaining @ by_slot
    return Cost(value, vehicles=by_cell, outflow=0.2 * run.outflow, remaining=by_slot)


def all_results(model, precision, repeats=1):
    """Return every number and array of the last of some gradients on one simulator."""
    simulator = Simulator(model.cells, model.traffic, bin_steps=5, precision=precision)
    for _ in range(repeats):
        gradient = simulator.gradient(model.parameters, simulator.controls(model.shares), uneven_cost)
    return [gradient.cost, gradient.shares, gradient.toll, *gradient.run, *gradient.parameters]


def model_with_two_bursts():
    """Return a model that empties between two bursts of guided vehicles. The second meets a closed cell."""
    model = layered_model(WIDTHS, seed=1)
    steps = 330
    demand = model.traffic.guided.demand
    bursts = demand._replace(step=np.where(demand.step < 10, demand.step, demand.step + 280))
    guided = model.traffic.guided._replace(demand=bursts)
    traffic = replace(model.traffic, period_of=np.arange(steps) * PERIODS // steps, guided=guided)

    closed_cell = 12
    model.parameters.epoch_start[1] = 295
    model.parameters.intake[1, closed_cell] = 0
    return model._replace(traffic=traffic)


@pytest.mark.parametrize("free_sink", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_regions_change_nothing_but_rounding(seed, free_sink):
    model = layered_model(WIDTHS, seed)
    if free_sink:
        model.parameters.intake[:, -1] = UNLIMITED
        model.parameters.storage[:, -1] = UNLIMITED
    assert len(partition(model.cells, 3, free_sink).networks) > 4

    whole = all_results(model, Precision(region_cells=ONE_REGION))
    cut = all_results(model, Precision(region_cells=MANY_REGIONS))
    for expected, found in zip(whole, cut, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("memory_mb", [1024, 0.03])
@pytest.mark.parametrize("region_cells", [ONE_REGION, MANY_REGIONS])
def test_slots_that_sleep_and_wake_again_keep_the_gradient(region_cells, memory_mb):
    model = model_with_two_bursts()
    exact = all_results(model, Precision())
    precision = Precision(exact=False, memory_mb=memory_mb, region_cells=region_cells)
    sleeping = all_results(model, precision, repeats=2)
    for expected, found in zip(exact, sleeping, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("threads", [2, 5])
def test_the_number_of_threads_changes_no_bit(monkeypatch, threads):
    model = layered_model(WIDTHS, seed=0)
    precision = Precision(exact=False, region_cells=MANY_REGIONS)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    alone = all_results(model, precision)

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    for expected, found in zip(alone, all_results(model, precision), strict=True):
        np.testing.assert_array_equal(found, expected)


def test_vehicles_go_round_a_ring_through_several_regions():
    ring = [(cell, (cell + 1) % 8) for cell in range(8)]
    cells, traffic, parameters = plain_model(ring, [(0, 0, 3)], steps=20)
    simulator = Simulator(cells, traffic, precision=Precision(region_cells=2))
    run = simulator.simulate(parameters, simulator.controls())

    assert run.vehicles.argmax(axis=1).tolist() == [step % 8 for step in range(20)]
    assert run.remaining.sum() == pytest.approx(3)


@pytest.mark.parametrize("region_cells", [ONE_REGION, MANY_REGIONS])
def test_a_demand_that_lasts_is_the_same_as_a_row_for_each_step(region_cells):
    model = layered_model(WIDTHS, seed=2)
    steps = model.traffic.steps
    # These overlap, leave a gap, outlast the run, and begin after it.
    spells = [(0, 0, 0.7, 6), (1, 2, 1.1, 9), (0, 3, 0.4, 1), (2, 14, 0.3, steps), (1, steps + 2, 5.0, 3)]
    single_steps = [
        (origin, step, vehicles, 1)
        for origin, first, vehicles, duration in spells
        for step in range(first, first + duration)
    ]

    def results(rows):
        origin, first, vehicles, duration = zip(*rows, strict=True)
        demand = Demand(ints(origin), ints(first), floats(vehicles), ints(duration))
        guided = model.traffic.guided._replace(demand=demand)
        others = model.traffic.split[0]._replace(demand=demand)
        traffic = replace(model.traffic, guided=guided, split=(others,))
        return all_results(model._replace(traffic=traffic), Precision(region_cells=region_cells))

    for lasting, single in zip(results(spells), results(single_steps), strict=True):
        assert np.array_equal(lasting, single)
