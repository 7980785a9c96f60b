"""The variants of the scoreboard, as its command line spells them."""

import json
from argparse import ArgumentTypeError
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from closures import Extent
from dua import TOOLS, Tool

from sodta_sumo import Compliance, SodtaError, StudyOptions

_DEMAND_SURPRISES = {"more": 1.15, "less": 0.85}  # factors on the demand that was planned for
_CLOSURES = {extent.value: extent for extent in Extent}
_SETTINGS = {"scale", *(option.name for option in fields(StudyOptions))}
_LISTS = ("sign_at", "avoid")  # their names are joined by "+", since a comma ends the word
_SETTINGS_OF_A_TOOL = ("compliance", "scale")


@dataclass(frozen=True)
class Variant:
    """One way to guide the drivers, and the days that it meets.

    Attributes:
        name: As it was typed.
        settings: By name, the options of `StudyOptions` that differ from the default, and the `scale`.
        uses_saved_plan: Whether the default's plan is scored, in place of a new one.
        closure: How much of the busiest street closes, unannounced.
        delayed: The share of the vehicles that complies, taken from those with the longest delays.
        tool: The one of SUMO's iterative tools whose routes take the place of guidance.
    """

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    uses_saved_plan: bool = False
    closure: Extent | None = None
    delayed: float | None = None
    tool: Tool | None = None

    def applied_to(self, options: StudyOptions) -> StudyOptions:
        """Return the options with this variant's settings."""
        settings = dict(self.settings)
        if "compliance" in settings:
            settings["compliance"] = Compliance(share=settings["compliance"])
        if "scale" in settings:
            settings["scenario"] = replace(options.scenario, scale=settings.pop("scale"))
        return replace(options, **settings)


DEFAULT = Variant("default")


def parse_variant(name: str) -> Variant:
    """Return the variant that a text such as "saved,observe=probes" stands for. Raises ArgumentTypeError."""
    variant = Variant(name)
    for word in name.split(","):
        variant = _with_word(variant, word)

    if variant.tool and (variant.uses_saved_plan or variant.settings.keys() - _SETTINGS_OF_A_TOOL):
        raise ArgumentTypeError(f"{name}: SUMO's tools take only {' and '.join(_SETTINGS_OF_A_TOOL)}.")
    try:
        variant.applied_to(StudyOptions())
    except SodtaError as error:
        raise ArgumentTypeError(f"{name}: {error}") from error
    return variant


def _with_word(variant: Variant, word: str) -> Variant:
    """Return the variant with what one more word of its name asks for."""
    if word == DEFAULT.name:
        return variant
    if word == "saved":
        return replace(variant, uses_saved_plan=True)
    if word in _DEMAND_SURPRISES:
        settings = {**variant.settings, "scale": _DEMAND_SURPRISES[word]}
        return replace(variant, uses_saved_plan=True, settings=settings)
    if word in _CLOSURES:
        return replace(variant, uses_saved_plan=True, closure=_CLOSURES[word])
    if word in TOOLS:
        return replace(variant, tool=TOOLS[word])

    option, _, text = word.partition("=")
    if option == "delayed":
        return replace(variant, delayed=_share_of(text))
    if option not in _SETTINGS or not text:
        raise ArgumentTypeError(f"'{word}' is neither a variant's name nor an option with its value.")
    value = tuple(text.split("+")) if option in _LISTS else _value_of(text)
    return replace(variant, settings={**variant.settings, option: value})


def _share_of(text: str) -> float:
    share = _value_of(text)
    if not isinstance(share, int | float) or not 0 < share <= 1:
        raise ArgumentTypeError(f"'{text}' is not a share above 0 and at most 1.")
    return share


def _value_of(text: str) -> Any:
    """Return the number or truth value that a text spells as JSON, or else the text."""
    try:
        return json.loads(text)
    except ValueError:
        return text
