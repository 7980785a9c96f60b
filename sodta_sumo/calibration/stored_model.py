"""The streets and their diagrams as named arrays and plain values, for a stored forecast."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Ragged
from sodta_sumo.ctm.cells import Cells, Coupling
from sodta_sumo.ctm.fundamental_diagrams import Diagrams

_IN_FORMAT_1 = ("sharing", "yielding")
_COUPLINGS = (*_IN_FORMAT_1, "impeding", "blocking")


def pack_model(streets: Streets, diagrams: Diagrams) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values that JSON can hold, and the arrays."""
    cells, arrays = streets.cells, dict[str, Any]()
    for name, whole in (("streets", streets), ("cells", cells)):
        parts = {field.name: getattr(whole, field.name) for field in fields(whole)}
        arrays |= prefixed(name, {key: part for key, part in parts.items() if isinstance(part, np.ndarray)})
    arrays |= prefixed("diagrams", diagrams._asdict()) | prefixed("body", streets.body._asdict())
    for name in _COUPLINGS:
        arrays |= prefixed(name, getattr(cells, name)._asdict())
    return {"names": cells.names, "edges": streets.edges, "classes": streets.classes}, arrays


def unpack_model(text: Mapping[str, Any], arrays: Mapping[str, Any]) -> tuple[Streets, Diagrams]:
    """The model from what `pack_model` gave, in this release or an earlier one."""
    stored = [name for name in _COUPLINGS if name in _IN_FORMAT_1 or under(name, arrays)]
    couplings: dict[str, Any] = {name: Coupling(**under(name, arrays)) for name in stored}
    cells = Cells(tuple(text["names"]), **couplings, **under("cells", arrays))
    edges, classes, body = tuple(text["edges"]), tuple(text["classes"]), Ragged(**under("body", arrays))
    streets = Streets(cells, edges, body=body, classes=classes, **under("streets", arrays))
    return streets, Diagrams(**under("diagrams", arrays))


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays, each named PREFIX.NAME."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays that `prefixed` named, by their own names."""
    return {key.partition(".")[2]: array for key, array in arrays.items() if key.startswith(f"{prefix}.")}
