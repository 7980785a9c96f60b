"""What a study is asked to do."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar, cast, get_args

from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions, Observe
from sodta_sumo.simulation.process import SumoOptions

Mode = Literal["open", "closed"]
DEFAULT_MODE: Mode = "closed"
DEFAULT_SHARE = 0.3
_FIRST_PLANNING_SEED = 1001
_MOST_DAYS = 365
_Part = TypeVar("_Part", GuidanceOptions, SumoOptions)


class _DefaultText(str):
    """A default that can be told from the same value given on purpose."""

    __slots__ = ()


class _DefaultNumber(float):
    """A default that can be told from the same value given on purpose."""


class _DefaultList(tuple[str, ...]):
    """A default that can be told from the same value given on purpose."""

    __slots__ = ()


# Under --plan, an option that still holds this very object takes the saved run's value.
_DEFAULTS: dict[str, Any] = {
    "compliance": Compliance(share=DEFAULT_SHARE),
    "mode": _DefaultText(DEFAULT_MODE),
    "observe": _DefaultText(GuidanceOptions.observe),
    "follow": _DefaultNumber(GuidanceOptions.follow),
    "max_detour": _DefaultNumber(GuidanceOptions.max_detour),
    "avoid": _DefaultList(),
    "paths": None,
    "max_sacrifice": None,
}


@dataclass(frozen=True, kw_only=True)
class StudyOptions(GuidanceOptions, SumoOptions):
    """The options of `sodta-sumo run`. Those for guidance and for SUMO are listed in docs/api.md.

    Attributes:
        compliance: Who follows the guidance.
        mode: "open" follows a plan made in advance; "closed" plans again from the traffic that it sees.
        seeds: Every arm is scored on each of these SUMO seeds. Planning uses others.
        days: The number of other days like the given one to score on too.
        day_routes: Route files, each the demand of another day. They take the place of the drawn days.
        settle: Days on which all drivers learn their routes before anything is planned.
        adapt: Days on which the non-compliant drivers learn again once guidance has begun.
        plan: A saved plan.json, to be scored in place of a new plan. Unless they are given here,
            `compliance`, `mode`, `observe`, `follow` and the detour rules are then those of its own run.
        scenario: How the scenario is read, and what is added to it.
        jobs: SUMO runs at a time. The default is one for each core.
        overwrite: Replace a finished run in the folder.
    """

    compliance: Compliance = _DEFAULTS["compliance"]
    mode: Mode = _DEFAULTS["mode"]
    observe: Observe = _DEFAULTS["observe"]
    follow: float = _DEFAULTS["follow"]
    max_detour: float = _DEFAULTS["max_detour"]
    avoid: tuple[str, ...] = _DEFAULTS["avoid"]
    seeds: Sequence[int] = (1, 2, 3)
    days: int = 3
    day_routes: Sequence[Path] = ()
    settle: int = 0
    adapt: int = 0
    plan: Path | None = None
    scenario: ScenarioOptions = field(default=ScenarioOptions())
    jobs: int | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        GuidanceOptions.__post_init__(self)
        SumoOptions.__post_init__(self)
        if not isinstance(self.compliance, Compliance):
            raise InputError(f"compliance takes a Compliance, such as Compliance(share={self.compliance!r}).")
        if self.mode not in get_args(Mode):
            raise InputError(f"--mode is 'open' or 'closed', not '{self.mode}'.")
        if not self.seeds or len(set(self.seeds)) < len(self.seeds):
            raise InputError(f"--seeds takes one or more different numbers, not {list(self.seeds)}.")
        for seed in self.seeds:
            if not 0 <= seed < 2**31:
                raise InputError(f"--seeds takes whole numbers from 0 to {2**31 - 1}, not {seed}.")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs must be at least 1, not {self.jobs}.")
        for name in ("days", "settle", "adapt"):
            if not 0 <= (days := getattr(self, name)) <= _MOST_DAYS:
                raise InputError(f"--{name} takes a number of days from 0 to {_MOST_DAYS}, not {days}.")
        if isinstance(self.day_routes, str | Path):
            raise InputError(f"day_routes takes a list of files, not the one path '{self.day_routes}'.")
        if self.settle and self.day_routes:
            raise InputError(
                "--day-routes cannot go with --settle: the drivers of those days have not learnt, so their "
                "saving would include what they find alone. Use --days, which draws from the settled demand."
            )
        object.__setattr__(self, "day_routes", tuple(map(Path, self.day_routes)))
        object.__setattr__(self, "seeds", tuple(int(seed) for seed in self.seeds))

    def _part(self, kind: type[_Part]) -> _Part:
        return kind(**{each.name: plain(getattr(self, each.name)) for each in dataclasses.fields(kind)})


def left_out(options: StudyOptions) -> list[str]:
    """The options that a saved run may supply, as they were not given."""
    return [name for name, default in _DEFAULTS.items() if getattr(options, name) is default]


def plain(value: object) -> Any:
    """The value, no longer marked as a default."""
    for marked, kind in ((_DefaultText, str), (_DefaultNumber, float), (_DefaultList, tuple)):
        if isinstance(value, marked):
            return cast(Any, kind)(value)
    return value


def guidance_of(options: StudyOptions) -> GuidanceOptions:
    return options._part(GuidanceOptions)


def sumo_of(options: StudyOptions, *, shown: bool = False) -> SumoOptions:
    """SUMO's options for one run. Only a run that is `shown` opens a window under --gui."""
    return dataclasses.replace(options._part(SumoOptions), gui=options.gui and shown)


def planning_seeds(options: StudyOptions) -> list[int]:
    """Seeds that scoring does not use. The plan does not depend on the usual choices of --seeds."""
    count = options.planning_runs + len(options.seeds)
    candidates = range(_FIRST_PLANNING_SEED, _FIRST_PLANNING_SEED + count)
    return [seed for seed in candidates if seed not in options.seeds][: options.planning_runs]


def as_json(value: object) -> object:
    """Options as plain values, the same for equal options."""
    if dataclasses.is_dataclass(value):
        names = [option.name for option in dataclasses.fields(value) if option.compare]
        return {name: as_json(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: as_json(member) for key, member in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, list | tuple):
        return [as_json(member) for member in value]
    return str(value) if isinstance(value, Path) or value in (float("inf"), float("-inf")) else value
