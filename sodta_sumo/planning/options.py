"""What planning is asked to do. This module imports nothing slow, since `--help` reads its types."""

from dataclasses import dataclass, field
from typing import Literal

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.simulation.process import SumoOptions

Mode = Literal["open", "closed"]
SignSite = tuple[str, ...]  # the edges on one of which a sign must stand. Without any, it may stand anywhere.


@dataclass(frozen=True, kw_only=True)
class PlanningOptions:
    """The options of planning, and of the controller that it plans for.

    Attributes:
        compliance: Who follows the guidance.
        guidance: What guidance may do, and how much work it may take.
        mode: Whether the controller keeps to the plan ("open") or reacts to the traffic ("closed").
        seeds: The SUMO seeds that planning may use. Scoring uses none of them.
        sumo: How SUMO runs.
        recruit: The largest share of the vehicles that planning may choose to guide. Nobody else complies.
        sign_sites: One for each sign that there may be. With them, drivers get no advice but that of signs.
    """

    compliance: Compliance
    guidance: GuidanceOptions
    mode: Mode
    seeds: tuple[int, ...]
    sumo: SumoOptions = field(default_factory=SumoOptions)
    recruit: float | None = None
    sign_sites: tuple[SignSite, ...] | None = None

    @property
    def knows_incidents(self) -> bool:
        """Whether planning is told of the incidents. The closed loop has to find them by itself."""
        return self.mode == "open" or self.guidance.announce_incidents

    def is_blind_in(self, scenario: Scenario) -> bool:
        """Return whether a scenario has incidents that planning is not told of."""
        return bool(scenario.incidents) and not self.knows_incidents
