"""The flags that become `StudyOptions`, a group for each stage of a study."""

from functools import partial
from pathlib import Path
from typing import Annotated

from sodta_sumo.cli.flags import Given, Heading, Overwrite, flag, given, listed, switch, with_flags
from sodta_sumo.converters.files.tables import read_ids
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import Observe
from sodta_sumo.planning.options import Mode
from sodta_sumo.study.defaults import DEFAULT_SHARE
from sodta_sumo.study.options import StudyOptions

_DEFAULTS = StudyOptions()
_SWEEP_SHARES = "0.1,0.3,0.5"

# A flag under each heading of the help.
_drivers = partial(flag, heading=Heading.DRIVERS)
_advice = partial(flag, heading=Heading.ADVICE)
_planning = partial(flag, heading=Heading.PLANNING)
_scoring = partial(flag, heading=Heading.SCORING)
_sumo = partial(flag, heading=Heading.SUMO)
_research = partial(flag, heading=Heading.RESEARCH)

Scheduler = Annotated[
    str | None, _sumo("ADDRESS", "Run SUMO on this Dask scheduler's workers.", default="local cores")
]


def _scoring_flags(
    seeds: Annotated[
        str | None,
        _scoring(
            "1,2,3",
            "Score every arm on these SUMO seeds. Planning uses others.",
            default=",".join(map(str, _DEFAULTS.seeds)),
        ),
    ] = None,
    precision: Annotated[
        float | None,
        flag(
            "POINTS",
            "Score on more days until the saving's 95% interval is within so many points.",
            default=_DEFAULTS.precision,
        ),
    ] = None,
    days: Annotated[
        int | None,
        flag("N", "Score on exactly so many other days.", default="3 to 12, as --precision needs"),
    ] = None,
    day_routes: Annotated[
        list[Path] | None,
        _scoring("FILE", "Score on this day's demand in place of the drawn days. Repeatable."),
    ] = None,
    overwrite: Overwrite = None,
) -> Given:
    return given(
        seeds=listed("--seeds", seeds, int, "1,2,3"),
        precision=precision,
        days=days,
        day_routes=day_routes,
        overwrite=overwrite,
    )


def _learning_flags(
    settle: Annotated[
        int | None, _drivers("DAYS", "Let all drivers learn their routes for so many days before planning.")
    ] = None,
    adapt: Annotated[
        int | None, _drivers("DAYS", "Let the other drivers learn for so many days once guidance has begun.")
    ] = None,
) -> Given:
    return given(settle=settle, adapt=adapt)


def _planning_flags(
    plan: Annotated[
        Path | None,
        _scoring("FILE", "Score this saved plan.json, by default with its run's drivers, mode and rules."),
    ] = None,
    planning_runs: Annotated[
        int | None,
        _planning("N", "The most SUMO runs for planning and its race.", default=_DEFAULTS.planning_runs),
    ] = None,
    adjoint: Annotated[
        bool | None,
        switch(
            "--adjoint/--no-adjoint",
            "Charge drivers for the delay that they cause others.",
            default="--adjoint",
            heading=Heading.RESEARCH,
        ),
    ] = None,
    memory: Annotated[
        float | None,
        _research(
            "MB", "Memory for the adjoint. With less, parts are computed twice.", default=_DEFAULTS.memory_mb
        ),
    ] = None,
) -> Given:
    return given(plan=plan, planning_runs=planning_runs, adjoint=adjoint, memory_mb=memory)


def _detour_flags(
    max_detour: Annotated[
        float | None,
        _advice(
            "FACTOR",
            "The longest guided route, as a multiple of the quickest at free flow.",
            default=_DEFAULTS.max_detour,
        ),
    ] = None,
    avoid: Annotated[
        str | None, _advice("E1,E2", "Send no more drivers over these edges or streets.")
    ] = None,
    paths: Annotated[
        Path | None, _advice("FILE", "A route file with the only detours between the ends that it joins.")
    ] = None,
    sign_at: Annotated[
        str | None, _advice("E1,E2", "Advise only through one sign on each of these edges or streets.")
    ] = None,
) -> Given:
    sign_sites = listed("--sign-at", sign_at, str, "edge1,edge2")
    if sign_at is not None and not sign_sites:
        raise InputError("--sign-at names no edge or street.")
    avoided = listed("--avoid", avoid, str, "edge1,edge2")
    return given(max_detour=max_detour, avoid=avoided, paths=paths, sign_at=sign_sites)


def _closed_loop_flags(
    observe: Annotated[
        Observe | None,
        _planning(
            "all|probes|detectors",
            "What the closed loop sees: all traffic, the guided vehicles, or those and detectors.",
            default=_DEFAULTS.observe,
        ),
    ] = None,
    control_period: Annotated[
        float | None,
        _research(
            "SECONDS", "The time between chances to renew the tolls.", default=_DEFAULTS.control_period
        ),
    ] = None,
    forecast_error: Annotated[
        float | None, _research("SHARE", "Renew the tolls on a wrong demand: 0.2 expects 20% too much.")
    ] = None,
    announce_incidents: Annotated[
        bool | None,
        switch(
            "--announce-incidents", "Tell the controller of incidents in advance.", heading=Heading.PLANNING
        ),
    ] = None,
    update_time_limit: Annotated[
        float | None, _research("SECONDS", "Keep the last tolls when renewing them takes longer.")
    ] = None,
) -> Given:
    return given(
        observe=observe,
        control_period=control_period,
        forecast_error=forecast_error,
        announce_incidents=announce_incidents,
        update_time_limit=update_time_limit,
    )


