"""Turn an OpenStreetMap extract into a network that cars can drive, and keep the map's credit with it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.limits import UNLIMITED, Limits
from sodta_sumo.converters.files.programs import RejectedError, run_program
from sodta_sumo.converters.files.xmlfiles import Element, children_of, root_of, write_xml
from sodta_sumo.converters.maps.extract import read_extract
from sodta_sumo.converters.maps.speed_limits import GUESSED, guess_limits
from sodta_sumo.errors import InputError

CREDIT = "Map data © OpenStreetMap contributors, ODbL."

_CREDIT_KEY = "attribution"
_DRIVABLE = (
    "--keep-edges.by-vclass=passenger",
    "--keep-edges.components=1",  # no islands
    "--geometry.remove",
    "--junctions.join",  # a crossing of dual carriageways is one junction, not four that block each other
    "--ramps.guess",
    "--tls.guess-signals",  # maps put a signal at its stop line, ahead of the junction
    "--tls.discard-simple",
    "--tls.join",
    "--tls.default-type=actuated",
    "--output.street-names",
    "--osm.all-attributes",
    f"--osm.extra-attributes={GUESSED}",
)


@dataclass(frozen=True)
class Provenance:
    """What a network file says about the map that it was made from."""

    credit: str | None
    notes: tuple[str, ...]


def convert_map(source: Path, folder: Path, limits: Limits, *, left_hand: bool = False) -> Path:
    """Write the map's network into `folder`, and return its path."""
    extract = read_extract(source, limits)
    guess_limits(extract)
    write_xml(folder / "map.osm", "osm", extract.road_elements(), version="0.6")
    arguments = ["--osm-files=map.osm", "--output-file=map.net.xml", f"--lefthand={left_hand}", *_DRIVABLE]
    try:
        run_program("netconvert", *arguments, "--no-warnings", folder=folder)
    except RejectedError as error:
        raise InputError(f"{source}: netconvert finds no roads for cars in it. {error}") from error
    return with_credit(folder / "map.net.xml")


def with_credit(network: Path) -> Path:
    """Copy a network, with the credit as a param of its first junction: netedit would drop a comment."""

    def elements() -> Iterator[Element]:
        credited = False
        for element in children_of(network, UNLIMITED):
            if element.tag == "junction" and not credited:
                etree.SubElement(element, "param", key=_CREDIT_KEY, value=CREDIT)
                credited = True
            yield element

    attributes = {str(k): str(v) for k, v in root_of(network, UNLIMITED).attrib.items() if "{" not in k}
    write_xml(copy := network.with_name(f"credited.{network.name}"), "net", elements(), **attributes)
    return copy


def provenance_of(network: Path) -> Provenance:
    """A network that somebody else imported from OpenStreetMap shows that by its road types."""
    credit, edges, guessed = None, 0, Counter[str]()
    for element in children_of(network, UNLIMITED):
        params = {param.get("key"): param.get("value", "") for param in element.iterchildren("param")}
        if params.get(_CREDIT_KEY) == CREDIT or element.get("type", "").startswith("highway."):
            credit = CREDIT
        if element.tag == "edge" and "function" not in element.attrib:
            edges += 1
            guessed.update(params.get(GUESSED, "").split()[:1])
    note = (
        f"The map gives no speed limit for {guessed.total():,} of {edges:,} edges, so theirs are guessed: "
        f"urban for {guessed['urban']:,}, and by the class of road for {guessed['rural']:,}."
    )
    return Provenance(credit, (note,) if guessed else ())
