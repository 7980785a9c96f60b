"""A diversion in words: who is asked to do what, and when."""

from typing import NamedTuple

from sodta_sumo.report.data.diversions import Diversion
from sodta_sumo.report.data.geometry import Geometry, Route
from sodta_sumo.report.data.spells import Spell
from sodta_sumo.report.data.traffic import Periods
from sodta_sumo.report.sections.times import span
from sodta_sumo.report.sections.words import fraction

_STRAIGHT = 30  # degrees; a turn by less is none
_BACK = 150
_FEWEST_IN_A_SPELL = 1  # drivers in a run; a further spell with fewer is not told


class Manoeuvres(NamedTuple):
    """What a driver does at the junction, such as "turn left into Mill Road"."""

    advised: str
    usual: str


def advice_sentence(diversion: Diversion, geometry: Geometry, periods: Periods) -> str:
    """Return the advice of a diversion's main spell.

    For example: "From 7:10 to 7:40, one in three guided drivers on A Street northbound who would go straight
    on is asked to turn left into B Street instead."
    """
    spell = diversion.spells[0]
    share = fraction(spell.share)
    verb = "is" if share.startswith("one ") else "are"
    advised, usual = manoeuvres(diversion.fork, diversion.via, diversion.instead, geometry)
    return (
        f"From {span(periods, spell.begin, spell.end)}, {share} guided drivers on "
        f"{geometry.place(diversion.fork)} who would {usual} {verb} asked to {advised} instead."
    )


def spells_in_words(diversion: Diversion, periods: Periods) -> str:
    """Return the drivers of the main spell, and the times and drivers of the others."""
    main, *others = diversion.spells
    words = f"That is {_so_many_of(main)} in a run."

    told = sorted(spell for spell in others if spell.diverted >= _FEWEST_IN_A_SPELL)
    if told:
        times = [f"{span(periods, spell.begin, spell.end)} ({_so_many_of(spell)})" for spell in told]
        words += f" Also from {'; from '.join(times)}."
    return words


def _so_many_of(spell: Spell) -> str:
    """Return a spell's drivers as "12.7 of 14". They are means over the runs."""
    return f"{round(spell.diverted, 1):g} of {round(spell.concerned, 1):g}"


def manoeuvres(fork: str, via: Route, instead: Route, geometry: Geometry) -> Manoeuvres:
    """Return what a driver does at the end of `fork` to take the advised way `via`, and the usual one."""
    advised_angle = geometry.turn_angle(fork, via)
    usual_angle = geometry.turn_angle(fork, instead)
    advised = _move(advised_angle)
    usual = _move(usual_angle)
    if advised == usual:
        advised = "keep left" if advised_angle > usual_angle else "keep right"
        usual = "keep right" if advised_angle > usual_angle else "keep left"

    # A street is named once: not where the driver stays on it, and not for both ways.
    staying = f"into {geometry.name(fork)}"
    advised_goal = geometry.destination(via)
    usual_goal = geometry.destination(instead)
    if advised_goal not in ("", staying):
        advised += f" {advised_goal}"
    if usual_goal not in ("", staying, advised_goal):
        usual += f" {usual_goal}"
    return Manoeuvres(advised, usual)


def _move(degrees_to_the_left: float) -> str:
    if abs(degrees_to_the_left) < _STRAIGHT:
        return "go straight on"
    if abs(degrees_to_the_left) > _BACK:
        return "turn back"
    return "turn left" if degrees_to_the_left > 0 else "turn right"