def _sumo_flags(
    reactive_share: Annotated[
        float | None,
        _drivers("SHARE", "Give this share of the non-compliant vehicles SUMO's rerouting device."),
    ] = None,
    cap: Annotated[
        float | None,
        _sumo(
            "SECONDS",
            "Stop a run this long after the last departure, and count the unfinished.",
            default="3 hours, or more while traffic still moves",
        ),
    ] = None,
    jobs: Annotated[int | None, flag("N", "SUMO runs at a time.", default="one for each core")] = None,
    sumo_home: Annotated[
        Path | None, _sumo("PATH", "Use a SUMO of your own: its folder or its program.")
    ] = None,
) -> Given:
    return given(reactive_share=reactive_share, cap=cap, jobs=jobs, sumo_home=sumo_home)


@with_flags(
    scoring=_scoring_flags,
    learning=_learning_flags,
    planning=_planning_flags,
    detours=_detour_flags,
    closed_loop=_closed_loop_flags,
    sumo=_sumo_flags,
)
def study_flags(
    scoring: Given, learning: Given, planning: Given, detours: Given, closed_loop: Given, sumo: Given
) -> Given:
    """Return the typed options that `run` and `sweep` have in common."""
    return scoring | learning | planning | detours | closed_loop | sumo


def _compliance_flags(
    compliance: Annotated[
        float | None, flag("SHARE", "Guide this share of the vehicles, from 0 to 1.", default=DEFAULT_SHARE)
    ] = None,
    compliant_types: Annotated[
        str | None, _drivers("T1,T2", "Guide the vehicles of these types, in place of a share.")
    ] = None,
    compliant_ids: Annotated[
        Path | None, _drivers("FILE", "Or those in this text file or .xlsx, one id a line.")
    ] = None,
    recruit: Annotated[
        float | None,
        flag("SHARE", "Or choose whom to guide: at most this share, in the groups that save most."),
    ] = None,
) -> Given:
    ways = given(share=compliance, types=compliant_types, ids=compliant_ids, recruit=recruit)
    if len(ways) > 1:
        raise InputError("Give only one of --compliance, --compliant-types, --compliant-ids and --recruit.")

    if compliant_ids is not None:
        return given(compliance=Compliance(ids=read_ids(compliant_ids)))
    if compliant_types is not None:
        types = listed("--compliant-types", compliant_types, str, "car,van")
        if not types:
            raise InputError("--compliant-types names no type.")
        return given(compliance=Compliance(types=types))
    if compliance is not None:
        return given(compliance=Compliance(share=compliance))
    return given(recruit=recruit)


@with_flags(who=_compliance_flags)
def single_study_flags(
    *,
    mode: Annotated[
        Mode | None,
        _planning(
            "open|closed",
            "Follow a plan made in advance, or also reroute on the live traffic.",
            default=_DEFAULTS.mode,
        ),
    ] = None,
    who: Given,
    signs: Annotated[
        int | None,
        flag("N", "Advise only through at most so many roadside signs. Those who comply heed them."),
    ] = None,
    follow: Annotated[
        float | None,
        _drivers(
            "SHARE", "The chance that a guided driver takes a piece of advice.", default=_DEFAULTS.follow
        ),
    ] = None,
    max_sacrifice: Annotated[
        float | None,
        _advice("SECONDS", "The most that an advised route may be slower than the driver's own best."),
    ] = None,
    gui: Annotated[
        bool | None,
        switch("--gui", "Watch the first guided run, guided vehicles in colour.", heading=Heading.SUMO),
    ] = None,
) -> Given:
    """Return the typed options that only `run` has. A sweep takes a list for most of them."""
    return who | given(mode=mode, signs=signs, follow=follow, max_sacrifice=max_sacrifice, gui=gui)


def sweep_flags(
    compliance: Annotated[
        str | None, flag("S1,S2", "Shares that comply, each from 0 to 1.", default=_SWEEP_SHARES)
    ] = None,
    recruit: Annotated[
        str | None, flag("S1,S2", "Shares to recruit, beside those of --compliance if that is given.")
    ] = None,
    signs: Annotated[
        str | None, flag("N1,N2", "Numbers of signs, through which alone those who comply are advised.")
    ] = None,
    mode: Annotated[str | None, flag("M1,M2", "open, closed or both.", default=_DEFAULTS.mode)] = None,
    scale: Annotated[
        str | None, flag("X1,X2", "Factors on the demand.", default=_DEFAULTS.scenario.scale)
    ] = None,
    follow: Annotated[
        str | None, flag("F1,F2", "Chances that a guided driver takes advice.", default=_DEFAULTS.follow)
    ] = None,
    max_sacrifice: Annotated[
        str | None, flag("S1,S2", "Seconds that advice may cost its driver, or none.", default="none")
    ] = None,
) -> Given:
    """Return the lists of values that a sweep is to go through, as arguments of `run_sweep`."""
    if compliance is None and recruit is None:
        compliance = _SWEEP_SHARES if signs is None else str(DEFAULT_SHARE)
    return given(
        compliance=listed("--compliance", compliance, float, "0.1,0.3") or (),
        recruits=listed("--recruit", recruit, float, "0.05,0.1"),
        signs=listed("--signs", signs, int, "2,5"),
        modes=listed("--mode", mode, str, "open,closed"),
        scales=listed("--scale", scale, float, "1,1.2"),
        follows=listed("--follow", follow, float, "0.5,1"),
        max_sacrifices=listed("--max-sacrifice", max_sacrifice, _seconds_or_none, "0,60,none"),
    )


def _seconds_or_none(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)
