"""How much input is too much. Each limit lies well above a real city."""

from dataclasses import dataclass

from sodta_sumo.errors import InputError

MAX_INCLUDE_DEPTH = 16
MAX_MODEL_GB = 64
MAX_ELEMENT_DEPTH = 256  # libxml2's own limit, which it enforces


@dataclass(frozen=True)
class Limits:
    max_file_mb: float = 2048  # of one file, after gzip is undone
    max_vehicles: int = 5_000_000

    def __post_init__(self) -> None:
        for option, value in (("--max-file-mb", self.max_file_mb), ("--max-vehicles", self.max_vehicles)):
            if not value > 0:
                raise InputError(f"{option} must be above 0, not {value}.")

    def check_size(self, file: object, size: int) -> None:
        if size > self.max_file_mb * 2**20:
            raise InputError(
                f"{file}: holds more than {self.max_file_mb:g} MB once unpacked. "
                "If that is intended, raise --max-file-mb."
            )

    def check_vehicles(self, where: str, vehicles: float) -> None:
        if vehicles > self.max_vehicles:
            raise InputError(
                f"{where}: the demand passes {self.max_vehicles:,} vehicles. "
                "Lower it with --scale or --end, or raise --max-vehicles."
            )


UNLIMITED = Limits(max_file_mb=float("inf"))  # for staged files, whose originals have passed
