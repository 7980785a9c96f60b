"""The options of planning and of the controllers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from sodta_sumo.errors import InputError, option

Observe = Literal["all", "probes", "detectors"]

_FEWEST_PLANNING_RUNS = 2  # one without guidance, and one to try a plan
_SHORTEST_CONTROL_PERIOD = 10  # s
_LONGEST_CONTROL_PERIOD = 900  # s
_LARGEST_FORECAST_ERROR = 2  # three times the true demand


@dataclass(frozen=True, kw_only=True)
class GuidanceOptions:
    """What guidance may do, and how much work it may take.

    Attributes:
        max_detour: The most that a guided route may take at free flow, as a multiple of the trip's quickest
            route.
        avoid: Edges or named streets that no driver is sent over unless his or her own route uses them.
        paths: A route file. Drivers whose origin and destination one of its routes joins get no other detour.
        planning_runs: The most SUMO runs that planning may use.
        adjoint: Charge drivers for the delay that they cause. Without it they are only well informed.
        memory_mb: Memory for the adjoint's tape. With less, parts of a run are computed twice.
        control_period: Seconds between two updates of the closed loop, in which it may renew its tolls.
        forecast_error: Make the closed loop's forecast of demand wrong by this share: 0.2 expects 20% too
            much.
        announce_incidents: Tell the closed loop of the scenario's closures and slowdowns in advance.
        update_time_limit: Seconds that one update of the closed loop may take. Past them, the last tolls
            stay.
        observe: What the closed loop sees: "all", the compliant vehicles ("probes"), or those and
            "detectors".
        follow: The chance that a guided driver takes a piece of advice.
        max_sacrifice: Seconds by which an advised route may be slower than the driver's own best, in the
            expected traffic.
    """

    max_detour: float = 2.0
    avoid: tuple[str, ...] = ()
    paths: Path | None = None
    planning_runs: int = 24
    adjoint: bool = True
    memory_mb: float = 1024
    control_period: float = 120
    forecast_error: float = 0.0
    announce_incidents: bool = False
    update_time_limit: float | None = None
    observe: Observe = "all"
    follow: float = 1.0
    max_sacrifice: float | None = None

    def __post_init__(self) -> None:
        faults = [
            f"{option(name)} must be {requirement}, not {getattr(self, name)!r}."
            for name, requirement in self._unmet_requirements()
        ]
        if faults:
            raise InputError(" ".join(faults))

    def _unmet_requirements(self) -> Iterator[tuple[str, str]]:
        """Yield the name of each option that is out of range, and what it must be. NaN is in no range."""
        if not self.max_detour >= 1:
            yield "max_detour", "at least 1"
        if not self.planning_runs >= _FEWEST_PLANNING_RUNS:
            yield "planning_runs", f"at least {_FEWEST_PLANNING_RUNS}"
        if not 1 <= self.memory_mb < math.inf:
            yield "memory_mb", "at least 1"
        if not _SHORTEST_CONTROL_PERIOD <= self.control_period <= _LONGEST_CONTROL_PERIOD:
            yield "control_period", f"from {_SHORTEST_CONTROL_PERIOD} to {_LONGEST_CONTROL_PERIOD} seconds"
        if not -1 < self.forecast_error <= _LARGEST_FORECAST_ERROR:
            yield "forecast_error", f"above -1 and at most {_LARGEST_FORECAST_ERROR}"
        if self.update_time_limit is not None and not self.update_time_limit > 0:
            yield "update_time_limit", "positive"
        if self.observe not in get_args(Observe):
            yield "observe", "all, probes or detectors"
        if not 0 < self.follow <= 1:
            yield "follow", "above 0 and at most 1"
        if self.max_sacrifice is not None and not 0 <= self.max_sacrifice < math.inf:
            yield "max_sacrifice", "0 or more seconds"
