"""A diversion in words: who is asked to do what, and when."""

from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.geometry.manoeuvres import manoeuvres
from sodta_sumo.report.data.diversions import Diversion
from sodta_sumo.report.data.spells import Spell
from sodta_sumo.report.data.traffic import Periods
from sodta_sumo.report.sections.times import span
from sodta_sumo.report.sections.words import fraction

_FEWEST_IN_A_SPELL = 1  # drivers in a run; a further spell with fewer is not told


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
