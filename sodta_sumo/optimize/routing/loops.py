"""Routes that come back to a junction, which a model takes for spare capacity and SUMO locks on.

Drivers who are sent round a queue by a turn and a U-turn cross their own stream. The few short streets of
such a ring fill up, and then each vehicle in it waits for the one ahead, for good.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

SHORT_LOOP = 60.0  # s at free flow. A longer loop holds its queue, and a banned turn may force one.
Street = TypeVar("Street", bound=Hashable)


def junctions_of(turns: Iterable[tuple[Street, Street]]) -> dict[Street, Street]:
    """A name for the junction at each street's end. Streets that lead into a common one end at the same."""
    leader: dict[Street, Street] = {}
    feeder: dict[Street, Street] = {}  # of each street, the first one that was seen to lead into it

    def root(street: Street) -> Street:
        while leader.setdefault(street, street) != street:
            street = leader[street]
        return street

    for street, following in turns:
        leader[root(street)] = root(feeder.setdefault(following, street))
    return {street: root(street) for street in list(leader)}


def has_short_loop(passed: Iterable[tuple[Street, float]], junctions: Mapping[Street, Street]) -> bool:
    """Whether a route soon passes a junction again, given its streets and the seconds at their ends."""
    last: dict[Street, float] = {}
    for street, seconds in passed:
        junction = junctions.get(street, street)
        if junction in last and seconds - last[junction] < SHORT_LOOP:
            return True
        last[junction] = seconds
    return False
