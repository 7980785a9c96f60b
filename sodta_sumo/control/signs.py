"""The closures that a scenario's rerouters post.

A `closingReroute` without permissions changes no lane, so TraCI does not show it. It is read from the
additional files instead, and counts only from the moment at which its sign goes up.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import FOREVER, is_true, number_of, time_of
from sodta_sumo.converters.files.xmlfiles import Element, children_of, find_file
from sodta_sumo.errors import InputError

log = logging.getLogger(__name__)


class _Closing(NamedTuple):
    name: str  # of an edge or a lane
    begin: float
    end: float
    only_signed: bool  # the lanes stay open to all


class Signs:
    """Tells what the rerouters of a running simulation close at a given time."""

    def __init__(self, sumo: Any) -> None:
        self._closings: list[_Closing] = []
        files = sumo.simulation.getOption("additional-files") if sumo.rerouter.getIDCount() else ""
        for name in filter(None, files.split(",")):
            try:
                for element in children_of(find_file(name, Path("additional-files")), UNLIMITED):
                    self._closings += _closings_of(element)
            except (InputError, OSError) as error:  # SUMO may run on another machine
                log.warning("Closures that are only signed in %s cannot be respected: %s", name, error)

    def signed(self, now: float) -> set[str]:
        """The edges that are closed by a sign alone."""
        return {c.name for c in self._closings if c.only_signed and c.begin <= now < c.end}

    def barred(self, now: float) -> set[str]:
        """The edges and lanes whose permissions a rerouter has changed."""
        return {c.name for c in self._closings if not c.only_signed and c.begin <= now < c.end}


def _closings_of(element: Element) -> Iterator[_Closing]:
    if element.tag != "rerouter" or is_true(element.get("off")):
        return
    for interval in element.iterchildren("interval"):
        begin, end = time_of(interval, "begin", 0), time_of(interval, "end", FOREVER)
        for closing in interval.iterchildren("closingReroute", "closingLaneReroute"):
            only_signed = closing.tag == "closingReroute" and not (
                closing.get("allow") or closing.get("disallow")
            )
            if not only_signed or number_of(element, "probability", 1) > 0:
                yield _Closing(closing.get("id", ""), begin, end, only_signed)
