from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from sodta_sumo.guidance.rounding import Rounding

ROUTES = [("in", "a", "out"), ("in", "b1", "b2", "out"), ("in", "c", "out")]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(0, 20), min_size=3, max_size=3).filter(any), st.integers(1, 200))
def test_counts_stay_near_the_shares(weights, vehicles):
    rounding = Rounding()
    counts = Counter(rounding.choose(ROUTES, weights, ROUTES[0]) for _ in range(vehicles))
    for route, weight in zip(ROUTES, weights, strict=True):
        assert abs(counts[route] - vehicles * weight / sum(weights)) < (1.5 if weight else 1e-9)


def test_small_shares_of_lone_vehicles_add_up_on_a_common_detour():
    rounding = Rounding()
    trips = [[(f"from{i}", way, f"to{i}") for way in ("main", "detour")] for i in range(100)]
    ways = Counter(rounding.choose(routes, [0.7, 0.3], routes[0])[1] for routes in trips)
    assert abs(ways["detour"] - 30) <= 1


def test_drivers_who_already_split_as_planned_keep_their_routes():
    rounding, own = Rounding(), [ROUTES[0], ROUTES[2], ROUTES[2], ROUTES[0]] * 10
    assert [rounding.choose(ROUTES, [0.5, 0, 0.5], route) for route in own] == own
