"""What the signs did in one run, as its control.json records it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json_object
from sodta_sumo.guidance.prices import Route
from sodta_sumo.guidance.signs import Detour
from sodta_sumo.simulation.outputs.result import CONTROL


class Shown(NamedTuple):
    """A time for which a sign showed a detour."""

    begin: float  # s of simulation time
    end: float
    detour: Detour
    drivers: int = 0  # who took it


class SignLog(NamedTuple):
    """The messages of a run, and the drivers whom they diverted."""

    shown: Mapping[str, list[Shown]]  # by the edge of each sign, in the order of time
    own_routes: Mapping[str, Route]  # by vehicle, the route before the first sign changed it

    def content(self) -> dict[str, object]:
        """Return the entries of control.json."""
        signs = {edge: list(map(_shown_content, messages)) for edge, messages in self.shown.items()}
        return {"signs": signs, "own_routes": self.own_routes}


def read_sign_log(run: Path) -> SignLog | None:
    """Return the log in a finished run's folder, or None if the run was not one of a study of signs."""
    path = run / CONTROL
    control = read_json_object(path) if path.exists() else {}
    if "signs" not in control:
        return None
    try:
        shown = {edge: list(map(_parse_shown, messages)) for edge, messages in control["signs"].items()}
        own_routes = {vehicle: tuple(route) for vehicle, route in control["own_routes"].items()}
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged in its signs ({error}).") from error
    return SignLog(shown, own_routes)


def _shown_content(shown: Shown) -> dict[str, object]:
    return {"begin": shown.begin, "end": shown.end, "drivers": shown.drivers, **shown.detour._asdict()}


def _parse_shown(stored: Mapping[str, Any]) -> Shown:
    return Shown(float(stored["begin"]), float(stored["end"]), Detour.parse(stored), int(stored["drivers"]))
