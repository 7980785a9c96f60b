"""Numbers and times as SUMO's files spell them."""

import math

from sodta_sumo.converters.files.xmlfiles import Element, describe
from sodta_sumo.errors import InputError

FOREVER = 1e9  # s; the end of what has none, kept finite for JSON


def parse_number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def parse_time(text: str) -> float:
    """Seconds, from seconds, HH:MM:SS or D:HH:MM:SS. Raises ValueError."""
    parts = [parse_number(part) for part in text.split(":")]
    seconds = sum(part * unit for part, unit in zip(reversed(parts), (1, 60, 3600, 86400), strict=False))
    if len(parts) not in (1, 3, 4) or abs(seconds) > 1e16:
        raise ValueError(text)
    return seconds


def format_time(seconds: float) -> str:
    return f"{seconds:.3f}".rstrip("0").rstrip(".")


def time_of(element: Element, key: str, default: float) -> float:
    text = element.get(key)
    try:
        return default if text is None else parse_time(text)
    except ValueError:
        raise InputError(
            f"{describe(element)} has {key}='{text}', which is not seconds or HH:MM:SS."
        ) from None


def number_of(element: Element, key: str, default: float) -> float:
    text = element.get(key)
    try:
        return default if text is None else parse_number(text)
    except ValueError:
        raise InputError(f"{describe(element)} has {key}='{text}', which is not a number.") from None


def is_true(text: str | None) -> bool:
    return (text or "").strip().lower() in ("1", "t", "true", "yes", "on", "x")
