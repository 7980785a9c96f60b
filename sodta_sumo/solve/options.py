"""The options of `solve`. They import nothing slow, as `--help` reads their defaults."""

from dataclasses import dataclass
from typing import Literal

from sodta_sumo.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """How to search a cell model's shares.

    Attributes:
        control: Guide by the shares of "paths" or by junction "splits". The default is the model's own.
        starts: The most starts to descend from. The search ends early once it has met the lower bound.
        iterations: The most iterations of one descent.
        time_limit: Seconds, after which the search keeps the best that it has.
        seed: Of the random starts.
        jobs: Threads. The default is one for each core. The result does not depend on it.
        bound: Whether to solve the LP for a lower bound.
        overwrite: Replace the finished results of another model or other options.
    """

    control: Literal["paths", "splits"] | None = None
    starts: int = 64
    iterations: int = 200
    time_limit: float = 300
    seed: int = 0
    jobs: int | None = None
    bound: bool = True
    overwrite: bool = False

    def __post_init__(self) -> None:
        if self.control not in (None, "paths", "splits"):
            raise InputError(f"--control must be paths or splits, not {self.control!r}.")
        if not self.time_limit > 0:
            raise InputError(f"--time-limit must be above 0, not {self.time_limit}.")
        for name, least in (("starts", 1), ("iterations", 0), ("seed", 0), ("jobs", 1)):
            value = getattr(self, name)
            if (name, value) != ("jobs", None) and not (isinstance(value, int) and value >= least):
                raise InputError(f"--{name} must be a whole number of at least {least}, not {value!r}.")
