"""What a driver does at a junction, in words."""

from typing import NamedTuple

from sodta_sumo.geometry.geometry import Geometry, Route

_STRAIGHT = 30  # degrees; a turn by less is none
_BACK = 150


class Manoeuvres(NamedTuple):
    """What a driver does at the junction, such as "turn left into Mill Road"."""

    advised: str
    usual: str


def manoeuvres(fork: str, via: Route, instead: Route, geometry: Geometry) -> Manoeuvres:
    """Return what a driver does at the end of `fork` to take the advised way `via`, and the usual one."""
    advised_angle = geometry.turn_angle(fork, via)
    usual_angle = geometry.turn_angle(fork, instead)
    advised = _move(advised_angle)
    usual = _move(usual_angle)
    if advised == usual:
        advised = "keep left" if advised_angle > usual_angle else "keep right"
        usual = "keep right" if advised_angle > usual_angle else "keep left"

    # A street is named once: not where the driver stays on it, and not for both ways.
    staying = f"into {geometry.name(fork)}"
    advised_goal = geometry.destination(via)
    usual_goal = geometry.destination(instead)
    if advised_goal not in ("", staying):
        advised += f" {advised_goal}"
    if usual_goal not in ("", staying, advised_goal):
        usual += f" {usual_goal}"
    return Manoeuvres(advised, usual)


def _move(degrees_to_the_left: float) -> str:
    if abs(degrees_to_the_left) < _STRAIGHT:
        return "go straight on"
    if abs(degrees_to_the_left) > _BACK:
        return "turn back"
    return "turn left" if degrees_to_the_left > 0 else "turn right"
