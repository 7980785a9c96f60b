"""The options of a study, as the user states them. `request.py` resolves them for the stages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import cast, get_args

from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.errors import InputError, option
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions, Observe
from sodta_sumo.planning.options import Mode
from sodta_sumo.simulation.process import SumoOptions
from sodta_sumo.study.defaults import (
    DEFAULT_SHARE,
    DefaultCompliance,
    DefaultNames,
    DefaultNumber,
    DefaultText,
    is_default,
)

__all__ = ["DEFAULT_MODE", "DEFAULT_SHARE", "Mode", "StudyOptions", "left_to_saved_run"]

DEFAULT_MODE: Mode = "closed"

_MOST_DAYS = 365
_MOST_SIGNS = 100
_LARGEST_SEED = 2**31 - 1  # SUMO reads its seed as a signed 32-bit number
# The options that a saved plan's run supplies, unless the user gives them.
_INHERITABLE = ("compliance", "mode", "observe", "follow", "max_detour", "avoid", "paths", "max_sacrifice")


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyOptions(GuidanceOptions, SumoOptions):
    """The options of `sodta-sumo run`. It also has the fields of `GuidanceOptions` and of `SumoOptions`.

    A field has the meaning and default of its flag, and nearly always its name: `--max-detour` is
    `max_detour`, in errors too. The flags that change the scenario are fields of `scenario`.

    Options are values: two that are equal ask for the same study, and a copy or a pickle equals its original.

    Attributes:
        compliance: Who follows the guidance.
        recruit: In place of `compliance`, let planning choose at most this share of the vehicles, by a rule.
        signs: Advise only through at most so many roadside signs. `compliance` is then who heeds them.
        sign_at: The same through one sign on each of these edges or streets.
        mode: "open" follows a plan made in advance; "closed" also reroutes on the traffic that it sees.
        seeds: Every arm is scored on each of these SUMO seeds. Planning uses others.
        days: The number of other days like the given one to score on too. The default is as many as
            `precision` needs, from 3 to 12.
        precision: Points of saving. Days are added until the 95% interval reaches no further from the mean.
        day_routes: Route files, each the demand of another day. They take the place of the drawn days.
        settle: Days on which all drivers learn their routes before anything is planned.
        adapt: Days on which the non-compliant drivers learn again once guidance has begun.
        plan: A saved plan.json, to be scored in place of a new plan. Unless they are given here,
            who complies, `mode`, `observe`, `follow` and the detour rules are then those of its own run.
        scenario: How the scenario is read, and what is added to it.
        jobs: SUMO runs at a time. The default is one for each core.
        overwrite: Replace a finished run in the folder.
    """

    compliance: Compliance = field(default=DefaultCompliance(share=DEFAULT_SHARE))
    recruit: float | None = None
    signs: int | None = None
    sign_at: Sequence[str] = ()
    mode: Mode = field(default=cast(Mode, DefaultText(DEFAULT_MODE)))
    observe: Observe = field(default=cast(Observe, DefaultText(GuidanceOptions.observe)))
    follow: float = DefaultNumber(GuidanceOptions.follow)
    max_detour: float = DefaultNumber(GuidanceOptions.max_detour)
    avoid: tuple[str, ...] = DefaultNames()
    seeds: Sequence[int] = (1, 2, 3)
    days: int | None = None
    precision: float = 3.0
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
        self._check_choices()
        self._check_recruit()
        self._check_signs()
        self._check_seeds()
        self._check_days()
        object.__setattr__(self, "day_routes", tuple(Path(path) for path in self.day_routes))
        object.__setattr__(self, "sign_at", tuple(self.sign_at))
        object.__setattr__(self, "seeds", tuple(int(seed) for seed in self.seeds))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StudyOptions) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self._meaning())

    def _meaning(self) -> tuple[object, ...]:
        """Return all that sets these options apart: their values, and which of them a saved run supplies."""
        values = [getattr(self, each.name) for each in fields(self)]
        return (*values, left_to_saved_run(self))

    def _check_choices(self) -> None:
        if not isinstance(self.compliance, Compliance):
            raise InputError(f"compliance takes a Compliance, such as Compliance(share={self.compliance!r}).")
        if self.mode not in get_args(Mode):
            raise InputError(f"{option('mode')} is 'open' or 'closed', not '{self.mode}'.")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"{option('jobs')} must be at least 1, not {self.jobs}.")

    def _check_recruit(self) -> None:
        if self.recruit is None:
            return
        if not 0 < self.recruit <= 1:
            raise InputError(
                f"{option('recruit')} is a share above 0 and at most 1 (0.1 is 10%), not {self.recruit:g}."
            )
        if not is_default(self.compliance):
            raise InputError(f"Give only one of {option('recruit')} and {option('compliance')}.")

    def _check_signs(self) -> None:
        if isinstance(self.sign_at, str):
            raise InputError(f"{option('sign_at')} takes a list of names, not the one name '{self.sign_at}'.")
        if len(set(self.sign_at)) < len(self.sign_at):
            raise InputError(f"{option('sign_at')} takes different names, not {list(self.sign_at)}.")
        if self.signs is None and not self.sign_at:
            return
        if self.signs is not None and self.sign_at:
            raise InputError(f"Give only one of {option('signs')} and {option('sign_at')}.")
        if self.signs is not None and not (isinstance(self.signs, int) and 1 <= self.signs <= _MOST_SIGNS):
            raise InputError(f"{option('signs')} takes a number from 1 to {_MOST_SIGNS}, not {self.signs}.")

        signs = option("sign_at" if self.sign_at else "signs")
        if self.recruit is not None:
            raise InputError(
                f"{signs} cannot go with {option('recruit')}: a sign speaks to all who pass it. "
                f"Say who heeds it with {option('compliance')}."
            )
        if self.paths is not None:
            raise InputError(
                f"{signs} cannot go with {option('paths')}: a sign does not know where a trip began. "
                f"Keep its detours off some streets with {option('avoid')}."
            )

    def _check_seeds(self) -> None:
        seeds = list(self.seeds)
        if not seeds or len(set(seeds)) < len(seeds):
            raise InputError(f"{option('seeds')} takes one or more different numbers, not {seeds}.")
        for seed in seeds:
            if not 0 <= seed <= _LARGEST_SEED:
                raise InputError(
                    f"{option('seeds')} takes whole numbers from 0 to {_LARGEST_SEED}, not {seed}."
                )

    def _check_days(self) -> None:
        for name in ("days", "settle", "adapt"):
            days = getattr(self, name)
            if days is not None and not 0 <= days <= _MOST_DAYS:
                raise InputError(f"{option(name)} takes a number of days from 0 to {_MOST_DAYS}, not {days}.")
        if not 0 < self.precision < math.inf:
            raise InputError(
                f"{option('precision')} takes a number of points above 0, not {self.precision:g}."
            )
        if isinstance(self.day_routes, str | Path):
            raise InputError(
                f"{option('day_routes')} takes a list of files, not the one path '{self.day_routes}'."
            )
        if self.settle and self.day_routes:
            raise InputError(
                f"{option('day_routes')} cannot go with {option('settle')}: the drivers of those days have "
                "not learnt, so their saving would include what they find alone. "
                f"Use {option('days')}, which draws from the settled demand."
            )


def left_to_saved_run(options: StudyOptions) -> frozenset[str]:
    """Return the names of the options that are taken from the run of `options.plan`, if there is one."""
    if options.plan is None:
        return frozenset()
    left = frozenset(name for name in _INHERITABLE if is_default(getattr(options, name)))
    return left if options.recruit is None else left - {"compliance"}
