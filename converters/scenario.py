"""A user's scenario as a clean, self-contained copy that every run reads."""

import hashlib
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.configuration import read_configuration
from sodta_sumo.converters.demand import Demand
from sodta_sumo.converters.flows import Window
from sodta_sumo.converters.incidents import Incident
from sodta_sumo.converters.limits import Limits
from sodta_sumo.converters.staging import NETWORK, Stage
from sodta_sumo.converters.xmlfiles import write_xml
from sodta_sumo.files import replacing

__all__ = ["Incident", "Scenario", "ScenarioOptions", "load_scenario"]


@dataclass(frozen=True)
class ScenarioOptions:
    limits: Limits = field(default_factory=Limits)


@dataclass(frozen=True)
class Scenario:
    """Every path derives from `folder`, so a copy of the folder serves as well."""

    name: str
    folder: Path
    begin: float  # s
    end: float | None  # s; of the demand, not of the run
    last_departure: float  # s
    step_length: float  # s
    incidents: tuple[Incident, ...]
    ignored: Mapping[str, int]  # what the model leaves out, by kind
    notes: tuple[str, ...]
    vehicles: int  # expected, where flows are random
    types: Mapping[str, tuple[str, ...]]  # each vType or vTypeDistribution -> the vTypes that it stands for
    fingerprint: str  # of the clean files and the settings
    settings: Mapping[str, str]  # the user's SUMO options, other than input files
    files: Mapping[str, tuple[str, ...]]  # SUMO option -> names in the folder
    writers: frozenset[str]  # those of the files that name outputs

    @property
    def net_file(self) -> Path:
        return self.folder / NETWORK

    @property
    def route_files(self) -> tuple[Path, ...]:
        return tuple(self.folder / name for name in self.files.get("route-files", ()))

    @property
    def additional_files(self) -> tuple[Path, ...]:
        return tuple(self.folder / name for name in self.files.get("additional-files", ()))

    def write_config(self, path: Path, options: Mapping[str, str] = {}) -> None:
        """Write a configuration for plain sumo: the user's options, then `options` on top.

        Every output lands beside `path`. An empty value removes an option.
        """
        inputs = {
            option: ",".join(self._reference(name, path.parent) for name in names)
            for option, names in self.files.items()
            if option not in options
        }
        values = {**inputs, **self.settings, **options}
        write_xml(path, "configuration", (etree.Element(k, value=v) for k, v in values.items() if v))

    def _reference(self, name: str, folder: Path) -> str:
        source = self.folder / name
        if name not in self.writers:
            return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
        if folder.resolve() != self.folder.resolve():  # SUMO writes beside the file that names an output
            with replacing(folder / name) as partial:
                shutil.copyfile(source, partial)
        return name


def load_scenario(source: str | Path, folder: Path, options: ScenarioOptions = ScenarioOptions()) -> Scenario:
    configuration = read_configuration(Path(source), options.limits)
    end = configuration.time("end", -1)
    window = Window(configuration.time("begin", 0), end if end >= 0 else None)
    stage = Stage(folder, Demand(window, configuration.time("scale", 1), options.limits), options.limits)
    stage.add_network(configuration.inputs["net-file"][0])
    for option in sorted(configuration.inputs.keys() - {"net-file"}):  # additional files first, as SUMO does
        for path in configuration.inputs[option]:
            stage.add(option, path)
    settings = {k: v for k, v in configuration.settings.items() if k != "end"}
    digest = hashlib.sha256(repr(sorted(settings.items())).encode())
    for name in stage.sources:
        digest.update((folder / name).read_bytes())
    return Scenario(
        name=Path(source).stem,
        folder=folder.resolve(),
        begin=window.begin,
        end=window.end,
        last_departure=max(stage.demand.last_departure, window.begin),
        step_length=configuration.time("step-length", 1),
        incidents=tuple(stage.incidents),
        ignored=dict(stage.left_out + stage.demand.others),
        notes=configuration.notes,
        vehicles=round(stage.demand.vehicles),
        types=stage.demand.types,
        fingerprint=digest.hexdigest(),
        settings=settings,
        files={option: tuple(names) for option, names in stage.files.items()},
        writers=frozenset(stage.writers),
    )
