"""What a map points out: the streets that the text names, incidents, gridlocks and trouble spots."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Packed
from sodta_sumo.report.sections.incidents import incident_in_words
from sodta_sumo.report.sections.maps.frames import Frames


def street_labels(geometry: Geometry, edges: Iterable[str], named_in: str | None = None) -> list[Packed]:
    """Return a label for each street among these edges: its name, or its id, and where that may stand.

    With `named_in`, only the streets that this text names get one.
    """
    by_text = defaultdict(list)
    for index in geometry.indices(edges):
        by_text[geometry.names[index] or geometry.ids[index]].append(index)
    wanted = [text for text in by_text if named_in is None or _is_named(text, named_in)]
    return [{"text": text, "edges": by_text[text]} for text in wanted]


def _is_named(street: str, text: str) -> bool:
    """Return whether a text holds a street's name or id as whole words."""
    return re.search(rf"(?<!\S){re.escape(street)}(?=[,.]?(\s|$))", text) is not None


def incident_marks(data: RunData, frames: Frames) -> Iterator[Packed]:
    """Yield a mark for each incident, which is shown while it lasts."""
    for incident in data.summary.get("incidents", ()):
        during = frames.during(incident["begin"], incident["end"])
        meaning = incident_in_words(incident, data.periods)
        yield from _mark(data.geometry, incident["edge"], "Incident", meaning, during)


def trouble_spot_marks(data: RunData, frames: Frames) -> Iterator[Packed]:
    """Yield a mark for each trouble spot, with its number in the table."""
    always = frames.during(-math.inf, math.inf)
    for number, spot in enumerate(data.summary.get("trouble_spots") or (), 1):
        meaning = f"Trouble spot {number}: {spot['cause']}"
        yield from _mark(data.geometry, spot["edge"], f"Spot {number}", meaning, always)


def _mark(geometry: Geometry, edge: str, heading: str, meaning: str, frames: list[int]) -> Iterator[Packed]:
    """Yield a circle on an edge, unless that is no street. Its `meaning` is shown under the pointer."""
    if edge in geometry.index:
        label = f"{heading}: {geometry.name(edge) or edge}"
        yield {"edge": geometry.index[edge], "label": label, "meaning": meaning, "frames": frames}
