"""How flags are declared, gathered into groups, and turned into options.

A group is a function whose parameters are flags. A flag that was not typed is None, and `given` leaves it
out. So each default has one home, in the options' class, and a saved plan can supply what the user left out.
"""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, TypeVar, get_args

import typer

from sodta_sumo.errors import InputError

Given = dict[str, Any]  # the options that were typed, by their names in Python

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Heading(StrEnum):
    """The headings of a command's help, in their order. Above them stand the flags that most users need."""

    SCENARIO = "Scenario"
    DRIVERS = "Drivers"
    ADVICE = "Advice"
    PLANNING = "Planning and control"
    SCORING = "Scoring"
    SUMO = "SUMO"
    SEARCH = "Search"
    RESEARCH = "For research"


def flag(metavar: str, text: str, *, default: object = None, heading: Heading | None = None) -> Any:
    """Declare a flag that takes a value.

    Args:
        metavar: What stands for the value in the help, such as "SECONDS".
        text: What the flag does.
        default: What the help says holds without the flag.
        heading: Where in the help it stands. Without one, it stands at the top.
    """
    shown = False if default is None else str(default)
    return typer.Option(metavar=metavar, help=text, show_default=shown, rich_help_panel=heading)


def switch(
    spellings: str, text: str, *, default: str | None = None, heading: Heading | None = None, **more: Any
) -> Any:
    """Declare a flag without a value, spelt as "--gui", "--verbose -v" or "--bound/--no-bound".

    The other arguments are those of `flag`, and any further ones go to Typer.
    """
    return typer.Option(
        *spellings.split(),
        metavar=" ",  # or the help would show a type
        help=text,
        show_default=default or False,
        rich_help_panel=heading,
        **more,
    )


Overwrite = Annotated[bool | None, switch("--overwrite", "Replace finished results in --out.")]


def given(**options: object) -> Given:
    """Return those of the options whose flags were typed."""
    return {name: value for name, value in options.items() if value is not None}


def listed(
    flag_name: str, text: str | None, parse: Callable[[str], _Item], example: str
) -> tuple[_Item, ...] | None:
    """Return the items of a flag whose value is a list with commas, or None if it was not typed."""
    if text is None:
        return None
    items = [item.strip() for item in text.split(",")]
    try:
        return tuple(parse(item) for item in items if item)
    except ValueError as error:
        raise InputError(f"{flag_name} takes a list such as {example}, not '{text}'.") from error


def with_flags(**groups: Callable[..., object]) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Return a decorator that lets some parameters of a function stand for groups of flags.

    Typer sees each group's flags in the place of the parameter with the group's name, and then all in
    the order of their headings. The function is called with each group's result.
    """
    flags_of = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        @functools.wraps(function)
        def call_with_groups(**values: object) -> _Result:
            results = {}
            for name, group in groups.items():
                arguments = {flag_name: values.pop(flag_name) for flag_name in flags_of[name]}
                results[name] = group(**arguments)
            return function(**values, **results)

        parameters: list[inspect.Parameter] = []
        for name, parameter in inspect.signature(function).parameters.items():
            parameters += flags_of[name].values() if name in groups else [parameter]
        _set_parameters(call_with_groups, sorted(parameters, key=_place_in_help))
        return call_with_groups

    return decorate


def _place_in_help(parameter: inspect.Parameter) -> int:
    """Return the rank of a flag's heading. Typer shows the headings in the order of their first flags."""
    _, declaration = get_args(parameter.annotation)
    return [None, *Heading].index(declaration.rich_help_panel)


def _set_parameters(function: Callable[..., object], parameters: list[inspect.Parameter]) -> None:
    """Make a function that takes any keywords look to Typer as if it took these."""
    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    vars(function)["__signature__"] = inspect.Signature(keywords)
