"""Routes that come back to a junction, which a model takes for spare room and SUMO locks on.

Drivers who are sent round a queue by a turn and a U-turn cross their own stream. The few short streets of
such a ring fill up, and then each vehicle in it waits for the one ahead, for good.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, TypeVar

_SHORT_LOOP = 60.0  # s at free flow; a longer loop has room for its queue
Street = TypeVar("Street", bound=Hashable)


class Junctions(Generic[Street]):
    """The junction at each street's end, from the turns: streets that lead into the same one meet."""

    def __init__(self, turns: Iterable[tuple[Street, Street]]) -> None:
        self._turns, self._leader = dict.fromkeys(turns), dict[Street, Street]()
        feeder: dict[Street, Street] = {}  # of each street, the first one that leads into it
        for street, following in self._turns:
            self._leader[self.at_end_of(street)] = self.at_end_of(feeder.setdefault(following, street))

    def at_end_of(self, street: Street) -> Street:
        """A name for the junction, which is that of one of the streets that end there."""
        while (leader := self._leader.get(street, street)) != street:
            street = leader
        return street

    def loops(self, route: Sequence[Street], seconds: Sequence[float]) -> bool:
        """Whether a route passes a junction again, other than by a long way round a banned turn.

        `seconds` are the free-flow times at the ends of its streets.
        """
        last: dict[Street, int] = {}
        for place, street in enumerate(route[:-1]):
            if (first := last.get(junction := self.at_end_of(street))) is not None and (
                (route[first], route[place + 1]) in self._turns
                or seconds[place] - seconds[first] < _SHORT_LOOP
            ):
                return True
            last[junction] = place
        return False
