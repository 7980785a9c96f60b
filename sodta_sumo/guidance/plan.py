"""A plan, as stored in plan.json: routes and their shares for each OD pair, and prices for other trips."""

import json
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json, write_text
from sodta_sumo.guidance.prices import DEFAULT_PERIOD_SECONDS, Prices, Route, parse_periods
from sodta_sumo.guidance.recruits import RecruitingRule
from sodta_sumo.guidance.signs import Sign

__all__ = ["FORMAT", "Advice", "Departures", "Plan", "Route", "Strategy", "Trip"]

FORMAT = 3  # format 1 has no prices, and format 2 names no controller

_SHARE_TOLERANCE = 0.01  # by which the stored shares of a period may miss 1, as they are rounded

Departures = dict[tuple[int, Route], float]  # the vehicles of one OD pair, by period and route


class Strategy(StrEnum):
    """What guides the drivers on an ordinary day, from the simplest on. Files call it `controller`."""

    NOTHING = "nothing"  # today's routes
    QUICKEST = "quickest"  # the quickest route at the live times, as a navigation app gives it
    PLAN = "plan"  # the plan's shares, at departure
    FEEDBACK = "feedback"  # those shares, and then the cheapest route at the live times and the tolls
    SIGNS = "signs"  # roadside signs, and no other advice

    @property
    def reroutes_everybody(self) -> bool:
        """Whether the closed loop reconsiders all drivers, and not only those who head for a disruption."""
        return self in (Strategy.QUICKEST, Strategy.FEEDBACK)


class Trip(NamedTuple):
    """What the vehicles of one OD pair have in common."""

    origin: str  # an edge, like the destination and each via
    destination: str
    via: tuple[str, ...]
    vehicle_class: str

    @property
    def ends(self) -> tuple[str, str]:
        return self.origin, self.destination

    @property
    def stops(self) -> tuple[str, ...]:
        """All the edges that the trip must pass, in order."""
        return self.origin, *self.via, self.destination

    def passes_vias(self, route: Route) -> bool:
        """Return whether a route passes all of the trip's vias, in their order."""
        ahead = iter(route)  # each search uses up the edges that it has passed
        return all(edge in ahead for edge in self.via)


@dataclass(frozen=True)
class Advice:
    """The routes of one OD pair, and how its vehicles are to split between them."""

    routes: tuple[Route, ...]
    offered: tuple[bool, ...]  # by route; False where only a driver whose own route it is may take it
    periods: tuple[int, ...]  # ascending; those in which vehicles are expected
    vehicles: tuple[float, ...]  # by period
    shares: tuple[tuple[float, ...], ...]  # by period and route

    @classmethod
    def of(cls, departures: Departures) -> "Advice":
        """Return the advice to go on as these drivers do."""
        periods = sorted({period for period, _ in departures})
        routes = sorted({route for _, route in departures})
        table = [[departures.get((period, route), 0.0) for route in routes] for period in periods]
        vehicles = tuple(map(sum, table))
        shares = tuple(
            tuple(part / total for part in row) for row, total in zip(table, vehicles, strict=True)
        )
        return cls(tuple(routes), (True,) * len(routes), tuple(periods), vehicles, shares)

    def departures(self) -> Departures:
        """Return the vehicles that this advice sends along each route in each period."""
        return {
            (period, route): vehicles * share
            for period, vehicles, shares in zip(self.periods, self.vehicles, self.shares, strict=True)
            for route, share in zip(self.routes, shares, strict=True)
        }

    def shares_in(self, period: float) -> tuple[float, ...]:
        """Return the routes' shares in the nearest period that has any. Of two, that is the earlier."""
        later = min(bisect_left(self.periods, period), len(self.periods) - 1)
        earlier = max(later - 1, 0)
        nearest = min(earlier, later, key=lambda row: abs(self.periods[row] - period))
        return self.shares[nearest]


