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

STEPS, PERIODS, FAST = 30, 8, Precision(exact=False)
ROAD, NECK = 1, 2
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


def sample_of(truth, flow):
    """A run in which `flow` vehicles a step set out during the first half."""
    steps = np.arange(STEPS * PERIODS // 2)
    everyone = SplitCommodity(
        np.arange(3), np.ones((PERIODS, 3)), Demand(0 * steps, steps, flow + 0.0 * steps)
    )
    traffic = Traffic(np.arange(STEPS * PERIODS) // STEPS, PathCommodities.none(), (everyone,))
    simulator, gauges = Simulator(CELLS, traffic, STEPS, FAST), csr_array(np.eye(4)[:3])
    run = simulator.simulate(truth.parameters(Disruption.none(4)), simulator.controls())
    return Sample(traffic, gauges, occupancy(run, gauges, truth, STEPS), run.outflow[:, :3])


def fitted(*samples):
    calibration = Calibration(CELLS, Fit(PRIOR, Disruption.none(4), np.ones(4)), STEPS, FAST)
    calibration.improve(samples, 60, 0.1)
    return calibration.fit.diagrams


def test_it_finds_the_capacity_that_a_queue_shows_and_leaves_the_others():
    found = fitted(sample_of(PRIOR._replace(capacity=floats([9, 1, 0.5, 9])), 0.7))
    assert found.capacity[NECK] == pytest.approx(0.5, rel=0.05)
    assert found.capacity[ROAD] >= PRIOR.capacity[ROAD]  # of the same kind, but it never queued


def test_slow_traffic_without_a_queue_changes_the_time_and_not_the_capacity():
    found = fitted(sample_of(PRIOR._replace(duration=PRIOR.duration * [1, 1.2, 1.2, 1]), 0.5))
    assert 10.7 < found.duration[ROAD] < 12  # the prior holds it back from the truth
    assert (found.capacity >= PRIOR.capacity).all()


def test_a_capacity_rises_where_the_model_would_queue_and_the_run_did_not():
    found = fitted(sample_of(PRIOR._replace(capacity=floats([9, 2, 2, 9])), 0.95))
    assert found.capacity[NECK] > 0.95


def test_the_time_that_the_model_misses_is_found_for_each_gauge():
    sample = sample_of(PRIOR._replace(duration=floats([1, 13, 5, 1])), 0.5)
    missed = Calibration(CELLS, Fit(PRIOR, Disruption.none(4), np.ones(4)), STEPS, FAST).missed(sample)
    assert missed == pytest.approx([0, 3, 0, 0], abs=0.2)


@pytest.mark.parametrize(("capacity", "most"), [(0.8, 6), (0.5, 40)])
def test_a_large_fit_ends_once_it_has_stopped_improving(monkeypatch, capacity, most):
    sample = sample_of(PRIOR._replace(capacity=floats([9, 1, capacity, 9])), 0.7)
    calls, gradient = [], Simulator.gradient
    monkeypatch.setattr(Simulator, "gradient", lambda *given: calls.append(1) or gradient(*given))
    calibration = Calibration(CELLS, Fit(PRIOR, Disruption.none(4), np.ones(4)), STEPS, FAST)
    calibration.improve([sample], 60, 0.1, assured=0)
    assert len(calls) <= most
    assert calibration.fit.diagrams.capacity[NECK] == pytest.approx(capacity, rel=0.05)


def test_the_fit_does_not_depend_on_the_number_of_threads(monkeypatch):
    samples = [sample_of(PRIOR._replace(capacity=floats([9, 1, 0.5, 9])), flow) for flow in (0.4, 0.6, 0.7)]
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(fitted(*samples))
    assert all(np.array_equal(*pair) for pair in zip(*found, strict=True))
