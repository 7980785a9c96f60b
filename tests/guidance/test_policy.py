"""Advice for any trip, on a main road m1-m2 with a bypass b1-b2, two entries and two exits."""

from dataclasses import replace

import pytest

from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Plan, Trip
from sodta_sumo.guidance.policy import Policy
from sodta_sumo.guidance.prices import Prices, TurnPrice, by_price, by_time

CAR = "passenger"
MAIN, BYPASS = ("fork", "m1", "m2", "join"), ("fork", "b1", "b2", "join")


def turn(seconds, toll=0.0, vehicles=50, classes=(CAR, "truck")):
    times = seconds if isinstance(seconds, tuple) else (seconds,)
    return TurnPrice(classes, vehicles, times[0], times, (toll,))


TURNS = {
    **{(entry, "fork"): turn(10) for entry in ("west", "north")},
    **{("join", leaving): turn(10) for leaving in ("east", "south")},
    ("fork", "m1"): turn(10),
    ("m1", "m2"): turn(30, toll=200),
    ("m2", "join"): turn(30),
    ("fork", "b1"): turn(10, classes=(CAR,)),
    ("b1", "b2"): turn((60, 60, None, 60)),  # closed from 1200 to 1800 s
    ("b2", "join"): turn(40),
}
PLANNED = Trip("west", "east", (), CAR)
ROUTES = (("west", *MAIN, "east"), ("west", *BYPASS, "east"))
PLAN = Plan(
    0.0,
    120.0,
    {PLANNED: Advice(ROUTES, (True, True), (0,), (10.0,), ((0.6, 0.4),))},
    Prices(0.0, 600.0, TURNS),
)
UNSEEN, OWN, ROUND = Trip("north", "south", (), CAR), ("north", *MAIN, "south"), ("north", *BYPASS, "south")


def advise(plan=PLAN, trip=UNSEEN, own=OWN, due=0.0, **options):
    return Policy(plan, GuidanceOptions(**options)).advise(trip, own, due)


def test_a_planned_pair_gets_its_own_shares():
    assert advise(trip=PLANNED, own=ROUTES[0]) == dict(zip(ROUTES, (0.6, 0.4), strict=True))


def test_an_unseen_origin_and_destination_get_the_shares_of_similar_trips():
    assert advise() == pytest.approx({OWN: 0.6, ROUND: 0.4})


def test_an_unseen_time_gets_the_cheapest_route_at_the_prices():
    assert advise(due=9000) == {ROUND: 1.0}
    assert advise(due=9000, adjoint=False) == {OWN: 1.0}


def test_prices_alone_send_nobody_over_a_turn_that_no_run_tried():
    untried = replace(PLAN, prices=Prices(0.0, 600.0, TURNS | {("fork", "b1"): turn(10, vehicles=0)}))
    assert advise(untried, due=9000) == {OWN: 1.0}


def test_a_plan_without_prices_advises_only_its_pairs():
    assert advise(replace(PLAN, prices=Prices())) == {}


@pytest.mark.parametrize(
    "change",
    [
        {"trip": UNSEEN._replace(vehicle_class="truck")},
        {"trip": UNSEEN._replace(via=("m1",))},
        {"avoid": ("b2",)},
        {"max_detour": 1.2},
        {"max_sacrifice": 39},
        {"plan": replace(PLAN, restricted=frozenset({("north", "south")}))},
        {"trip": PLANNED, "own": ROUTES[0], "due": 1300, "plan": replace(PLAN, begin=1200.0)},
    ],
    ids=["class", "via", "avoid", "detour", "sacrifice", "own paths", "closed"],
)
def test_no_advice_breaks_a_rule(change):
    assert not any("b1" in route for route in advise(**change))


def test_a_sacrifice_within_the_limit_is_asked_for():
    assert ROUND in advise(max_sacrifice=41)


def test_the_cheapest_route_follows_the_clock_and_passes_its_stops():
    cheapest = PLAN.prices.cheapest
    assert cheapest(("north", "south"), CAR, 0, by_price) == ROUND
    assert cheapest(("north", "south"), CAR, 1190, by_price) == OWN  # the bypass closes on the way
    assert cheapest(("north", "b1", "south"), CAR, 0, by_time) == ROUND
    assert cheapest(("south", "north"), CAR, 0, by_time) is None
    assert PLAN.prices.along(OWN, CAR, 0, by_price) == 10 + 10 + 230 + 30 + 10


def test_a_policy_reads_back_as_it_was_saved(tmp_path):
    plan = replace(PLAN, restricted=frozenset({("a", '{"from":')}))
    plan.save(tmp_path / "plan.json")
    assert Plan.load(tmp_path / "plan.json") == plan
