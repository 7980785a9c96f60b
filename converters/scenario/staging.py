"""Copy a scenario's files into one folder: UTF-8, includes filled in, outputs renamed, demand cut."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.text import read_text
from sodta_sumo.converters.files.xmlfiles import Element, children_of, find_file, origin, root_of, write_xml
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.converters.scenario.configuration import output_name
from sodta_sumo.converters.scenario.demand import Demand
from sodta_sumo.converters.scenario.incidents import Incident, incidents_in
from sodta_sumo.errors import InputError
from sodta_sumo.files import write_text

NETWORK = "network.net.xml"

_ENDINGS = re.compile(r"(\.(rou|trips|add|xml|txt|gz|bz2))+$")
_KINDS = {  # option -> the staged file's ending and root
    "route-files": ("rou.xml", "routes"),
    "additional-files": ("add.xml", "additional"),
}
_READS_ITS_FILE = ("rerouter", "variableSpeedSign", "calibrator")  # for all others, `file` is an output
_OUTPUT_PARAMETERS = ("device.ssm.file", "device.toc.file")
_LEFT_OUT = {
    "calibrator": "calibrators",
    "WAUT": "switches between signal programs",
    "parkingArea": "parking areas",
    "chargingStation": "charging stations",
    "vaporizer": "vaporizers",
    "destProbReroute": "rerouters that change destinations",
    "routeProbReroute": "rerouters that draw routes",
    "parkingAreaReroute": "rerouters to other parking areas",
}


@dataclass
class Stage:
    """The folder of clean copies, and what was learnt while making them."""

    folder: Path
    demand: Demand
    limits: Limits
    roads: Roads
    incidents: list[Incident] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    files: dict[str, list[str]] = field(default_factory=dict)  # option -> names in the folder
    sources: dict[str, Path] = field(default_factory=dict)  # name in the folder -> the user's file
    writers: set[str] = field(default_factory=set)  # files that name outputs, which SUMO puts beside them

    def add_network(self, source: Path, made_from: Path) -> None:
        root = root_of(source, self.limits)
        if root.tag != "net":
            raise InputError(f"{source}: is not a SUMO network; its root is <{root.tag!s}>, not <net>.")
        attributes = {str(key): str(value) for key, value in root.attrib.items() if "{" not in key}
        write_xml(self.folder / NETWORK, "net", self._network(source), **attributes)
        if not self.roads.edges:
            raise InputError(f"{made_from}: holds no roads.")
        self.files["net-file"], self.sources[NETWORK] = [NETWORK], made_from

    def add(self, option: str, source: Path) -> None:
        """Stage one of the files that an input option lists."""
        if option in _KINDS:
            ending, tag = _KINDS[option]
            found = str(root_of(source, self.limits).tag)
            if found in ("net", "osm", "html") or found.lower().endswith("configuration"):
                raise InputError(f"{source}: is listed under {option}, but its root is <{found}>.")
            name = self._name(option, source, ending)
            self.demand.open_file(must_be_sorted=option == "route-files")
            write_xml(self.folder / name, tag, self._definitions(source, name))
        elif (text := read_text(source, self.limits)).lstrip().startswith("<"):
            root = root_of(source, self.limits)
            attributes = {str(key): str(value) for key, value in root.attrib.items() if "{" not in key}
            path = self.folder / self._name(option, source, "xml")
            write_xml(path, str(root.tag), children_of(source, self.limits), **attributes)
        else:
            write_text(self.folder / self._name(option, source, "txt"), text)

    def _name(self, option: str, source: Path, ending: str) -> str:
        stem = re.sub(r"[^a-z0-9_-]+", "_", _ENDINGS.sub("", source.name.lower()))[:60]
        stem = re.sub(r"^[0-9]+-", "", stem)  # a staged copy keeps its names when it is staged again
        name = f"{len(self.sources)}-{stem}.{ending}"
        self.files.setdefault(option, []).append(name)
        self.sources[name] = source
        return name

    def _network(self, source: Path) -> Iterator[Element]:
        for element in children_of(source, self.limits):
            self.roads.read(element)
            if element.tag == "tlLogic":
                for parameter in element.iterfind("param[@key='file']"):
                    parameter.set("value", "NUL")  # every run shares the network's folder
                    self.left_out["detector outputs named in the network file"] += 1
            yield element

    def _definitions(self, source: Path, name: str) -> Iterator[Element]:
        for element in self.demand.cut(children_of(source, self.limits)):
            self._fill_in_inputs(element)
            if _rename_outputs(element):
                self.writers.add(name)
            if element.tag == "taz":
                self.roads.read(element)
            self.incidents += incidents_in(element, self.roads)
            self.left_out.update({_LEFT_OUT[str(part.tag)] for part in element.iter(*_LEFT_OUT)})
            yield element

    def _fill_in_inputs(self, element: Element) -> None:
        if element.tag in _READS_ITS_FILE and (name := element.attrib.pop("file", "")):
            element.extend(list(children_of(find_file(name, origin(element)), self.limits)))
        if name := element.attrib.pop("edgesFile", ""):
            listed = read_text(find_file(name, origin(element)), self.limits).split()
            edges = [*element.get("edges", "").split(), *(edge.removeprefix("edge:") for edge in listed)]
            element.set("edges", " ".join(edges))
        for picture in ("imgFile", "osgFile"):  # only sumo-gui reads these, and they are not copied
            element.attrib.pop(picture, "")


def _rename_outputs(element: Element) -> bool:
    """Give the element's outputs plain file names. True if one lands beside the element's file."""
    places = [(element, key) for key in ("file", "output", "dest") if key in element.attrib]
    for parameter in element.iter("param"):
        if parameter.get("key") in _OUTPUT_PARAMETERS:  # SUMO puts these beside the configuration
            parameter.set("value", output_name(parameter.get("value", "")))
        elif parameter.get("key") == "file" and element.tag == "tlLogic":
            places.append((parameter, "value"))
    for holder, key in places:
        holder.set(key, output_name(holder.get(key, "")))
    return any(holder.get(key) != "NUL" for holder, key in places)
