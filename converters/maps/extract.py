"""Read the parts of an OpenStreetMap file that a road network needs, alike from XML and from PBF."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.values import number_of
from sodta_sumo.converters.files.xmlfiles import Element, children_of, describe
from sodta_sumo.errors import InputError

Tags = dict[str, str]

_BUILT_UP = ("residential", "commercial", "retail", "industrial")
_MEMBER_KINDS = {"n": "node", "w": "way", "r": "relation"}


@dataclass(frozen=True)
class Node:
    lon: float
    lat: float
    tags: Tags


@dataclass(frozen=True)
class Way:
    nodes: tuple[int, ...]
    tags: Tags


@dataclass(frozen=True)
class Relation:
    members: tuple[tuple[str, int, str], ...]  # kind, id and role
    tags: Tags


@dataclass
class Extract:
    """Roads, turn restrictions, built-up land and named places, each by its id."""

    nodes: dict[int, Node] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)

    def roads(self) -> dict[int, Way]:
        return {number: way for number, way in sorted(self.ways.items()) if "highway" in way.tags}

    def built_up_areas(self) -> Iterator[list[Way]]:
        """Each area of houses, shops or works, as the ways that bound it."""
        yield from ([way] for way in self.ways.values() if _is_built_up(way.tags))
        for relation in self.relations.values():
            members = [number for kind, number, _ in relation.members if kind == "way"]
            if _is_built_up(relation.tags) and all(number in self.ways for number in members):
                yield [self.ways[number] for number in members]

    def road_elements(self) -> Iterator[Element]:
        """The children of an <osm> file with the roads alone, in an order that the source has no say in."""
        roads = self.roads()
        for number in sorted({node for way in roads.values() for node in way.nodes} & self.nodes.keys()):
            node = self.nodes[number]
            position = {"lat": f"{node.lat:.7f}", "lon": f"{node.lon:.7f}"}
            yield _tagged(etree.Element("node", position, id=str(number)), node.tags)
        for number, way in roads.items():
            element = etree.Element("way", id=str(number))
            element.extend([etree.Element("nd", ref=str(node)) for node in way.nodes])
            yield _tagged(element, way.tags)
        for number, relation in sorted(self.relations.items()):
            if relation.tags.get("type") == "restriction":
                element = etree.Element("relation", id=str(number))
                for kind, member, role in relation.members:
                    etree.SubElement(element, "member", type=kind, ref=str(member), role=role)
                yield _tagged(element, relation.tags)


def is_pbf(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(15)[4:] == b"\n\tOSMHeader"
    except OSError:
        return False  # whoever reads it next says why


def read_extract(path: Path, limits: Limits) -> Extract:
    """Read relations, then ways, then nodes, so that only what the former refer to is kept."""
    read = _read_pbf if is_pbf(path) else _read_xml
    extract = Extract()
    for number, relation in read(path, "relation", limits):
        if isinstance(relation, Relation) and (
            relation.tags.get("type") == "restriction" or _is_built_up(relation.tags)
        ):
            extract.relations[number] = relation
    members = {number for relation in extract.relations.values() for _, number, _ in relation.members}
    for number, way in read(path, "way", limits):
        if isinstance(way, Way) and ("highway" in way.tags or _is_built_up(way.tags) or number in members):
            extract.ways[number] = way
    members = {node for way in extract.ways.values() for node in way.nodes}
    for number, node in read(path, "node", limits):
        if isinstance(node, Node) and (number in members or "place" in node.tags):
            extract.nodes[number] = node
    return extract


def _read_xml(path: Path, kind: str, limits: Limits) -> Iterator[tuple[int, Node | Way | Relation]]:
    for element in children_of(path, limits):
        if element.tag == "remark" and "error" in (element.text or ""):
            raise InputError(f"{path}: the download is incomplete: {(element.text or '').strip()}")
        if element.tag != kind or element.get("action") == "delete" or element.get("visible") == "false":
            continue
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iterchildren("tag")}
        number = _id(element, "id")
        if kind == "way":
            yield number, Way(tuple(_id(node, "ref") for node in element.iterchildren("nd")), tags)
        elif kind == "relation":
            members = element.iterchildren("member")
            yield (
                number,
                Relation(tuple((m.get("type", ""), _id(m, "ref"), m.get("role", "")) for m in members), tags),
            )
        elif "lon" in element.attrib and "lat" in element.attrib:
            lon, lat = (round(number_of(element, key, 0), 7) for key in ("lon", "lat"))  # as PBF stores them
            yield number, Node(lon, lat, tags)


def _read_pbf(path: Path, kind: str, limits: Limits) -> Iterator[tuple[int, Node | Way | Relation]]:
    try:
        import osmium
    except ImportError:
        raise InputError(f"{path}: reading .pbf needs pyosmium: pip install 'sodta-sumo[pbf]'") from None
    limits.check_size(path, path.stat().st_size)
    wanted = {"node": osmium.osm.NODE, "way": osmium.osm.WAY, "relation": osmium.osm.RELATION}[kind]
    try:
        for item in osmium.FileProcessor(osmium.io.File(str(path.resolve()), "pbf"), wanted):
            tags = {tag.k: tag.v for tag in item.tags} if item.tags else {}
            if isinstance(item, osmium.osm.Way):
                yield item.id, Way(tuple(node.ref for node in item.nodes), tags)
            elif isinstance(item, osmium.osm.Relation):
                yield (
                    item.id,
                    Relation(tuple((_MEMBER_KINDS[m.type], m.ref, m.role) for m in item.members), tags),
                )
            elif isinstance(item, osmium.osm.Node) and item.location.valid():
                yield item.id, Node(round(item.lon, 7), round(item.lat, 7), tags)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: the PBF data is damaged or cut short ({error}).") from error


def _id(element: Element, key: str) -> int:
    try:
        return int(element.get(key, ""))
    except ValueError:
        raise InputError(f"{describe(element)} needs a whole number as its {key}.") from None


def _is_built_up(tags: Mapping[str, str]) -> bool:
    return tags.get("landuse") in _BUILT_UP


def _tagged(element: Element, tags: Tags) -> Element:
    for key, value in sorted(tags.items()):
        printable = (
            "".join(c if c >= " " else " " for c in text) for text in (key, value)
        )  # PBF allows more
        etree.SubElement(element, "tag", dict(zip("kv", printable, strict=True)))
    return element
