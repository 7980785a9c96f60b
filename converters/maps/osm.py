"""An OpenStreetMap extract becomes a network that cars can drive."""

from collections.abc import Iterator
from pathlib import Path

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.programs import RejectedError, run_program
from sodta_sumo.converters.files.xmlfiles import Element, children_of, write_xml
from sodta_sumo.errors import InputError

CREDIT = "The network is derived from OpenStreetMap: © OpenStreetMap contributors, ODbL."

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
)


def is_pbf(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(15)[4:] == b"\n\tOSMHeader"
    except OSError:
        return False  # whoever reads it next says why


def convert_map(source: Path, folder: Path, limits: Limits, *, left_hand: bool = False) -> Path:
    """Write the map's network into `folder`, and return its path."""
    if is_pbf(source):
        _unpack(source, folder / "map.osm", limits)
    else:
        write_xml(folder / "map.osm", "osm", _features(source, limits), version="0.6")
    arguments = ["--osm-files=map.osm", "--output-file=map.net.xml", f"--lefthand={left_hand}", *_DRIVABLE]
    try:
        run_program("netconvert", *arguments, "--no-warnings", folder=folder)
    except RejectedError as error:
        raise InputError(f"{source}: netconvert finds no roads for cars in it. {error}") from error
    return folder / "map.net.xml"


def _features(source: Path, limits: Limits) -> Iterator[Element]:
    for element in children_of(source, limits):
        if element.tag == "remark" and "error" in (element.text or ""):
            raise InputError(f"{source}: the download is incomplete: {(element.text or '').strip()}")
        if element.tag in ("node", "way", "relation"):
            yield element


def _unpack(source: Path, target: Path, limits: Limits) -> None:
    """Keep the roads and their turn restrictions, which are a small part of an extract."""
    try:
        import osmium
    except ImportError:
        raise InputError(f"{source}: reading .pbf needs pyosmium: pip install 'sodta-sumo[pbf]'") from None
    limits.check_size(source, source.stat().st_size)
    packed = osmium.io.File(str(source.resolve()), "pbf")
    try:
        ways = osmium.FileProcessor(packed, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
        wanted = osmium.IdTracker()
        for way in ways:
            wanted.add_way(way.id)
            wanted.add_references(way)
        roads, restrictions = wanted.id_filter(), osmium.filter.TagFilter(("type", "restriction"))
        restrictions.enable_for(osmium.osm.RELATION)
        roads.enable_for(osmium.osm.NODE | osmium.osm.WAY)
        with osmium.SimpleWriter(str(target)) as writer:
            osmium.apply(osmium.io.Reader(packed), roads, restrictions, writer)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{source}: the PBF data is damaged or cut short ({error}).") from error
    limits.check_size(source, target.stat().st_size)
