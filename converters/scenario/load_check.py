"""Let SUMO load a staged scenario once. What it rejects is refused, under the user's own file name."""

import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from sodta_sumo.converters.files.programs import RejectedError, run_program
from sodta_sumo.converters.scenario.staging import Stage
from sodta_sumo.errors import InputError

_MOST_LOADED_AT_ONCE = 500_000  # vehicles; SUMO needs over 1 kB for each


def check_loads(stage: Stage, write_config: Callable[[Path, Mapping[str, str]], None], source: Path) -> None:
    options = {"verbose": "true", "no-warnings": "true"}
    everything = {"route-steps": "0"} if stage.demand.vehicles <= _MOST_LOADED_AT_ONCE else {}
    message = _loading_error(write_config, options | everything)
    unknown = re.search(r"(?:type|route) '(.*?)' for .* is not known", message)
    if unknown and _defining_file([unknown[1]], stage):
        # A late vehicle may use what a later file defines, as long as the files are read step by step.
        message = _loading_error(write_config, options)
    if not message:
        return
    named = [name for name in stage.sources if name in message]
    at_fault = named[0] if named else _defining_file(re.findall(r"'(.*?)'", message), stage)
    message = re.sub(r" ?(In file '.*?'|At line/column \S+)", "", message)  # those of the copy
    raise InputError(f"{stage.sources.get(at_fault, source)}: SUMO refuses it. {message}")


def _loading_error(
    write_config: Callable[[Path, Mapping[str, str]], None], options: Mapping[str, str]
) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write_config(Path(folder) / "check.sumocfg", options)
        try:
            run_program("sumo", "-c", "check.sumocfg", folder=Path(folder), until="Simulation version")
        except RejectedError as error:
            return str(error)
    return ""


def _defining_file(ids: list[str], stage: Stage) -> str:
    """The last staged file that defines one of these ids, since files build on those before them."""
    for file in reversed(stage.sources):
        with (stage.folder / file).open(encoding="utf-8") as lines:
            if any(f' id="{name}"' in line for line in lines for name in ids):
                return file
    return ""
