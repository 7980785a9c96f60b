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


def children_of(path: Path, limits: Limits = Limits(), _parents: tuple[Path, ...] = ()) -> Iterator[Element]:
    """The root's children one by one, each complete, with every <include> replaced by what it names."""
    parents = (*_parents, path.resolve())
    if parents[-1] in _parents or len(parents) > MAX_INCLUDE_DEPTH:
        raise InputError(f"{path}: includes itself, or includes nest more than {MAX_INCLUDE_DEPTH} deep.")
    for element in _events(path, limits, "end"):
        root = element.getparent()
        if root is None and _parents and element.tag in _NEVER_A_WRAPPER:
            yield element
        if root is None or root.getparent() is not None or (_parents and root.tag in _NEVER_A_WRAPPER):
            continue
        if element.tag == "include":
            yield from children_of(_included(element, path), limits, parents)
        else:
            for include in list(element.iter("include")):
                for child in list(children_of(_included(include, path), limits, parents)):
                    include.addprevious(child)
                discard(include)
            yield element
        while (done := element.getprevious()) is not None and element.getparent() is root:
            root.remove(done)


# An included file may hold one bare definition, with no <routes> or <additional> around it.
_NEVER_A_WRAPPER = {"interval", "vType", "vTypeDistribution", "routeDistribution", "tlLogic", "route", "flow"}


def write_xml(path: Path, tag: str, children: Iterable[Element], **attributes: str) -> None:
    opening = etree.tostring(etree.Element(tag, attributes), encoding="utf-8").removesuffix(b"/>")
    with replacing(path) as partial, partial.open("wb") as stream:
        stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n' + opening + b">\n")
        for child in children:
            text = etree.tostring(child, encoding="utf-8", with_tail=False)
            stream.write(b"    " + text.replace(_SCHEMA_NAMESPACE, b"", 1) + b"\n")
        stream.write(f"</{tag}>\n".encode())


_SCHEMA_NAMESPACE = b' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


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


def find_file(name: str, named_in: Path) -> Path:
    """The file that a user's file names, also if that was written on Windows or on another machine."""
    name = os.path.expandvars(name.strip().strip('"'))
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
