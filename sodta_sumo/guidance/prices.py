"""The price of every turn through the day, which is the part of a plan that holds for any trip."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

Route = tuple[str, ...]
ARRIVAL = ""  # stands for the next edge where a route ends


class TurnPrice(NamedTuple):
    """Driving an edge and turning into the next one. A list of one value holds for all periods."""

    classes: tuple[str, ...]  # the vehicle classes that may
    vehicles: float  # the most that a planning run saw
    free_flow: float  # s at the speed limit
    traveltime: tuple[float | None, ...]  # s, by the period of entering the edge; None while it is closed
    toll: tuple[float, ...]  # s by which one more vehicle delays all the others


Cost = Callable[[TurnPrice, float, float], float]  # from a turn, with its time and toll at that moment


def by_time(turn: TurnPrice, seconds: float, toll: float) -> float:
    return seconds


def by_price(turn: TurnPrice, seconds: float, toll: float) -> float:
    return seconds + toll


def at_free_flow(turn: TurnPrice, seconds: float, toll: float) -> float:
    return turn.free_flow


@dataclass(frozen=True)
class Prices:
    """Times and tolls by turn and period. Times before and after the periods take the nearest one's."""

    begin: float = 0.0  # s of simulation time
    period_seconds: float = 120.0
    turns: Mapping[tuple[str, str], TurnPrice] = field(default_factory=dict)  # by an edge and the next one

    def __bool__(self) -> bool:
        return bool(self.turns)

    def along(self, route: Route, vehicle_class: str, departure: float, cost: Cost) -> float:
        """The cost of a route up to its last edge. Infinite if a turn is unknown, forbidden or closed."""
        total, clock = 0.0, departure
        for pair in pairwise(route):
            turn = self.turns.get(pair)
            if turn is None or vehicle_class not in turn.classes:
                return math.inf
            seconds, toll = self._at(turn, clock)
            total += cost(turn, seconds, toll)
            clock += seconds if seconds < math.inf else turn.free_flow
        return total

    def cheapest(
        self,
        stops: Sequence[str],
        vehicle_class: str,
        departure: float,
        cost: Cost,
        usable: Callable[[str, str, TurnPrice], bool] = lambda *_: True,
    ) -> Route | None:
        """The cheapest route through these edges in turn, over `usable` turns. None if there is none."""
        route, clock = tuple(stops[:1]), departure
        for start, goal in pairwise(stops):
            heap, before = [(0.0, clock, start, ARRIVAL)], dict[str, str]()
            while heap and goal not in before:
                total, clock, edge, came_from = heapq.heappop(heap)
                if edge in before:
                    continue
                before[edge] = came_from
                for following, turn in self._onward.get(edge, ()):
                    if following in before or vehicle_class not in turn.classes:
                        continue
                    seconds, toll = self._at(turn, clock)
                    if (price := cost(turn, seconds, toll)) < math.inf and usable(edge, following, turn):
                        later = clock + (seconds if seconds < math.inf else turn.free_flow)
                        heapq.heappush(heap, (total + price, later, following, edge))
            if goal not in before:
                return None
            leg = [goal]
            while leg[-1] != start:
                leg.append(before[leg[-1]])
            route += tuple(leg[-2::-1])
        return route

    def content(self) -> dict[str, object]:
        """As plain values, for plan.json."""
        turns = [{"from": a, "to": b or None, **turn._asdict()} for (a, b), turn in self.turns.items()]
        return {"begin": self.begin, "period_seconds": self.period_seconds, "turns": turns}

    @classmethod
    def parse(cls, content: Mapping[str, Any]) -> "Prices":
        """Read what `content` gave. Raises KeyError, TypeError or ValueError where it is damaged."""
        begin, seconds = float(content["begin"]), float(content["period_seconds"])
        if not (math.isfinite(begin) and 0 < seconds < math.inf):
            raise ValueError("period_seconds must be positive")
        turns = {(str(t["from"]), str(t["to"] or ARRIVAL)): _parse_turn(t) for t in content["turns"]}
        return cls(begin, seconds, turns)

    def _at(self, turn: TurnPrice, time: float) -> tuple[float, float]:
        period = max(0, int((time - self.begin) // self.period_seconds))
        seconds = turn.traveltime[min(period, len(turn.traveltime) - 1)]
        return math.inf if seconds is None else seconds, turn.toll[min(period, len(turn.toll) - 1)]

    @cached_property
    def _onward(self) -> dict[str, list[tuple[str, TurnPrice]]]:
        onward = defaultdict(list)
        for (edge, following), turn in self.turns.items():
            if following != ARRIVAL:
                onward[edge].append((following, turn))
        return dict(onward)


def _parse_turn(turn: Mapping[str, Any]) -> TurnPrice:
    times = tuple(None if time is None else float(time) for time in turn["traveltime"])
    tolls, free_flow = tuple(map(float, turn["toll"])), float(turn["free_flow"])
    values: Iterable[float | None] = (free_flow, *times, *tolls)
    if not (times and tolls and all(value is None or 0 <= value < math.inf for value in values)):
        raise ValueError(f"the turn from '{turn['from']}' needs times and tolls of 0 or more")
    return TurnPrice(tuple(map(str, turn["classes"])), float(turn["vehicles"]), free_flow, times, tolls)
