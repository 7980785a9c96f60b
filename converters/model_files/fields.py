"""Check the type and range of each of a model's fields, and word the faults for the person who wrote it."""

import dataclasses
import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sodta_sumo.converters.model_files import parts
from sodta_sumo.errors import InputError

_ADAPTER = TypeAdapter(parts.Model)
_TABLES = {
    "cells": parts.Cell,
    "origins": parts.Origin,
    "sinks": parts.Sink,
    "junctions": parts.Junction,
    "pairs": parts.Pair,
    "background": parts.Background,
    "incidents": parts.Restriction,
}
_WORDING = {
    "missing": "is missing",
    "dataclass_type": "must be a table",
    "dict_type": "must be a table",
    "is_instance_of": "must be a list",
    "sequence_str": "must be a list",
    "string_type": "must be text, in quotes",
    "too_short": "must not be empty",
}
_MOST_FAULTS = 12


def typed(content: Mapping[str, Any], source: str) -> parts.Model:
    try:
        return _ADAPTER.validate_python(content)
    except ValidationError as error:
        raise refusal(source, map(_describe, error.errors())) from None


def refusal(source: str, faults: Iterable[str]) -> InputError:
    listed = list(dict.fromkeys(faults))
    if len(listed) > _MOST_FAULTS:
        listed[_MOST_FAULTS:] = [f"and {len(listed) - _MOST_FAULTS} more."]
    return InputError(f"{source}: {listed[0]}" if len(listed) == 1 else "\n  ".join([f"{source}:", *listed]))


def hint(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def _describe(fault: Mapping[str, Any]) -> str:
    place = fault["loc"]
    # Pydantic puts each of a schedule's two forms in the location, and faults both.
    for depth, key in enumerate(place):
        if depth > 1 and str(key).startswith(("constrained-float", "json-or-python[", "lax-or-strict[")):
            return f"{_dotted(place[:depth])}: must be a number, or rows of [time, value], none negative."
    if fault["type"] == "unexpected_keyword_argument":
        table = _TABLES[place[0]] if len(place) > 1 else parts.Model
        keys = (field.name for field in dataclasses.fields(table))
        return f"{_dotted(place)}: is not a known key.{hint(place[-1], keys)}"
    usual = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r:.40}"
    return f"{_dotted(place)}: {_WORDING.get(fault['type'], usual)}."


def _dotted(place: Iterable[str | int]) -> str:
    """As in the file, with list entries counted from 1."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)[1:]
