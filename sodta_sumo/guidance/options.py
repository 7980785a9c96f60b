"""The options of planning and of the controllers."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from sodta_sumo.errors import InputError

Observe = Literal["all", "probes", "detectors"]


@dataclass(frozen=True, kw_only=True)
class GuidanceOptions:
    """What guidance may do, and how much work it may take."""

    max_detour: float = 2.0
    """The most that a guided route may take at free flow, as a multiple of the trip's quickest route."""
    avoid: tuple[str, ...] = ()
    """Edges that no driver is sent over unless his or her own route uses them."""
    paths: Path | None = None
    """A route file. Drivers whose origin and destination one of its routes joins get no other detour."""
    planning_runs: int = 7
    """The most SUMO runs that planning may use."""
    adjoint: bool = True
    """Charge drivers for the delay that they cause. Without it they are only well informed."""
    memory_mb: float = 1024
    """Memory for the adjoint's tape. With less, parts of a run are computed twice."""
    control_period: float = 120
    """Seconds between two updates of the closed loop."""
    forecast_error: float = 0.0
    """Make the closed loop's forecast of demand wrong by this share: 0.2 expects 20% too much."""
    announce_incidents: bool = False
    """Tell the closed loop of the scenario's closures and slowdowns in advance."""
    update_time_limit: float | None = None
    """Seconds that one update of the closed loop may take. Past them, the last good plan stays."""
    observe: Observe = "all"
    """What the closed loop sees: "all", the compliant vehicles ("probes"), or those and "detectors"."""
    follow: float = 1.0
    """The chance that a guided driver takes a piece of advice."""
    max_sacrifice: float | None = None
    """Seconds by which an advised route may be slower than the driver's own best, in the expected traffic."""

    def __post_init__(self) -> None:
        limit = self.update_time_limit
        checks = {
            "max_detour must be at least 1": self.max_detour >= 1,
            "planning_runs must be at least 2": self.planning_runs >= 2,
            "memory_mb must be at least 1": 1 <= self.memory_mb < math.inf,
            "control_period must be from 10 to 900 seconds": 10 <= self.control_period <= 900,
            "forecast_error must be above -1 and at most 2": -1 < self.forecast_error <= 2,
            "update_time_limit must be positive": limit is None or limit > 0,
            "observe must be all, probes or detectors": self.observe in get_args(Observe),
            "follow must be above 0 and at most 1": 0 < self.follow <= 1,
            "max_sacrifice must be 0 or more seconds": 0 <= (self.max_sacrifice or 0) < math.inf,
        }
        if faults := [message for message, holds in checks.items() if not holds]:
            raise InputError("; ".join(faults))
