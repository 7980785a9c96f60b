"""Calibration on runs of the model itself, whose true diagrams are known."""

import numba
import numpy as np
import pytest
from scipy.sparse import csr_array

from sodta_sumo.calibration.fitting import Calibration, Fit, Sample, occupancy
from sodta_sumo.ctm.arrays import floats, ints
from sodta_sumo.ctm.cells import UNLIMITED, Cells
from sodta_sumo.ctm.fundamental_diagrams import Diagrams, Disruption
from sodta_sumo.ctm.simulator import Precision, Simulator
from sodta_sumo.ctm.traffic import Demand, PathCommodities, SplitCommodity, Traffic

PERIOD_STEPS = 30
PERIODS = 8
FAST = Precision(exact=False)
ORIGIN, ROAD, NECK, SINK = range(4)
CELLS = Cells(("origin", "road", "neck", "sink"), ints([0, 1, 2]), ints([1, 2, 3]), np.ones(4))
PRIOR = Diagrams(
    capacity=floats([9, 1, 0.8, 9]),
    duration=floats([1, 10, 5, 1]),
    borrowed=np.zeros(4),
    storage=floats([UNLIMITED, 200, 200, UNLIMITED]),
    wave=np.ones(4),
    rounding=np.full(4, 0.3),
    exposure=np.zeros(4),
    kind=ints([1, 0, 0, 1]),
    group=np.arange(4),
)


def with_capacities(road, neck):
    return PRIOR._replace(capacity=floats([9, road, neck, 9]))


def sample_of(truth, flow):
    """Return a run under the true diagrams, in which `flow` vehicles a step set out during the first half."""
    steps = PERIOD_STEPS * PERIODS
    busy_steps = steps // 2
    demand = Demand(np.full(busy_steps, ORIGIN), np.arange(busy_steps), np.full(busy_steps, flow))
    everyone = SplitCommodity(np.arange(3), np.ones((PERIODS, 3)), demand)
    traffic = Traffic(np.arange(steps) // PERIOD_STEPS, PathCommodities.none(), (everyone,))
    simulator = Simulator(CELLS, traffic, PERIOD_STEPS, FAST)
    run = simulator.simulate(truth.parameters(Disruption.none(CELLS.count)), simulator.controls())

    gauges = csr_array(np.eye(CELLS.count)[:SINK])
    return Sample(traffic, gauges, occupancy(run, gauges, truth, PERIOD_STEPS), run.outflow[:, :SINK])


def new_calibration():
    prior = Fit(PRIOR, Disruption.none(CELLS.count), severity=np.ones(CELLS.count))
    return Calibration(CELLS, prior, PERIOD_STEPS, FAST)


def fitted(*samples, assured=np.inf):
    """Return the diagrams that fit these samples."""
    calibration = new_calibration()
    calibration.improve(samples, iterations=60, first_step=0.1, assured=assured)
    return calibration.fit.diagrams


def test_it_finds_the_capacity_that_a_queue_shows_and_leaves_the_others():
    found = fitted(sample_of(with_capacities(road=1, neck=0.5), flow=0.7))
    assert found.capacity[NECK] == pytest.approx(0.5, rel=0.05)
    assert found.capacity[ROAD] >= PRIOR.capacity[ROAD]  # of the same kind, but it never queued


def test_slow_traffic_without_a_queue_changes_the_time_and_not_the_capacity():
    slower = PRIOR._replace(duration=floats([1, 12, 6, 1]))
    found = fitted(sample_of(slower, flow=0.5))
    assert 10.7 < found.duration[ROAD] < 12  # the prior holds it back from the truth
    assert (found.capacity >= PRIOR.capacity).all()


def test_a_capacity_rises_where_the_model_would_queue_and_the_run_did_not():
    found = fitted(sample_of(with_capacities(road=2, neck=2), flow=0.95))
    assert found.capacity[NECK] > 0.95


def test_the_delay_that_the_model_lacks_is_found_for_each_gauge():
    sample = sample_of(PRIOR._replace(duration=floats([1, 13, 5, 1])), flow=0.5)
    [delays] = new_calibration().delays([sample])
    steps_of_a_vehicle = delays.sum(axis=0) / sample.flow.sum(axis=0)
    assert steps_of_a_vehicle == pytest.approx([0, 3, 0], abs=0.2)


@pytest.mark.parametrize(("capacity", "most_gradients"), [(0.8, 6), (0.5, 40)])
def test_a_large_fit_ends_once_it_has_stopped_improving(monkeypatch, capacity, most_gradients):
    sample = sample_of(with_capacities(road=1, neck=capacity), flow=0.7)
    calls = []
    real_gradient = Simulator.gradient

    def counted_gradient(*arguments):
        calls.append(arguments)
        return real_gradient(*arguments)

    monkeypatch.setattr(Simulator, "gradient", counted_gradient)
    found = fitted(sample, assured=0)
    assert 0 < len(calls) <= most_gradients
    assert found.capacity[NECK] == pytest.approx(capacity, rel=0.05)


def test_the_fit_does_not_depend_on_the_number_of_threads(monkeypatch):
    samples = [sample_of(with_capacities(road=1, neck=0.5), flow) for flow in (0.4, 0.6, 0.7)]
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    alone = fitted(*samples)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    np.testing.assert_array_equal(fitted(*samples), alone)
