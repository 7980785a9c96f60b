"""The open loop: each compliant vehicle gets its route from the plan when it sets out."""

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.guidance.policy import Policy


class OpenLoop:
    """Advises by the plan alone, and looks at no traffic."""

    def __init__(self, drivers: Drivers, policy: Policy) -> None:
        self._drivers = drivers
        self._policy = policy

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        self._drivers.step(self._policy.advise)
        return True

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        return self._drivers.record()
