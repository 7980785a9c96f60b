"""The open loop: each compliant vehicle gets its route from the plan when it sets out."""

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.guidance.policy import Policy


class OpenLoop:
    def __init__(self, drivers: Drivers, policy: Policy) -> None:
        self._drivers, self._policy = drivers, policy

    def step(self, t: float = 0) -> bool:
        self._drivers.step(self._policy.advise)
        return True

    def record(self) -> dict[str, object]:
        return self._drivers.record()
