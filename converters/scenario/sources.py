"""Whatever a user names as the scenario, as a configuration: a built-in, a map, a network or a .sumocfg."""

from pathlib import Path

from sodta_sumo.converters.files.xmlfiles import root_of
from sodta_sumo.converters.maps import osm
from sodta_sumo.converters.maps.extract import is_pbf
from sodta_sumo.converters.scenario.configuration import Configuration, is_configuration, read_configuration
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.errors import InputError
from sodta_sumo.scenarios import CORRIDOR, demo


def is_demo(source: str | Path) -> bool:
    return str(source) == "demo"


def open_source(source: str | Path, scratch: Path, options: ScenarioOptions) -> Configuration:
    """Files that have to be made first go into `scratch`. The content decides the kind, not the name."""
    if is_demo(source):
        network = osm.with_credit(demo.build_network(scratch))
        return Configuration(Path("demo"), {"net-file": [network]}, {"end": str(demo.END)})
    path = CORRIDOR if str(source) == "corridor" else _file(Path(source))
    root = "osm" if is_pbf(path) else str(root_of(path, options.limits).tag)
    if root == "osm":
        network = osm.convert_map(path, scratch, options.limits, left_hand=options.left_hand)
        return Configuration(path, {"net-file": [network]})
    if options.left_hand:
        raise InputError(f"{path}: --left-hand is for OpenStreetMap files; a network has its side already.")
    if root == "net":
        return Configuration(path, {"net-file": [path]})
    if is_configuration(path, options.limits):
        return read_configuration(path, options.limits)
    hint = " Name its network as the scenario, and this file with --routes." if root == "routes" else ""
    raise InputError(f"{path}: is no .sumocfg, .net.xml or OpenStreetMap file; its root is <{root}>.{hint}")


def _file(path: Path) -> Path:
    """A folder stands for its one configuration, as osmWebWizard leaves it."""
    try:
        if path.is_dir():
            found = [file for file in path.iterdir() if file.suffix.lower() == ".sumocfg"]
            if len(found) != 1:
                raise InputError(f"{path}: is a folder with {len(found)} .sumocfg files. Name one file.")
            return found[0]
        if not path.exists():
            raise InputError(f"{path}: no such file. The built-in scenarios are demo and corridor.")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    return path
