"""Headings, in degrees clockwise from north, and the words that people have for them."""

import math
import re
import unicodedata

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_SPELLINGS = (
    _COMPASS,
    ("n", "ne", "e", "se", "s", "sw", "w", "nw"),
    ("nb", "neb", "eb", "seb", "sb", "swb", "wb", "nwb"),
    ("nord", "nordost", "ost", "südost", "süd", "südwest", "west", "nordwest"),
    ("norden", "nordosten", "osten", "südosten", "süden", "südwesten", "westen", "nordwesten"),
)
_HEADINGS = {word: 45.0 * index for words in _SPELLINGS for index, word in enumerate(words)}


def parse_direction(text: str) -> float | None:
    """The heading that a word such as `north`, `Northbound`, `NB` or `south-west` stands for."""
    return _HEADINGS.get(
        re.sub(r"[\W_]+|bound$|wards?$", "", unicodedata.normalize("NFKC", text).strip().casefold())
    )


def direction_name(heading: float) -> str:
    return _COMPASS[round(heading / 45) % 8] + "bound"


def heading_of(start: tuple[float, float], end: tuple[float, float]) -> float:
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1])) % 360


def angle_between(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)
