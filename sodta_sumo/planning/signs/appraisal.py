"""What a detour is worth in each slot at the adjoint's prices, and the changes of a schedule to try."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sodta_sumo.control.signs.detour_costs import gains_of, sacrifices_of
from sodta_sumo.guidance.plan import Route
from sodta_sumo.guidance.signs import Detour
from sodta_sumo.planning.signs.signed_day import SignedDay


class Change(NamedTuple):
    """A change of one sign's schedule, with what the prices promise for it."""

    edge: str
    detour: Detour | None  # None blanks the sign
    worth: dict[int, float]  # by slot, the seconds that all drivers would save if prices stayed as they are

    @property
    def promised(self) -> float:
        return sum(self.worth.values())

    def doses(self, day: SignedDay) -> Iterator[SignedDay]:
        """Yield the day with this change in all of its slots, then in the better half of them, and so on."""
        slots = sorted(self.worth, key=lambda slot: -self.worth[slot])
        while slots:
            changed = {**day.schedules.get(self.edge, {}), **dict.fromkeys(slots, self.detour)}
            schedule = {slot: detour for slot, detour in sorted(changed.items()) if detour}
            yield replace(day, schedules={**day.schedules, self.edge: schedule})
            slots = slots[: len(slots) // 2]


def showings(day: SignedDay, detours: Sequence[Detour]) -> list[Change]:
    """Return for each detour the change that shows it in all blank slots in which it gains, the best first.

    A driver's gain is the price of the own way to the detour's goal, less that of the detour.
    """
    drivers = day.drivers
    passers = {edge: list(drivers.passers(edge, day.diverted)) for edge in {each.way[0] for each in detours}}

    # By slot, the vehicles that each detour would take off each of their own ways.
    moved: dict[int, dict[tuple[Detour, Route], float]] = defaultdict(lambda: defaultdict(float))
    for detour in detours:
        schedule = day.schedules.get(detour.way[0], {})
        for driver, route, place, slot in passers[detour.way[0]]:
            if slot not in schedule and drivers.route_by(detour, driver, route, place):
                own_way = route[place : route.index(detour.goal, place) + 1]
                moved[slot][detour, own_way] += drivers.vehicles[driver]

    worth: dict[Detour, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for slot, vehicles in moved.items():
        moves = [detour._replace(usual=own_way) for detour, own_way in vehicles]
        gains = gains_of(moves, day.graph, day.costs_in(slot))
        is_allowed = within_limit(day, moves, slot)
        for ((detour, _), count), gain, allowed in zip(vehicles.items(), gains, is_allowed, strict=True):
            if allowed:
                worth[detour][slot] += float(count * gain)
    return _ranked([Change(detour.way[0], detour, by_slot) for detour, by_slot in worth.items()])


def blankings(day: SignedDay) -> list[Change]:
    """Return for each sign the change that blanks it where its detour has become the dearer way."""
    changes = []
    for edge, schedule in day.schedules.items():
        worth = {}
        for slot, detour in schedule.items():
            [gain] = gains_of([detour], day.graph, day.costs_in(slot))
            worth[slot] = -float(gain)
        changes.append(Change(edge, None, worth))
    return _ranked(changes)


def within_limit(day: SignedDay, detours: Sequence[Detour], slot: int) -> list[bool]:
    """Return for each detour whether its sacrifice in a slot keeps to the limit, if there is one."""
    limit = day.options.max_sacrifice
    if limit is None:
        return [True] * len(detours)
    return [seconds <= limit for seconds in sacrifices_of(detours, day.graph, day.costs_in(slot)).tolist()]


def _ranked(changes: Sequence[Change]) -> list[Change]:
    """Return the changes with only the slots in which they gain, the most promising first."""
    gaining = []
    for change in changes:
        worth = {slot: seconds for slot, seconds in change.worth.items() if seconds > 0}
        if worth:
            gaining.append(change._replace(worth=worth))
    return sorted(gaining, key=lambda change: -change.promised)
