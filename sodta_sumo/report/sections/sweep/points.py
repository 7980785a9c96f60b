"""A sweep's points, as sweep.json stores them, and their settings in words."""

from typing import Any

from sodta_sumo.report.sections.words import HOUR_PARTS, counted

Point = dict[str, Any]  # a row of sweep.json

_LACKING_IN_OLDER_SWEEPS: Point = {
    "valid": True,
    "follow": 1.0,
    "max_sacrifice": None,
    "recruit": None,
    "signs": None,
}


def completed(stored: Point) -> Point:
    """Return a point with the keys that an older sweep lacks, its kind of drivers, and its saved hours."""
    point = _LACKING_IN_OLDER_SWEEPS | stored
    point["drivers"] = "recruited" if point["recruit"] else "random"
    for part in HOUR_PARTS:
        if point.get(f"guided_{part}") is not None:
            point[part] = point[f"baseline_{part}"] - point[f"guided_{part}"]
    return point


def setting(point: Point, without: str = "") -> str:
    """Return a point's options in words, leaving out the one named and those that are at their default."""
    share = f"{100 * point['compliance']:g}%"
    words = {"compliance": f"up to {share} recruited" if point["recruit"] else f"{share} compliance"}
    if point["signs"] is not None:
        words["signs"] = f"up to {counted(point['signs'], 'sign')}"
    if point["scale"] != 1:
        words["scale"] = f"{point['scale']:g} times the demand"
    if point["follow"] != 1:
        words["follow"] = f"{100 * point['follow']:g}% of the advice followed"
    if point["max_sacrifice"] is not None:
        words["max_sacrifice"] = f"a sacrifice of at most {point['max_sacrifice']:g} s"
    return " and ".join(text for option, text in words.items() if option != without)


def point_name(point: Point) -> str:
    """Return the name that tells a point from the others, such as "Open loop with 30% compliance"."""
    return f"{point['mode'].capitalize()} loop with {setting(point)}"
