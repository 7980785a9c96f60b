"""What scoring is asked to do."""

from dataclasses import dataclass
from pathlib import Path

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.process import SumoOptions


@dataclass(frozen=True, kw_only=True)
class ScoringOptions:
    """The options of the runs that measure a saving.

    Attributes:
        compliance: Who is guided in the guided arm, and has SUMO's rerouting device in the selfish arm.
        recruit: The budget of the rule that planning finds, which takes the place of `compliance`.
        follow: The chance that such a driver takes a piece of advice.
        seeds: The SUMO seeds of the given day. The other days take them in turn.
        days: The number of other days to draw, or None for as many as the precision needs.
        precision: The points within which the saving's 95% interval is to lie.
        day_routes: Route files, each the demand of another day. They take the place of the drawn days.
        limits: How large those route files may be.
        sumo: How SUMO runs.
    """

    compliance: Compliance
    follow: float
    seeds: tuple[int, ...]
    days: int | None
    precision: float
    day_routes: tuple[Path, ...]
    limits: Limits
    sumo: SumoOptions
    recruit: float | None = None
