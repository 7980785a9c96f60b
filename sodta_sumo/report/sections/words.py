"""Figures in words that a client reads."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from sodta_sumo.intervals import Saving
from sodta_sumo.report.render.html import number

ARM_WORDS = {"baseline": "without guidance", "selfish": "with a navigation app", "guided": "with guidance"}
HOUR_PARTS = {"hours_on_road": "on the road", "hours_waiting_to_enter": "waiting to enter"}
_NUMERALS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_FRACTIONS = [(1, whole) for whole in range(2, 11)] + [(2, 5), (3, 5), (2, 3), (3, 4), (4, 5), (9, 10)]


def percent(value: float) -> str:
    return f"{number(value, '.1f')}%"


def counted(count: float, noun: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def fraction(share: float) -> str:
    """A share above 0 as people say it: "one in three", "nearly all"."""
    if share > 0.94:
        return "all" if share >= 1 else "nearly all"
    if share < 0.095:
        return f"one in {round(1 / share):,}"
    part, whole = min(_FRACTIONS, key=lambda each: abs(each[0] / each[1] - share))
    return f"{_NUMERALS[part]} in {_NUMERALS[whole]}"


def saved_or_lost(value: float) -> str:
    """Such as "saved 3.0%" or "lost 1.2%"."""
    return f"{'lost' if value < 0 else 'saved'} {percent(abs(value))}"


def may_be_chance(saving: Saving) -> bool:
    return saving["ci95"] is None or saving["ci95"][0] <= 0 <= saving["ci95"][1]


def with_caution(saving: Saving) -> str:
    """Such as "saved 0.4%, which may be chance"."""
    return saved_or_lost(saving["mean"]) + ", which may be chance" * (
        may_be_chance(saving) and any(saving["by_seed"])
    )


def hours_saved(result: Mapping[str, Any]) -> dict[str, str]:
    """The hours that a summary, or a part of one, saved "on the road" and "waiting to enter", if it says."""
    return {
        words: number(fmean(result[key]["baseline"]) - fmean(result[key]["guided"]), ",.1f")
        for key, words in HOUR_PARTS.items()
        if result.get(key)
    }
