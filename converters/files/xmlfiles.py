"""Stream SUMO's XML files in and out. The parser loads no external entity and opens no connection."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from lxml import etree

from sodta_sumo.converters.files.limits import MAX_ELEMENT_DEPTH, MAX_INCLUDE_DEPTH, Limits
from sodta_sumo.converters.files.text import text_chunks
from sodta_sumo.errors import InputError
from sodta_sumo.files import replacing

Element = etree._Element


def root_of(path: Path, limits: Limits = Limits()) -> Element:
    """The root element's tag and attributes. Its children may be missing."""
    return next(_events(path, limits, "start"))


def children_of(path: Path, limits: Limits = Limits()) -> Iterator[Element]:
    """The root's children one by one, each complete, with every <include> replaced by what it names."""
    return _contents(path, limits, (), root_counts=False)


def definitions_in(path: Path, limits: Limits = Limits()) -> Iterator[Element]:
    """What a route or additional file defines, as SUMO reads it: under any root or none, in any wrappers."""
    for element in _contents(path, limits, (), root_counts=True):
        yield from _unwrapped(element)


def _contents(
    path: Path, limits: Limits, parents: tuple[Path, ...], *, root_counts: bool
) -> Iterator[Element]:
    """With `root_counts`, a root that is itself a definition is given in place of its children."""
    if path.resolve() in parents or len(parents) >= MAX_INCLUDE_DEPTH:
        raise InputError(f"{path}: includes itself, or includes nest more than {MAX_INCLUDE_DEPTH} deep.")
    parents = (*parents, path.resolve())
    is_bare = None
    for element in _events(path, limits, "end"):
        if is_bare is None:
            is_bare = root_counts and _is_definition(element.getroottree().getroot())
        parent = element.getparent()
        if not (parent is None if is_bare else parent is not None and parent.getparent() is None):
            continue
        if element.tag == "include":
            yield from _contents(_included(element, path), limits, parents, root_counts=True)
        else:
            for include in list(element.iter("include")):
                for child in list(_contents(_included(include, path), limits, parents, root_counts=True)):
                    include.addprevious(child)
                discard(include)
            yield element
        while parent is not None and element.getparent() is parent and element.getprevious() is not None:
            del parent[0]


def _unwrapped(element: Element) -> Iterator[Element]:
    if _is_definition(element) or not any(map(_is_definition, element.iterdescendants())):
        yield element
    else:
        for child in list(element):
            yield from _unwrapped(child)


def _is_definition(element: Element) -> bool:
    """A <rerouter> or the like without any attribute only wraps the parts that another file includes."""
    return element.tag == "interval" or (element.tag in DEFINITIONS and bool(attributes_of(element)))


DEFINITIONS = {  # all that SUMO reads in a route or additional file, and the parts that one may include
    *("vType", "vTypeDistribution", "route", "routeDistribution", "vehicle", "trip", "flow", "person"),
    *("personFlow", "container", "containerFlow", "include", "location", "type", "preference", "taz"),
    *("e1Detector", "inductionLoop", "instantInductionLoop", "e2Detector", "laneAreaDetector", "e3Detector"),
    *("entryExitDetector", "edgeData", "laneData", "routeProbe", "vTypeProbe", "timedEvent", "tlLogic"),
    *("WAUT", "wautJunction", "variableSpeedSign", "rerouter", "calibrator", "vaporizer", "busStop"),
    *("trainStop", "containerStop", "chargingStation", "parkingArea", "overheadWire", "overheadWireSegment"),
    *("overheadWireClamp", "tractionSubstation", "railSignalConstraints", "deadlock", "poly", "poi"),
    *("step", "phase", "stop", "param"),
}


def write_xml(path: Path, tag: str, children: Iterable[Element], **attributes: str) -> None:
    opening = etree.tostring(etree.Element(tag, attributes), encoding="utf-8").removesuffix(b"/>")
    with replacing(path) as partial, partial.open("wb") as stream:
        stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n' + opening + b">\n")
        for child in children:
            text = etree.tostring(child, encoding="utf-8", with_tail=False)
            stream.write(b"    " + text.replace(_SCHEMA_NAMESPACE, b"", 1) + b"\n")
        stream.write(f"</{tag}>\n".encode())


