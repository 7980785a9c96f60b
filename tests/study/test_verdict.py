import pytest

from sodta_sumo.study.verdict import Jury


def jury_after(*savings):
    jury = Jury({1: 99.0, 2: 101.0})
    return jury, [jury.judge(saving, promised=0.0) for saving in savings]


def test_a_step_that_loses_more_than_chance_is_rejected():
    jury, kept = jury_after(0.08, 0.075, 0.02, 0.09)
    assert kept == [True, True, False, True]
    assert jury.confirmed


def test_savings_within_the_noise_confirm_nothing():
    jury, kept = jury_after(0.008, 0.004, 0.012, 0.007)
    assert all(kept)
    assert not jury.confirmed


@pytest.mark.parametrize(("saving", "radius"), [(0.1, 0.25), (0.05, 0.1), (0.0, 0.04)])
def test_the_next_step_may_promise_more_where_this_one_delivered(saving, radius):
    jury = Jury({1: 99.0, 2: 101.0})
    jury.judge(saving, promised=0.1)
    assert jury.radius == pytest.approx(radius)


def test_a_small_gain_is_worth_the_runs_that_confirm_it():
    assert jury_after(0.001, 0.0)[0].hopeless(promised=0.001)
    assert not jury_after(0.001, 0.0)[0].hopeless(promised=0.01)
    jury = jury_after(0.008, 0.009)[0]
    assert not jury.confirmed
    assert not jury.hopeless(promised=0.0)
    assert jury_after(*[0.008, 0.009] * 4)[0].confirmed


def test_a_promise_cannot_outweigh_a_clear_loss():
    jury = Jury({1: 99.0, 2: 101.0})
    assert not jury.judge(-0.05, promised=0.2)
    assert not jury.confirmed
