"""Read a .sumocfg, and sort its options into inputs, outputs and settings."""

import os
import re
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.files.values import format_time, is_true, parse_time, time_of
from sodta_sumo.converters.files.xmlfiles import (
    Element,
    children_of,
    describe,
    expand_variables,
    find_file,
    root_of,
)
from sodta_sumo.errors import InputError

_INPUTS = re.compile(
    r"(net-file|(route|additional|weight)-files|load-state|astar\..*-distances"
    r"|.*\.input-file|device\.fcd-replay\.files)$"
)
# These would end a run early, defeat its seed, wait for a client, or change the files that it is scored from.
_DROPPED = re.compile(
    r"(save-(configuration|template|schema|commented).*|help|version|verbose|print-options|language|random"
    r"|remote-port|num-clients|max-num-teleports|human-readable-time|precision|output[-.].*|xml-validation.*"
    r"|(tripinfo|vehroute)-output\..*|device\.(tripinfo|vehroute)\..*|duration-log\..*"
    r"|personinfo-output)$"
)
_OUTPUTS_TYPED_AS_TEXT = ("device.ssm.file", "device.toc.file")
_NETWORK_OPTION = ("net-file", "net", "n")
_MOST_OPTIONS = 1000  # SUMO has fewer; a large file of another kind is not read to its end


@dataclass(frozen=True)
class Configuration:
    path: Path  # what messages name
    inputs: dict[str, list[Path]]  # by option
    settings: dict[str, str] = field(default_factory=dict)  # with outputs, as `output_name` gives them
    notes: tuple[str, ...] = ()

    def time(self, option: str, default: float) -> float:
        try:
            return parse_time(self.settings[option]) if option in self.settings else default
        except ValueError:
            raise InputError(
                f"{self.path}: {option} is '{self.settings[option]}', which is not a number or HH:MM:SS."
            ) from None


@dataclass(frozen=True)
class _Option:
    name: str
    is_file: bool
    is_for_gui: bool


def is_configuration(path: Path, limits: Limits = Limits()) -> bool:
    """Whether an XML file sets SUMO's options. SUMO ignores the name of the root."""
    if str(root_of(path, limits).tag).lower().endswith(("configuration", "input")):
        return True
    first = islice(children_of(path, limits), _MOST_OPTIONS)
    return any(part.tag in _NETWORK_OPTION and _value(part) for child in first for part in child.iter())


def read_configuration(path: Path, limits: Limits = Limits()) -> Configuration:
    inputs: dict[str, list[Path]] = {}
    settings: dict[str, str] = {}
    notes = []
    given = _given_options(path, limits)
    if any(option.name == "random" and is_true(value) for option, value in given.items()):
        notes.append("The configuration's `random` is off, so that the arms can be paired by seed.")
    for option, value in given.items():
        if option.is_for_gui or _DROPPED.match(option.name):
            continue
        if _INPUTS.match(option.name):
            inputs[option.name] = [find_file(name, path) for name in value.split(",") if name.strip()]
        elif option.name == "phemlight-path":
            settings[option.name] = f"{(path.parent / value).resolve()}{os.sep}"
        elif option.is_file or option.name in _OUTPUTS_TYPED_AS_TEXT:
            settings[option.name] = ",".join(map(output_name, value.split(",")))
        else:
            settings[option.name] = value
    if (emission_data := path.parent / "PHEMlight").is_dir():  # SUMO's default, in the working directory
        settings.setdefault("phemlight-path", f"{emission_data.resolve()}{os.sep}")
    settings |= _scoring_draws({option.name: value for option, value in given.items()})
    if settings.keys() & {"save-state.times", "save-state.period"} and "save-state.files" not in settings:
        settings.setdefault("save-state.prefix", output_name("state"))  # the default is the working directory
    if len(inputs.get("net-file", ())) != 1:
        raise InputError(f"{path}: must name exactly one net-file.")
    if inputs.get("load-state") and "begin" not in settings:  # SUMO then begins where the state was saved
        settings["begin"] = format_time(time_of(root_of(inputs["load-state"][0], limits), "time", 0))
    return Configuration(path, inputs, settings, tuple(notes))


def output_name(name: str) -> str:
    """A plain file name for an output that a user's file names: no folder, socket or clash with ours."""
    if name.strip().lower() in ("", "nul", "/dev/null"):
        return "NUL"
    return "output." + re.sub(r"[^\w.-]+", "_", name.strip().removeprefix("output.")).strip("._")[-100:]


def _scoring_draws(given: dict[str, str]) -> dict[str, str]:
    """Where a draw decided who is scored, it now takes all. Without it, others would get other devices."""
    return {
        f"{device}.probability": "1"
        for device in ("device.tripinfo", "device.vehroute")
        if not given.get(f"{device}.probability", "-1").startswith("-")
        and not is_true(given.get(f"{device}.deterministic"))
    }


def _given_options(path: Path, limits: Limits) -> dict[_Option, str]:
    given = {}
    for section in children_of(path, limits):
        for element in section.iter():
            if not (value := expand_variables(_value(element))):
                continue
            if element.tag not in _known_options():
                raise InputError(f"{describe(element)} is not an option of sumo.")
            given[_known_options()[str(element.tag)]] = value
    return given


def _value(option: Element) -> str:
    return option.get("value", option.get("v", "" if len(option) else option.text or "")).strip()


@cache
def _known_options() -> dict[str, _Option]:
    """Every option of the installed sumo, under each of its names."""
    known = {"osg-view": _Option("osg-view", is_file=False, is_for_gui=True)}  # only in builds with 3D
    for section in etree.fromstring(run_program("sumo", "--save-template", "stdout").encode()):
        for element in section.iterchildren(etree.Element):
            option = _Option(str(element.tag), element.get("type") == "FILE", section.tag == "gui_only")
            for name in (option.name, *element.get("synonymes", "").split()):
                known[name] = option
    return known
