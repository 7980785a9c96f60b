"""How much input is too much. Each limit lies well above a real city."""

from dataclasses import dataclass

from sodta_sumo.errors import InputError, option

MAX_INCLUDE_DEPTH = 16  # files that include one another
MAX_MODEL_GB = 64  # of memory for the traffic model
MAX_ELEMENT_DEPTH = 256  # libxml2's own limit, which it enforces

_BYTES_PER_MB = 2**20


@dataclass(frozen=True)
class Limits:
    """The limits on input that a user may raise.

    Attributes:
        max_file_mb: The largest size of one file, once it is unpacked.
        max_vehicles: The most vehicles in the demand.
    """

    max_file_mb: float = 2048
    max_vehicles: int = 5_000_000

    def __post_init__(self) -> None:
        given = {"max_file_mb": self.max_file_mb, "max_vehicles": self.max_vehicles}
        for name, value in given.items():
            if not value > 0:  # true of NaN too
                raise InputError(f"{option(name)} must be above 0, not {value}.")

    def check_size(self, file: object, size: int) -> None:
        """Refuse a file that takes too many bytes once it is unpacked."""
        if size > self.max_file_mb * _BYTES_PER_MB:
            raise InputError(
                f"{file}: holds more than {self.max_file_mb:g} MB once unpacked. "
                f"If that is intended, raise {option('max_file_mb')}."
            )

    def check_vehicles(self, where: str, vehicles: float) -> None:
        """Refuse a demand of too many vehicles. `where` names its file or option."""
        if vehicles > self.max_vehicles:
            raise InputError(
                f"{where}: the demand passes {self.max_vehicles:,} vehicles. "
                f"Lower it with {option('scale')} or {option('end')}, or raise {option('max_vehicles')}."
            )


UNLIMITED = Limits(max_file_mb=float("inf"))  # for staged files, whose originals have passed
