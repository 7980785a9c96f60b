"""Find the edges that a user means by words such as "Mill Road northbound at High Street"."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from sodta_sumo.converters.maps.directions import angle_between, direction_name, parse_direction
from sodta_sumo.converters.maps.streets import StreetEdge, StreetMap, carriageways, course_of, separate_parts

_SHORT_FORMS = {
    "street": "st", "saint": "st", "sankt": "st", "road": "rd", "avenue": "av", "ave": "av", "drive": "dr",
    "boulevard": "blvd", "lane": "ln", "highway": "hwy", "parkway": "pkwy", "square": "sq", "place": "pl",
    "platz": "pl", "north": "n", "east": "e", "south": "s", "west": "w",
}  # fmt: skip
_PLACE = re.compile(r"(?i)\s+(at|before|after|near|between|from|towards?|to)\s+")
_SECOND_PLACE = re.compile(r"(?i)\s+(?:and|to)\s+")
_WIDEST_ANGLE = 68.0  # degrees between a direction and a street that still runs that way
_MOST_CANDIDATES = 8


class UnclearPlaceError(ValueError):
    """The words fit no edge, or several streets. The message lists the candidates."""


def candidates(options: Iterable[str]) -> str:
    listed = list(dict.fromkeys(options))
    more = f"; and {len(listed) - _MOST_CANDIDATES} more" if len(listed) > _MOST_CANDIDATES else ""
    return f" Candidates: {'; '.join(listed[:_MOST_CANDIDATES])}{more}." if listed else ""


class StreetSearch:
    """Searches a street map, or only its edges in `among`."""

    def __init__(self, streets: StreetMap, among: Iterable[str] | None = None) -> None:
        self.streets = streets
        self._edges: dict[str, list[StreetEdge]] = defaultdict(list)  # by `_key` of a name
        self._spelling: dict[str, str] = {}
        for edge in map(streets.edges.__getitem__, streets.edges if among is None else among):
            for key, name in {_key(name): name for name in edge.names}.items():
                self._edges[key].append(edge)
                self._spelling.setdefault(key, name)

    def find(self, text: str, heading: float | None = None) -> list[StreetEdge]:
        """The edges of an id, or of `STREET [DIRECTION] [at|after|near|towards STREET | between A and B]`.

        A `heading` stands for the direction. Raises UnclearPlaceError.
        """
        text = " ".join(text.split())
        if text in self.streets.edges:
            return [self.streets.edges[text]]
        key, direction, relation, others = self._parse(text)
        heading = heading if direction is None else direction
        name, parts = self._spelling[key], separate_parts(self._edges[key])
        if relation:
            whole, parts = parts, [self._narrow(part, relation, others) for part in parts]
            if not (parts := [part for part in parts if part]):
                crossing = (f"'{cross}'" for part in whole for cross in self._crossing(part))
                raise UnclearPlaceError(
                    f"{name} has no stretch {relation} '{others}'. Name a street that it meets."
                    + candidates(crossing)
                )
        if heading is not None:
            courses = {
                edge.id: course_of(chain) for chain in carriageways(self._edges[key]) for edge in chain
            }
            parts = _heading_that_way(name, parts, heading, courses)
        if len(parts) > 1:
            raise UnclearPlaceError(
                f"{len(parts)} separate streets are called {name}."
                + candidates(self._describe_part(name, part, parts) for part in parts)
            )
        return parts[0]

    def describe(self, edge: StreetEdge) -> str:
        """An edge as a candidate: its id, and words that tell it from its neighbours."""
        ahead = self.streets.cross_streets(edge, edge.end)
        words = [*edge.names[:1], direction_name(edge.heading), *(f"at {cross}" for cross in ahead[:1])]
        return f"'{edge.id}' ({' '.join(words)})"

    def _parse(self, text: str) -> tuple[str, float | None, str, str]:
        """The street's key, the direction, and the relation to other streets, with their names."""
        splits = [(text, "", "")]  # the whole first: a name may hold "at", or end in "North"
        splits += [(text[: m.start()], m[1].lower(), text[m.end() :]) for m in _PLACE.finditer(text)]
        meanings: list[tuple[str, float | None, str, str]] = []
        for street, relation, others in splits:
            meanings.append((street, None, relation, others))
            words = street.replace(",", " ").split()
            for size in (2, 1):
                if len(words) > size and (heading := parse_direction("".join(words[-size:]))) is not None:
                    meanings.append((" ".join(words[:-size]), heading, relation, others))
        for street, heading, relation, others in meanings:
            if _key(street) in self._edges:
                return _key(street), heading, relation, others
        raise UnclearPlaceError(self._no_such_street(text, [_key(meaning[0]) for meaning in meanings]))

    def _no_such_street(self, text: str, keys: Sequence[str]) -> str:
        similar = [known for key in keys for known in sorted(self._edges) if len(key) > 2 and key in known]
        similar += [known for key in keys for known in get_close_matches(key, self._edges, cutoff=0.7)]
        options = [self._spelling[key] for key in similar]
        options = options or get_close_matches(text, self.streets.edges, cutoff=0.7)
        missing = f"the network has no edge '{text}'"
        missing += ", and no street of that name." if self._edges else ", and it has no street names."
        return missing + candidates(f"'{option}'" for option in options)

    def _narrow(self, edges: list[StreetEdge], relation: str, others: str) -> list[StreetEdge]:
        if relation in ("at", "before", "after"):
            return [e for e in edges if self._meets(e, e.start if relation == "after" else e.end, others)]
        if relation == "near":
            return edges if _key(others) in map(_key, self._crossing(edges)) else []
        found = []
        for chain in carriageways(edges):
            if relation in ("between", "from"):
                for match in _SECOND_PLACE.finditer(others):
                    first, second = others[: match.start()], others[match.end() :]
                    found += self._stretch(chain, first, second)
                    found += self._stretch(chain, second, first) if relation == "between" else []
            else:
                ends = [i for i, edge in enumerate(chain) if self._meets(edge, edge.end, others)]
                found += chain[: ends[0] + 1] if ends else []
        return list(dict.fromkeys(found))

    def _stretch(self, chain: list[StreetEdge], first: str, second: str) -> list[StreetEdge]:
        start = None
        for index, edge in enumerate(chain):
            if self._meets(edge, edge.start, first):
                start = index
            if start is not None and self._meets(edge, edge.end, second):
                return chain[start : index + 1]
        return []

    def _meets(self, edge: StreetEdge, junction: str, other: str) -> bool:
        return _key(other) in map(_key, self.streets.cross_streets(edge, junction))

    def _crossing(self, edges: Iterable[StreetEdge]) -> list[str]:
        return [
            name for e in edges for end in (e.start, e.end) for name in self.streets.cross_streets(e, end)
        ]

    def _describe_part(self, name: str, part: list[StreetEdge], parts: list[list[StreetEdge]]) -> str:
        shared = self._crossing(edge for other in parts if other is not part for edge in other)
        own = [cross for cross in self._crossing(part) if cross not in shared]
        return f"'{name} near {own[0]}' (edge '{part[0].id}')" if own else self.describe(part[0])


def _heading_that_way(
    name: str, parts: list[list[StreetEdge]], heading: float, courses: dict[str, float]
) -> list[list[StreetEdge]]:
    """A winding street is northbound by its whole course. Failing that, the edge's own heading counts."""
    for headings in (courses, {edge.id: edge.heading for part in parts for edge in part}):
        kept = [[e for e in part if angle_between(headings[e.id], heading) < _WIDEST_ANGLE] for part in parts]
        if any(kept):
            return [part for part in kept if part]
    ways = (f"'{name} {direction_name(courses[edge.id])}'" for part in parts for edge in part)
    raise UnclearPlaceError(f"{name} does not run {direction_name(heading)} there." + candidates(ways))


def _key(name: str) -> str:
    """A name without what varies between writers: case, accents, punctuation and abbreviations."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c)
    )
    words = re.findall(r"[^\W_]+", letters.replace("strasse", "str"))
    return re.sub(r"(?<=[aou])e", "", "".join(_SHORT_FORMS.get(word, word) for word in words))
