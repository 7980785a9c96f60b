"""A plan, as stored in plan.json: routes and their shares for each OD pair, and prices for other trips."""

import json
import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json, write_text
from sodta_sumo.guidance.prices import Prices, Route

__all__ = ["FORMAT", "Advice", "Plan", "Route", "Trip"]

FORMAT = 2  # format 1 has no prices


class Trip(NamedTuple):
    """What the vehicles of one OD pair have in common."""

    origin: str
    destination: str
    via: tuple[str, ...]
    vehicle_class: str


@dataclass(frozen=True)
class Advice:
    """The routes of one OD pair."""

    routes: tuple[Route, ...]
    offered: tuple[bool, ...]  # by route; False where only a driver whose own route it is may take it
    periods: tuple[int, ...]  # ascending; those in which vehicles are expected
    vehicles: tuple[float, ...]  # by period
    shares: tuple[tuple[float, ...], ...]  # by period and route

    def shares_in(self, period: float) -> tuple[float, ...]:
        """The shares of the nearest period that has any."""
        after = min(bisect_left(self.periods, period), len(self.periods) - 1)
        return self.shares[min(max(after - 1, 0), after, key=lambda row: abs(self.periods[row] - period))]


@dataclass(frozen=True)
class Plan:
    """Routes for the compliant vehicles. An empty plan, which is false, changes no route."""

    begin: float = 0.0  # s of simulation time at which period 0 begins
    period_seconds: float = 120.0
    pairs: Mapping[Trip, Advice] = field(default_factory=dict)
    prices: Prices = field(default_factory=Prices)
    restricted: frozenset[tuple[str, ...]] = frozenset()  # origins and destinations that --paths joins

    def __bool__(self) -> bool:
        return bool(self.pairs)

    def period_at(self, time: float) -> int:
        return int((time - self.begin) // self.period_seconds)

    def edges(self) -> set[str]:
        """All the edges that the plan may advise."""
        planned = {edge for advice in self.pairs.values() for route in advice.routes for edge in route}
        return planned | {edge for edge, _ in self.prices.turns}

    def save(self, path: Path) -> None:
        """Write the plan as JSON, with a line for each pair and each turn."""
        text = json.dumps(self._content(), ensure_ascii=False, allow_nan=False, separators=(",", ":"))
        # A quotation mark inside a string is escaped, so neither of these can stand in an edge's id.
        write_text(
            Path(path), text.replace('{"origin":', '\n{"origin":').replace('{"from":', '\n{"from":') + "\n"
        )

    @classmethod
    def load(cls, path: Path) -> "Plan":
        """Read a plan.json."""
        return cls._parse(read_json(Path(path), FORMAT), path)

    def _content(self) -> dict[str, object]:
        pairs = [
            {
                **trip._asdict(),
                "paths": [
                    {"edges": route, "offered": offered, "shares": [row[index] for row in advice.shares]}
                    for index, (route, offered) in enumerate(zip(advice.routes, advice.offered, strict=True))
                ],
                "periods": advice.periods,
                "vehicles": advice.vehicles,
            }
            for trip, advice in self.pairs.items()
        ]
        heading = {"format": FORMAT, "begin": self.begin, "period_seconds": self.period_seconds}
        return heading | {
            "restricted": sorted(self.restricted),
            "pairs": pairs,
            "prices": self.prices.content(),
        }

    @classmethod
    def _parse(cls, content: Mapping[str, Any], path: Path) -> "Plan":
        where = "it"
        try:
            pairs, begin, seconds = {}, float(content["begin"]), float(content["period_seconds"])
            if not (math.isfinite(begin) and 0 < seconds < math.inf):
                raise ValueError("period_seconds must be positive")
            for pair in content["pairs"]:
                trip = Trip(pair["origin"], pair["destination"], tuple(pair["via"]), pair["vehicle_class"])
                where = f"the pair from '{trip.origin}' to '{trip.destination}'"
                pairs[trip] = _parse_advice(pair, trip)
            where = "its prices"
            prices = Prices.parse(content["prices"]) if content["format"] > 1 else Prices()
            restricted = frozenset(tuple(map(str, ends)) for ends in content.get("restricted", ()))
        except KeyError as error:
            raise InputError(f"{path}: is no plan for a SUMO scenario: {where} lacks {error}.") from error
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(f"{path}: is damaged in {where}: {error}.") from error
        return cls(begin, seconds, pairs, prices, restricted)


def _parse_advice(pair: Mapping[str, Any], trip: Trip) -> Advice:
    paths, periods = pair["paths"], tuple(map(int, pair["periods"]))
    routes = tuple(tuple(map(str, path["edges"])) for path in paths)
    shares = tuple(zip(*(map(float, path["shares"]) for path in paths), strict=True))
    if any((route[0], route[-1]) != trip[:2] for route in routes):
        raise ValueError("a path does not join its origin to its destination")
    if (
        not periods
        or not len(shares) == len(periods) == len(pair["vehicles"])
        or list(periods) != sorted(periods)
    ):
        raise ValueError("periods must ascend, with vehicles and a share of each path for each")
    if not all(min(row) >= 0 and abs(sum(row) - 1) < 0.01 for row in shares):
        raise ValueError("the shares of a period must sum to 1")
    offered = tuple(bool(path["offered"]) for path in paths)
    return Advice(routes, offered, periods, tuple(map(float, pair["vehicles"])), shares)
