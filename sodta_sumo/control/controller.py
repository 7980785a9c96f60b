"""The controller as a listener in a TraCI loop."""

from typing import TYPE_CHECKING, Any

from traci.step import StepListener

from sodta_sumo.control.chosen import Choice
from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.open_loop import OpenLoop
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.policy import Policy
from sodta_sumo.simulation.job import Listener

if TYPE_CHECKING:
    from sodta_sumo.guidance.forecast import Forecast


class Controller(StepListener):  # type: ignore[misc]
    """Guides the compliant vehicles. Add it with `addStepListener`, or call `step` after every step."""

    def __init__(self, loop: Listener) -> None:
        self._loop = loop

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        return self._loop.step(t)

    def record(self) -> dict[str, object]:
        """Counts of what the controller has done so far."""
        return self._loop.record()


def attach(
    sumo: Any,
    plan: Plan,
    compliance: Choice,
    *,
    forecast: "Forecast | None" = None,
    options: GuidanceOptions | None = None,
    colour: bool = False,
) -> Controller:
    """The controller for a started simulation: the closed loop with a forecast, the open loop without one."""
    options = options or GuidanceOptions()
    drivers = Drivers(sumo, compliance, options.follow, colour)
    if plan.signs is not None:
        from sodta_sumo.control.signs.sign_loop import SignLoop  # a plan's open loop needs no compiler

        signs = () if plan.strategy is Strategy.NOTHING else plan.signs
        return Controller(SignLoop(sumo, drivers, signs, forecast, options, is_drawn=colour))
    if forecast is None:
        return Controller(OpenLoop(drivers, Policy(plan, options)))
    from sodta_sumo.control.closed_loop import ClosedLoop  # the open loop needs no compiler

    return Controller(ClosedLoop(sumo, drivers, plan, forecast, options))
