"""The usual route of a trip, from the trips of another day's unguided run."""

import pytest

from sodta_sumo.guidance.members import UsualRoutes
from sodta_sumo.guidance.recruits import UsualTrip

WEST = (0, 0)
ACROSS_THE_STREET = (0, 3)
EAST = (1000, 0)
SEEN = [
    UsualTrip(WEST, EAST, ("early",), due=0),
    UsualTrip(WEST, EAST, ("late",), due=3000),
    UsualTrip(ACROSS_THE_STREET, EAST, ("turning",), due=1000),
    UsualTrip(EAST, WEST, ("back",), due=1000),
]


@pytest.mark.parametrize(
    ("origin", "destination", "due", "route"),
    [
        (WEST, EAST, 1000, "early"),
        (WEST, EAST, 2000, "late"),
        (ACROSS_THE_STREET, EAST, 0, "turning"),
        ((900, 50), (100, 50), 0, "back"),
    ],
)
def test_a_trip_goes_the_way_of_the_one_with_the_nearest_ends_and_time(origin, destination, due, route):
    trip = UsualTrip(origin, destination, ("guided",), due)

    assert UsualRoutes(SEEN).route_of(trip) == (route,)


def test_a_trip_keeps_its_route_where_the_run_had_none():
    assert UsualRoutes([]).route_of(SEEN[0]) == ("early",)
