"""The demo: Adlershof in Berlin, from the network that the SUMO wheel ships, under synthetic demand."""

from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.programs import SUMO_HOME, run_program
from sodta_sumo.converters.files.xmlfiles import Element, children_of, write_xml
from sodta_sumo.converters.maps.synthetic import Recipe
from sodta_sumo.converters.network.roads import Permission

DISTRICT = SUMO_HOME / "tools" / "game" / "DRT" / "osm.net.xml"
END = 900  # s
DEMAND = Recipe(seed=0, load=1.2, duration=END)

_REBUILD = ("--keep-edges.components=1", "--geometry.remove", "--tls.discard-simple", "--tls.join")


def build_network(folder: Path) -> Path:
    """The lanes that cars use, without the sidewalks, crossings and tracks that slow every run."""
    nodes, edges = [], []
    for element in children_of(DISTRICT):
        if element.tag == "junction" and element.get("type") != "internal":
            nodes.append(_copy(element, "node", ("id", "x", "y")))
            if element.get("type") == "traffic_light":
                nodes[-1].set("type", "traffic_light")
        elif element.tag == "edge" and "function" not in element.attrib:
            lanes = [lane for lane in element.iterchildren("lane") if Permission.of(lane).admits("passenger")]
            if lanes:
                edges.append(
                    _copy(element, "edge", ("id", "from", "to", "name", "priority", "shape", "spreadType"))
                )
                edges[-1].attrib.update({"numLanes": str(len(lanes)), "speed": lanes[0].attrib["speed"]})
    write_xml(folder / "demo.nod.xml", "nodes", nodes)
    write_xml(folder / "demo.edg.xml", "edges", edges)
    files = ("--node-files=demo.nod.xml", "--edge-files=demo.edg.xml", "--output-file=demo.net.xml")
    run_program("netconvert", *files, *_REBUILD, "--no-turnarounds.except-deadend", folder=folder)
    return folder / "demo.net.xml"


def _copy(element: Element, tag: str, keys: tuple[str, ...]) -> Element:
    return etree.Element(tag, {key: element.attrib[key] for key in keys if key in element.attrib})
