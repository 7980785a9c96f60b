"""A rule for recruiting: whom it takes, and how plan.json stores it."""

import json

import pytest

from sodta_sumo import InputError
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.recruits import Area, Group, RecruitingRule, Window, places_of

PLACES = {"west": (0, 0), "mill": (500, 0), "ring": (500, 400), "east": (1000, 0), "far": (3000, 0)}
USUAL = ("west", "mill", "east")
FULL_GROUP = Group(Area(0, 90, 100), Area(1000, 0, 150), "mill", Window(600, 1500), worth=12.5)
RULE = RecruitingRule(0.1, (FULL_GROUP, Group(street="ring")))


@pytest.mark.parametrize(
    ("route", "due", "group"),
    [
        (USUAL, 600, 0),
        (USUAL, 599.9999999, 0),  # which SUMO's files give as 600.00
        (USUAL, 599, None),
        (USUAL, 1500, None),
        (("mill", "east"), 700, None),
        (("west", "mill", "far"), 700, None),
        (("west", "east"), 700, None),
        (("west", "ring", "east"), 0, 1),
        (("west", "ring", "mill", "east"), 700, 0),
        (("zone-source", *USUAL, "zone-sink"), 700, 0),
        (("zone-source", "zone-sink"), 700, None),
    ],
)
def test_a_driver_belongs_to_the_first_group_whose_conditions_all_hold(route, due, group):
    assert RULE.group_of(route, due, PLACES) == group


def test_an_edge_is_placed_halfway_along_it(bottleneck):
    x, y = places_of(read_roads(bottleneck.net_file))["direct"]

    assert (x, y) == pytest.approx((650, 0), abs=10)  # netconvert moves the western end to 0


@pytest.mark.parametrize("rule", [RULE, RecruitingRule(0.2), None])
def test_a_plan_keeps_its_rule(rule, tmp_path):
    Plan(recruits=rule).save(tmp_path / "plan.json")

    assert Plan.load(tmp_path / "plan.json").recruits == rule


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        ({"origins": {"x": 0, "y": 0, "radius": -1}}, "positive radius"),
        ({"origins": {"x": 0, "y": 0}}, "lacks 'radius'"),
        ({"window": {"begin": 9, "end": 9}}, "end after it begins"),
        ({"street": ["mill"]}, "id of an edge"),
        ({"worth": "much"}, "could not convert"),
    ],
)
def test_a_damaged_rule_is_refused_by_name(damage, complaint, tmp_path):
    content = Plan(recruits=RULE).content()
    content["recruits"]["groups"][0] |= damage
    (tmp_path / "plan.json").write_text(json.dumps(content))

    with pytest.raises(InputError, match=rf"plan\.json.*the rule for recruiting.*{complaint}"):
        Plan.load(tmp_path / "plan.json")
