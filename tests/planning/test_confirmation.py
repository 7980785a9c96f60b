import pytest

from sodta_sumo.planning.confirmation import StepControl


def jury_after(*savings):
    steps = StepControl({1: 99.0, 2: 101.0})
    return steps, [steps.judge(saving, promised=0.0) for saving in savings]


def test_a_step_that_loses_more_than_chance_is_rejected():
    steps, kept = jury_after(0.08, 0.075, 0.02, 0.09)
    assert kept == [True, True, False, True]
    assert steps.confirmed


def test_savings_within_the_noise_confirm_nothing():
    steps, kept = jury_after(0.008, 0.004, 0.012, 0.007)
    assert all(kept)
    assert not steps.confirmed


@pytest.mark.parametrize(("saving", "radius"), [(0.1, 0.25), (0.05, 0.1), (0.0, 0.04)])
def test_the_next_step_may_promise_more_where_this_one_delivered(saving, radius):
    steps = StepControl({1: 99.0, 2: 101.0})
    steps.judge(saving, promised=0.1)
    assert steps.radius == pytest.approx(radius)


def test_a_small_gain_is_worth_the_runs_that_confirm_it():
    assert jury_after(0.001, 0.0)[0].hopeless(promised=0.001)
    assert not jury_after(0.001, 0.0)[0].hopeless(promised=0.01)
    steps = jury_after(0.008, 0.009)[0]
    assert not steps.confirmed
    assert not steps.hopeless(promised=0.0)
    assert jury_after(*[0.008, 0.009] * 4)[0].confirmed


def test_a_promise_cannot_outweigh_a_clear_loss():
    steps = StepControl({1: 99.0, 2: 101.0})
    assert not steps.judge(-0.05, promised=0.2)
    assert not steps.confirmed
