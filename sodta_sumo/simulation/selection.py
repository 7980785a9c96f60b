"""What a run needs to know about compliance."""

from typing import Protocol


class Selection(Protocol):
    """A choice of vehicles, such as those that comply."""

    def includes(self, vehicle_id: str, type_id: str) -> bool: ...