@dataclass(frozen=True)
class Plan:
    """Routes for the compliant vehicles, or signs. An empty plan, which is false, changes no route."""

    begin: float = 0.0  # s of simulation time at which period 0 begins
    period_seconds: float = DEFAULT_PERIOD_SECONDS
    pairs: Mapping[Trip, Advice] = field(default_factory=dict)
    prices: Prices = field(default_factory=Prices)
    restricted: frozenset[tuple[str, ...]] = frozenset()  # origins and destinations that --paths joins
    strategy: Strategy | None = None  # the winner of planning's race. Earlier formats name none.
    recruits: RecruitingRule | None = None  # whom to guide, where planning chose them
    signs: tuple[Sign, ...] | None = None  # in a study of signs, which gives no other advice even without any

    def __bool__(self) -> bool:
        return bool(self.pairs or self.signs)

    @property
    def open_strategy(self) -> Strategy:
        """What guides the drivers in the open mode, which looks at no traffic."""
        if any(sign.schedule for sign in self.signs or ()):
            return Strategy.SIGNS
        return Strategy.PLAN if self.pairs else Strategy.NOTHING

    def period_at(self, time: float) -> int:
        """Return the period that holds a simulation time in seconds. It is negative before `begin`."""
        return int((time - self.begin) // self.period_seconds)

    def edges(self) -> set[str]:
        """Return all the edges that the plan may advise, or by which it recruits."""
        planned = {edge for advice in self.pairs.values() for route in advice.routes for edge in route}
        priced = {edge for edge, _ in self.prices.turns}
        named = self.recruits.streets() if self.recruits else set()
        signed = {edge for sign in self.signs or () for edge in sign.edges()}
        return planned | priced | named | signed

    def save(self, path: Path) -> None:
        """Write the plan as JSON, with a line for each group, sign, detour, pair and turn."""
        text = json.dumps(self.content(), ensure_ascii=False, allow_nan=False, separators=(",", ":"))
        # A quotation mark inside a string is escaped, so none of these can stand in an edge's id.
        for opening in ('{"origins":', '{"edge":', '{"way":', '{"origin":', '{"from":'):
            text = text.replace(opening, "\n" + opening)
        write_text(Path(path), text + "\n")

    @classmethod
    def load(cls, path: Path) -> "Plan":
        """Read a plan.json. One that is missing or damaged raises an `InputError` that names it."""
        return cls.parse(read_json(Path(path), FORMAT), path)

    def content(self) -> dict[str, object]:
        """Return the plan as the plain values that plan.json holds."""
        return {
            "format": FORMAT,
            "controller": self.strategy,
            "begin": self.begin,
            "period_seconds": self.period_seconds,
            "recruits": self.recruits.content() if self.recruits else None,
            "signs": None if self.signs is None else [sign.content() for sign in self.signs],
            "restricted": sorted(self.restricted),
            "pairs": [_pair_content(trip, advice) for trip, advice in self.pairs.items()],
            "prices": self.prices.content(),
        }

    @classmethod
    def parse(cls, content: Mapping[str, Any], path: Path) -> "Plan":
        """Read what `content` gave, in this release or an earlier one. Errors name the file `path`."""
        with _parsing(path, "the plan"):
            begin, period_seconds = parse_periods(content)
            stored_pairs = {_parse_trip(pair): pair for pair in content["pairs"]}
            restricted = frozenset(tuple(map(str, ends)) for ends in content.get("restricted", ()))
            strategy = Strategy(content["controller"]) if content.get("controller") else None

        pairs = {}
        for trip, stored in stored_pairs.items():
            with _parsing(path, f"the pair from '{trip.origin}' to '{trip.destination}'"):
                pairs[trip] = _parse_advice(stored, trip)

        with _parsing(path, "the list of prices"):
            prices = Prices.parse(content["prices"]) if content["format"] > 1 else Prices()

        with _parsing(path, "the rule for recruiting"):
            recruits = RecruitingRule.parse(content["recruits"]) if content.get("recruits") else None

        with _parsing(path, "the list of signs"):
            signs = None if content.get("signs") is None else _parse_signs(content["signs"])
        return cls(begin, period_seconds, pairs, prices, restricted, strategy, recruits, signs)


def _pair_content(trip: Trip, advice: Advice) -> dict[str, object]:
    """Return one OD pair as plan.json holds it."""
    paths = [
        {"edges": route, "offered": advice.offered[column], "shares": [row[column] for row in advice.shares]}
        for column, route in enumerate(advice.routes)
    ]
    return {**trip._asdict(), "paths": paths, "periods": advice.periods, "vehicles": advice.vehicles}


@contextmanager
def _parsing(path: Path, part: str) -> Iterator[None]:
    """Turn a fault in one part of a stored plan into an error that names the file and the part."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{path}: is no plan for a SUMO scenario: {part} lacks {error}.") from error
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path}: is damaged in {part}: {error}.") from error


def _parse_signs(stored: Iterable[Mapping[str, Any]]) -> tuple[Sign, ...]:
    signs = tuple(map(Sign.parse, stored))
    if len({sign.edge for sign in signs}) < len(signs):
        raise ValueError("an edge can have only one sign")
    return signs


def _parse_trip(pair: Mapping[str, Any]) -> Trip:
    trip = Trip(pair["origin"], pair["destination"], tuple(pair["via"]), pair["vehicle_class"])
    if not all(isinstance(name, str) for name in (*trip.stops, trip.vehicle_class)):
        raise ValueError("a pair's edges and its vehicle class must be text")
    return trip


def _parse_advice(pair: Mapping[str, Any], trip: Trip) -> Advice:
    paths = pair["paths"]
    shares_by_path = [map(float, path["shares"]) for path in paths]
    advice = Advice(
        routes=tuple(tuple(map(str, path["edges"])) for path in paths),
        offered=tuple(bool(path["offered"]) for path in paths),
        periods=tuple(map(int, pair["periods"])),
        vehicles=tuple(map(float, pair["vehicles"])),
        shares=tuple(zip(*shares_by_path, strict=True)),
    )
    _check_advice(advice, trip)
    return advice


def _check_advice(advice: Advice, trip: Trip) -> None:
    """Raise a ValueError if a pair's advice is not one that planning could have stored."""
    if any((route[0], route[-1]) != trip.ends for route in advice.routes):
        raise ValueError("a path does not join its origin to its destination")

    periods = list(advice.periods)
    if not periods or periods != sorted(periods):
        raise ValueError("periods must ascend")
    if not len(periods) == len(advice.shares) == len(advice.vehicles):
        raise ValueError("each period needs its vehicles, and a share of each path")
    if not all(0 <= vehicles < math.inf for vehicles in advice.vehicles):
        raise ValueError("vehicles must be 0 or more")

    for shares in advice.shares:
        if not (min(shares) >= 0 and abs(sum(shares) - 1) < _SHARE_TOLERANCE):
            raise ValueError("the shares of a period must sum to 1")
