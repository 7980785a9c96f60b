"""Runs that are cut off at a jam, and their mean with whole ones."""

import numpy as np

from sodta_sumo.calibration.counts import Counts, SparseCounts
from sodta_sumo.calibration.measurements import Measurements


def run_with(vehicles):
    """Return the measurements of one gauge, which held these vehicles by period."""
    column = np.array(vehicles, float)[:, None]
    return Measurements(SparseCounts.of(Counts(column, column)), column, column)


def test_a_run_that_was_cut_off_counts_only_in_its_own_periods():
    mean = Measurements.mean([run_with([10, 10, 10, 900]).until(3), run_with([20, 20, 20, 20])])

    for table in (mean.occupancy, mean.flow, *mean.counts.dense()):
        assert table.ravel().tolist() == [15, 15, 15, 20]


def test_the_first_periods_are_kept_however_soon_a_run_locks():
    assert run_with([1] * 9).until(0).periods == 3


def test_a_run_is_cut_where_it_holds_far_more_vehicles_than_usual():
    usual = run_with([100, 100, 100, 100, 50, 0])

    assert run_with([100, 100, 100, 140, 140, 140]).until_jammed(usual).periods == 6
    assert run_with([100, 100, 100, 140, 150, 400]).until_jammed(usual).periods == 4


def test_either_run_may_have_been_cut_off_before():
    jammed = run_with([100, 100, 100, 140, 150, 400])
    usual = run_with([100] * 6)

    assert jammed.until_jammed(usual.until(3)).periods == 4
    assert jammed.until(3).until_jammed(usual).periods == 3
