"""Who follows the guidance."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass

from sodta_sumo.errors import InputError, option

HASH_VALUES = 2**32  # that a CRC-32 can take


@dataclass(frozen=True)
class Compliance:
    """Which vehicles follow the guidance. Give exactly one of the three.

    Vehicles with stops, buses, trams, trains and bicycles keep their routes whatever is chosen here.

    Attributes:
        share: From 0 to 1. A stable hash of the id decides, so the vehicles at 0.2 are among those at 0.3.
        types: Ids of vehicle types or of type distributions.
        ids: Ids of vehicles. Those of a flow are called `FLOW.0`, `FLOW.1` and so on.
    """

    share: float | None = None
    types: Collection[str] | None = None
    ids: Collection[str] | None = None

    def __post_init__(self) -> None:
        given = [choice for choice in (self.share, self.types, self.ids) if choice is not None]
        if len(given) != 1:
            raise InputError(
                f"Give exactly one of {option('Compliance.share')}, {option('Compliance.types')} "
                f"and {option('Compliance.ids')}."
            )
        if self.share is not None and not 0 <= self.share <= 1:
            raise InputError(
                f"{option('Compliance.share')} is a share from 0 to 1 (0.3 is 30%), not {self.share:g}."
            )

        for field in ("types", "ids"):
            names = getattr(self, field)
            if isinstance(names, str):
                raise InputError(f"{option('Compliance.' + field)} is a list, not the one string '{names}'.")
            if names is not None:
                object.__setattr__(self, field, frozenset(names))

    def includes(self, vehicle_id: str, type_id: str) -> bool:
        """Return whether the vehicle with this id and this vehicle type was chosen to comply."""
        if self.share is not None:
            return zlib.crc32(vehicle_id.encode()) / HASH_VALUES < self.share
        if self.types is not None:
            # SUMO renames the type to TYPE@VEHICLE once one vehicle's copy of it has been changed.
            return type_id.removesuffix(f"@{vehicle_id}") in self.types
        return vehicle_id in (self.ids or ())


NOBODY = Compliance(share=0)
