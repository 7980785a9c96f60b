"""A sign's detours, and signs in plan.json."""

import json

import pytest

from sodta_sumo import InputError
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.signs import Detour, Message, Sign

DETOUR = Detour(way=("a", "b", "x", "y", "d"), usual=("a", "b", "c", "d"), text="For d", drivers_per_hour=9)
SIGN = Sign("a", 10.0, (Message(0, 300, DETOUR, 12.5), Message(600, 1200, DETOUR)), (DETOUR,), 3.5)


@pytest.mark.parametrize(
    ("route", "diverted"),
    [
        ("oabcde", "oabxyde"),
        ("oabcd", "oabxyd"),
        ("oapqde", "oabxyde"),  # by another way to the same street
        ("oabce", None),  # not bound for it
        ("oabxyde", None),  # on the detour already
        ("oabcdye", None),  # would come to y twice
    ],
)
def test_a_detour_takes_those_bound_for_its_goal_and_rejoins_their_route(route, diverted):
    assert DETOUR.applied_to(tuple(route), place=1) == (diverted and tuple(diverted))


def test_a_detour_knows_where_it_leaves_the_usual_way():
    assert DETOUR.way[DETOUR.fork] == "b"


def test_a_schedule_is_blank_between_its_messages():
    assert [SIGN.scheduled_at(time) for time in (0, 299, 300, 600, 1200)] == [
        DETOUR,
        DETOUR,
        None,
        DETOUR,
        None,
    ]


@pytest.mark.parametrize("signs", [None, (), (SIGN,)])
def test_signs_survive_the_plans_file(signs, tmp_path):
    Plan(signs=signs).save(tmp_path / "plan.json")

    assert Plan.load(tmp_path / "plan.json").signs == signs


def test_a_plan_with_a_schedule_guides_by_signs_in_the_open_mode():
    assert Plan(signs=(SIGN,)).open_strategy is Strategy.SIGNS
    assert Plan(signs=(Sign("a", 0, repertoire=(DETOUR,)),)).open_strategy is Strategy.NOTHING
    assert Plan(signs=(SIGN,)).edges() == set("abcdxy")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"end": 299}, "at least 300 s"),
        ({"end": 400}, "at least 300 s"),  # the pause after it
        ({"end": 700}, "one message at a time"),
        ({"way": ["b", "x", "d"], "usual": ["b", "c", "d"]}, "must begin on that edge"),
        ({"way": ["a", "b", "x"]}, "between the two ends"),
        ({"way": []}, "is damaged"),
    ],
)
def test_a_message_that_no_sign_could_show_is_refused(change, complaint, tmp_path):
    content = Plan(signs=(SIGN,)).content()
    content["signs"][0]["schedule"][0] |= change
    (tmp_path / "plan.json").write_text(json.dumps(content))

    with pytest.raises(InputError, match=complaint):
        Plan.load(tmp_path / "plan.json")