_SCHEMA_NAMESPACE = b' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def attributes_of(root: Element) -> dict[str, str]:
    """A root's attributes for `write_xml`, without those that name a schema."""
    return {str(key): str(value) for key, value in root.attrib.items() if "{" not in key}


def discard(element: Element) -> None:
    if (parent := element.getparent()) is not None:
        parent.remove(element)


def describe(element: Element) -> str:
    """An element as a message names it: file, line, kind and id."""
    name = f" '{element.get('id')}'" if "id" in element.attrib else ""
    return f"{origin(element)}, line {element.sourceline}: {element.tag!s}{name}"


def origin(element: Element) -> Path:
    """The file that the element was read from."""
    return Path(os.fsdecode(bytes.fromhex(element.getroottree().docinfo.URL or "")))


def expand_variables(text: str) -> str:
    """The text with environment variables filled in. As in SUMO, a `${NAME}` that is not set is empty."""
    return re.sub(r"\$\{[^}]+\}", "", os.path.expandvars(text))


def find_file(name: str, named_in: Path) -> Path:
    """The file that a user's file names, also if that was written on Windows or on another machine."""
    name = expand_variables(name.strip().strip('"'))
    spellings = [name, name.replace("\\", "/"), unquote(name).replace("\\", "/")]
    for spelling in spellings:
        path = named_in.parent / os.path.expanduser(spelling)  # noqa: PTH111 (Path's raises on "~nobody")
        if found := _in_any_case(path):
            return found
    is_absolute = re.match(r"/|[A-Za-z]:/", spellings[1])
    if is_absolute and (found := _in_any_case(named_in.parent / spellings[1].rpartition("/")[2])):
        return found
    raise InputError(f"{named_in}: names the file '{name}', which does not exist.")


def _in_any_case(path: Path) -> Path | None:
    try:
        if path.exists():
            return path
        parent = _in_any_case(path.parent) if path.parent != path else None
        matches = [p for p in parent.iterdir() if p.name.lower() == path.name.lower()] if parent else []
    except OSError:
        return None
    if len(matches) > 1:
        raise InputError(f"{path}: could be any of {', '.join(sorted(p.name for p in matches))}.")
    return matches[0] if matches else None


def _included(include: Element, path: Path) -> Path:
    if not (name := include.get("href")):
        raise InputError(f"{describe(include)} has no href.")
    return find_file(name, path)


def _events(path: Path, limits: Limits, event: Literal["start", "end"]) -> Iterator[Element]:
    parser = etree.XMLPullParser(
        (event,),
        base_url=os.fsencode(path).hex(),  # libxml2 would rewrite a path; see `origin`
        encoding="utf-8",
        resolve_entities="internal",
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    started = False
    try:
        for chunk in text_chunks(path, limits):
            text = chunk if started else _from_first_tag(chunk, path)
            started = started or bool(text)
            parser.feed(text.encode())
            yield from (element for _, element in parser.read_events())
        if not started:
            raise InputError(f"{path}: is empty.")
        parser.close()
        yield from (element for _, element in parser.read_events())
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}: {_explain(error.msg)}") from error


def _from_first_tag(text: str, path: Path) -> str:
    """The text without its XML declaration, which no longer tells the truth. Line numbers stay."""
    if text.strip() and not text.lstrip().startswith("<"):
        raise InputError(f"{path}: is not an XML file; it begins with {text.lstrip()[:20]!r}.")
    return (
        re.sub(r"<\?xml\s[^>]*\?>", lambda m: "\n" * m[0].count("\n"), text, count=1) if text.strip() else ""
    )


def _explain(message: str) -> str:
    if "depth" in message:
        return f"elements nest more than {MAX_ELEMENT_DEPTH} deep, which no SUMO file does."
    if "ntity" in message:
        return f"uses an entity that is undefined, external or too large ({message}). Write an & as &amp;."
    return f"is malformed XML, or cut short ({message})."
