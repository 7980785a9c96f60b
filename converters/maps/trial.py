"""Try a demand in SUMO while it is still being made."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import Element, children_of, write_xml

_MOST_TELEPORTS = 0.005  # for each vehicle
_OPTIONS = {
    "seed": "9001",  # none that a study scores on by default
    "time-to-teleport": "300",  # SUMO's default, since a lock shows by its teleports
    "no-warnings": "true",
    "no-step-log": "true",
    "statistic-output": "statistics.xml",
    "vehroute-output": "driven.xml",
    "vehroute-output.exit-times": "true",
    "vehroute-output.last-route": "true",
    "vehroute-output.write-unfinished": "true",
}


@dataclass(frozen=True)
class Drive:
    """One vehicle's way through the network."""

    vehicle: str
    edges: list[str]
    times: list[float]  # s; its departure, then when it left each edge, as far as it got


@dataclass(frozen=True)
class Outcome:
    drives: list[Drive]  # of the vehicles that entered the network
    teleports: int

    @property
    def is_locked(self) -> bool:
        return self.teleports > max(_MOST_TELEPORTS * len(self.drives), 2)


@dataclass(frozen=True)
class Trial:
    """A scenario that lacks its cars."""

    folder: Path  # for scratch files
    files: Mapping[str, Sequence[Path]]  # by SUMO's option
    settings: Mapping[str, str]

    def write_config(self, path: Path, options: Mapping[str, str]) -> None:
        """Write a configuration without the user's own outputs, with `options` on top."""
        values = {key: value for key, value in self.settings.items() if not value.startswith("output.")}
        values.pop("scale", None)
        values |= {option: _listed(paths, path.parent) for option, paths in self.files.items()}
        write_xml(
            path, "configuration", (etree.Element(k, value=v) for k, v in (values | dict(options)).items())
        )

    def run(self, demand: Iterable[Element], end: float, options: Mapping[str, str] = {}) -> Outcome:
        """Run SUMO until `end` with the children of a route file added. Raises RejectedError."""
        write_xml(cars := self.folder / "cars.rou.xml", "routes", demand)
        routes = _listed([*self.files.get("route-files", ()), cars], self.folder)
        own = {**_OPTIONS, "route-files": routes, "end": format_time(end), **options}
        self.write_config(self.folder / "trial.sumocfg", own)
        run_program("sumo", "-c", "trial.sumocfg", folder=self.folder)
        drives = [_drive(e) for e in children_of(self.folder / "driven.xml", UNLIMITED) if e.tag == "vehicle"]
        statistics = {e.tag: dict(e.attrib) for e in children_of(self.folder / "statistics.xml", UNLIMITED)}
        return Outcome([drive for drive in drives if drive.edges], int(statistics["teleports"]["total"]))


def _drive(vehicle: Element) -> Drive:
    route = next(vehicle.iter("route"), None)
    if route is None or not vehicle.get("depart", "")[:1].isdigit():
        return Drive(vehicle.get("id", ""), [], [])
    times = [float(time) for time in (vehicle.attrib["depart"], *route.get("exitTimes", "").split())]
    return Drive(vehicle.get("id", ""), route.get("edges", "").split(), [time for time in times if time >= 0])


def _listed(paths: Iterable[Path], folder: Path) -> str:
    return ",".join(os.path.relpath(path, folder) for path in paths)
