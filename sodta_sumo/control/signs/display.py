"""Draw the signs in sumo-gui."""

from collections.abc import Sequence
from typing import Any

from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.guidance.signs import Detour, Sign
from sodta_sumo.simulation.job import LABEL_PARAMETER

_BLANK_COLOUR = (90, 90, 90, 255)
_LIT_COLOUR = (255, 176, 0, 255)
_LAYER = 100  # above the streets and the vehicles
_LINE_WIDTH = 1.5  # m


class SignDisplay:
    """Shows each sign as a point of interest with its text, and its detour as a line."""

    def __init__(self, sumo: Any, roads: Roads, signs: Sequence[Sign]) -> None:
        self._sumo = sumo
        self._roads = roads
        self._lit: set[str] = set()
        for sign in signs:
            x, y = sumo.simulation.convert2D(sign.edge, sign.position)
            sumo.poi.add(_name_of(sign), x, y, _BLANK_COLOUR, "sign", _LAYER)

    def show(self, sign: Sign, detour: Detour | None) -> None:
        """Draw a sign with another detour, or with none."""
        name = _name_of(sign)
        if name in self._lit:
            self._lit.remove(name)
            self._sumo.polygon.remove(name, _LAYER)

        self._sumo.poi.setColor(name, _LIT_COLOUR if detour else _BLANK_COLOUR)
        self._sumo.poi.setParameter(name, LABEL_PARAMETER, detour.text if detour else "")
        if detour:
            self._lit.add(name)
            line = [point for edge in detour.way for point in self._roads.details[edge].shape]
            self._sumo.polygon.add(name, line, _LIT_COLOUR, False, "detour", _LAYER, _LINE_WIDTH)


def _name_of(sign: Sign) -> str:
    return f"sign:{sign.edge}"
