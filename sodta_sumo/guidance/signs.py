"""Roadside signs as plan.json stores them: where each stands, what it can show, and when it usually does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from sodta_sumo.guidance.prices import Route

LEAST_SECONDS = 300.0  # for which a sign shows a message, or none, before it may change

Stored = Mapping[str, Any]


class Detour(NamedTuple):
    """One fixed way from a sign to one street. The names of the fields are stored keys."""

    way: Route  # from the sign's edge to the goal, on which a driver rejoins his or her route
    usual: Route  # between the same two edges, the way that most of those drivers take without the sign
    text: str = ""  # such as "For Station Road northbound, turn right into Mill Road"
    drivers_per_hour: float = 0.0  # who would heed it on the mean day

    @property
    def goal(self) -> str:
        return self.way[-1]

    @property
    def fork(self) -> int:
        """The index, in both ways, of the edge after which they part."""
        pairs = enumerate(zip(self.way, self.usual, strict=False))
        return next(index for index, (edge, usual_edge) in pairs if edge != usual_edge) - 1

    @property
    def own_edges(self) -> set[str]:
        """The edges that the usual way lacks."""
        return set(self.way).difference(self.usual)

    def applied_to(self, route: Route, place: int) -> Route | None:
        """Return the whole route of a driver who heeds this on the edge with the index `place`.

        It is None where the driver is not bound for the goal, goes this way already, or would come to one
        edge twice.
        """
        if self.goal not in route[place + 1 :]:
            return None
        rejoins = route.index(self.goal, place + 1)
        diverted = route[:place] + self.way + route[rejoins + 1 :]
        if diverted == route or len(set(diverted)) < len(diverted):
            return None
        return diverted

    @classmethod
    def parse(cls, stored: Stored) -> "Detour":
        """Read what `_asdict` gave. Raises a ValueError or a KeyError."""
        way = tuple(map(str, stored["way"]))
        usual = tuple(map(str, stored["usual"]))
        if (way[0], way[-1]) != (usual[0], usual[-1]) or way == usual or len(set(way)) < len(way):
            raise ValueError("a detour must be another way between the two ends of the usual one")
        return cls(way, usual, str(stored["text"]), float(stored["drivers_per_hour"]))


class Message(NamedTuple):
    """A detour that a sign shows for a time. The names of the fields are stored keys."""

    begin: float  # s of simulation time
    end: float
    detour: Detour
    sacrifice: float = 0.0  # s by which it is expected to be slower than the quickest way, at most

    def content(self) -> dict[str, object]:
        """Return the message as plain values."""
        return {"begin": self.begin, "end": self.end, "sacrifice": self.sacrifice, **self.detour._asdict()}

    @classmethod
    def parse(cls, stored: Stored) -> "Message":
        """Read what `content` gave. Raises a ValueError or a KeyError."""
        detour = Detour.parse(stored)
        return cls(float(stored["begin"]), float(stored["end"]), detour, float(stored["sacrifice"]))


@dataclass(frozen=True)
class Sign:
    """A variable message sign.

    Attributes:
        edge: On which it stands.
        position: Metres from the start of that edge.
        schedule: Its messages on an ordinary day, in the order of time.
        repertoire: The detours from which the closed loop chooses when traffic is disrupted.
        adds_percent: What it saves in the model, beyond the signs that were chosen before it.
    """

    edge: str
    position: float
    schedule: tuple[Message, ...] = ()
    repertoire: tuple[Detour, ...] = ()
    adds_percent: float = 0.0

    @property
    def detours(self) -> list[Detour]:
        """All that it may ever show."""
        return [*(message.detour for message in self.schedule), *self.repertoire]

    def edges(self) -> set[str]:
        """Return its own edge, and those of all the ways that it knows."""
        return {self.edge}.union(*(detour.way + detour.usual for detour in self.detours))

    def scheduled_at(self, time: float) -> Detour | None:
        """Return what the schedule shows at a simulation time."""
        return next((each.detour for each in self.schedule if each.begin <= time < each.end), None)

    def content(self) -> dict[str, object]:
        """Return the sign as plain values."""
        return {
            "edge": self.edge,
            "position": self.position,
            "adds_percent": self.adds_percent,
            "schedule": [message.content() for message in self.schedule],
            "repertoire": [detour._asdict() for detour in self.repertoire],
        }

    @classmethod
    def parse(cls, stored: Stored) -> "Sign":
        """Read what `content` gave. Raises a ValueError or a KeyError."""
        sign = cls(
            edge=str(stored["edge"]),
            position=float(stored["position"]),
            schedule=tuple(map(Message.parse, stored["schedule"])),
            repertoire=tuple(map(Detour.parse, stored["repertoire"])),
            adds_percent=float(stored["adds_percent"]),
        )
        if any(detour.way[0] != sign.edge for detour in sign.detours):
            raise ValueError(f"each detour of the sign on '{sign.edge}' must begin on that edge")
        if not 0 <= sign.position < math.inf:
            raise ValueError(f"the position of the sign on '{sign.edge}' must be 0 or more")
        if not _can_be_shown(sign.schedule):
            raise ValueError(
                f"the sign on '{sign.edge}' must show one message at a time, or none, "
                f"for at least {LEAST_SECONDS:g} s"
            )
        return sign


def _can_be_shown(schedule: Sequence[Message]) -> bool:
    """Return whether messages follow each other, and each of them and each pause lasts long enough."""
    spans = [message.end - message.begin for message in schedule]
    pauses = [later.begin - earlier.end for earlier, later in pairwise(schedule)]
    lasting = [*spans, *filter(None, pauses)]
    return all(LEAST_SECONDS <= round(seconds, 3) < math.inf for seconds in lasting)
