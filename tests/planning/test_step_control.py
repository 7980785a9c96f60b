"""Which steps are kept after their runs, and how much the next one may promise."""

import pytest

from sodta_sumo.planning.step_control import StepControl


def judge(steps, saving, *, promised=0.03, locked=False, day=0):
    return steps.judge(saving, promised, locked=locked, day=day)


def test_a_step_that_loses_more_than_chance_is_rejected():
    steps = StepControl()

    kept = [judge(steps, saving) for saving in (0.08, 0.075, -0.01, 0.09)]

    assert kept == [True, True, False, True]


def test_a_step_that_locks_is_rejected_despite_its_gain():
    assert judge(StepControl(), 0.05)
    assert not judge(StepControl(), 0.05, locked=True)


@pytest.mark.parametrize(
    ("day", "saving", "is_kept"),
    [(0, 0.08, False), (1, 0.08, True), (1, -0.05, False)],
    ids=["less on the same day", "less on another day", "a loss on another day"],
)
def test_a_step_is_set_against_its_own_day(day, saving, is_kept):
    steps = StepControl()
    judge(steps, 0.15, day=0)

    assert judge(steps, saving, day=day) is is_kept


def test_losses_within_chance_do_not_add_up():
    steps = StepControl()

    kept = [judge(steps, saving) for saving in (-0.02, -0.04)]

    assert kept == [True, False]


@pytest.mark.parametrize(
    ("saving", "promised", "radius"),
    [
        (0.1, 0.1, 0.25),
        (0.3, 0.3, 0.4),
        (0.05, 0.1, 0.1),
        (0.0, 0.1, 0.04),
        (-0.1, 0.1, 0.04),
        (-0.1, 0.01, 0.025),
    ],
    ids=["delivered", "the longest", "half", "nothing", "rejected", "the shortest"],
)
def test_the_next_step_may_promise_more_where_this_one_delivered(saving, promised, radius):
    steps = StepControl()

    judge(steps, saving, promised=promised)

    assert steps.radius == pytest.approx(radius)
