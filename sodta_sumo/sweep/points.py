"""The points of a sweep: one study for each combination of the values that it varies."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from sodta_sumo.errors import InputError, option
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.planning.options import Mode
from sodta_sumo.study.options import StudyOptions

FULL_COMPLIANCE = 1.0


@dataclass(frozen=True, kw_only=True)
class Axes:
    """The values that a sweep goes through, as `run_sweep` takes them. None stands for the options' own."""

    compliance: Sequence[float]
    recruits: Sequence[float] | None = None
    signs: Sequence[int] | None = None
    modes: Sequence[Mode] | None = None
    scales: Sequence[float] | None = None
    follows: Sequence[float] | None = None
    max_sacrifices: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        for axis in fields(self):
            values = getattr(self, axis.name)
            if values is None:
                continue
            may_be_empty = axis.name == "compliance" and self.recruits is not None
            if (len(values) == 0 and not may_be_empty) or len(set(values)) < len(values):
                raise InputError(
                    f"{option(axis.name)} takes one or more different values, not {list(values)}."
                )


class Settings(NamedTuple):
    """What sets one point of a sweep apart from the others. Each is a column of sweep.csv."""

    scale: float
    follow: float
    max_sacrifice: float | None  # s
    compliance: float  # the share that complies, or the most that may be recruited
    mode: Mode
    recruit: float | None = None  # that share again, where the drivers are recruited and not random
    signs: int | None = None  # the most that there may be, where only they give advice

    @property
    def folder(self) -> str:
        """The point's run folder, within the sweep's. Its name leaves out the settings that are the usual."""
        who = self.compliance if self.recruit is None else f"recruit{self.recruit}"
        name = f"{self.mode}-{who}"
        if self.signs is not None:
            name += f"-signs{self.signs}"
        if self.scale != 1:
            name += f"-x{self.scale}"
        if self.follow != 1:
            name += f"-follow{self.follow}"
        if self.max_sacrifice is not None:
            name += f"-sacrifice{self.max_sacrifice}"
        return f"points/{name}"


Points = dict[Settings, StudyOptions]  # the options of each point's study, in the order of sweep.csv


def points_of(options: StudyOptions, axes: Axes) -> Points:
    """Return a point for each combination of the axes' values. `options` hold for all of them.

    With `options.settle`, full compliance is added, since the other shares are measured against it.
    """
    if options.gui:
        raise InputError(f"{option('gui')} cannot go with a sweep, which has many runs to show.")

    shares = {float(share) for share in axes.compliance}
    if options.settle:
        shares.add(FULL_COMPLIANCE)
    budgets = sorted(map(float, [] if axes.recruits is None else axes.recruits))
    drivers: list[tuple[float, float | None]] = [(share, None) for share in sorted(shares)]
    drivers += [(budget, budget) for budget in budgets]
    modes = [options.mode] if axes.modes is None else axes.modes
    scales = [options.scenario.scale] if axes.scales is None else axes.scales
    follows = [options.follow] if axes.follows is None else axes.follows
    limits = [options.max_sacrifice] if axes.max_sacrifices is None else axes.max_sacrifices
    sign_counts = [options.signs] if axes.signs is None else sorted(axes.signs)

    points = {}
    combinations = itertools.product(scales, follows, limits, drivers, sign_counts, modes)
    for scale, follow, limit, (share, budget), signs, mode in combinations:
        max_sacrifice = None if limit is None else float(limit)
        settings = Settings(float(scale), float(follow), max_sacrifice, share, mode, budget, signs)
        points[settings] = _options_at(settings, options)
        if mode == "open" and "closed" in modes:  # `observe` is then meant for the closed loop's points
            points[settings] = replace(points[settings], observe="all")
    return points


def twins_among(points: Points) -> list[list[Settings]]:
    """Return the points in groups that differ only in their mode, and so can share most of their runs."""
    groups: dict[Settings, list[Settings]] = {}
    for settings in points:
        groups.setdefault(settings._replace(mode="open"), []).append(settings)
    return list(groups.values())


def _options_at(settings: Settings, options: StudyOptions) -> StudyOptions:
    not_given = StudyOptions().compliance
    return replace(
        options,
        compliance=Compliance(share=settings.compliance) if settings.recruit is None else not_given,
        recruit=settings.recruit,
        signs=settings.signs,
        mode=settings.mode,
        follow=settings.follow,
        max_sacrifice=settings.max_sacrifice,
        scenario=replace(options.scenario, scale=settings.scale),
        overwrite=False,  # the sweep's folder is cleared as a whole
    )
