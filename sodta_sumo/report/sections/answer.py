"""The first screen, written for a client: what guidance saved, for whom, and what there is to doubt."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.diversions import Diversion
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.data.trips import time_changes
from sodta_sumo.report.render.blocks import Beside, Block, Card, Cards, Section, Text
from sodta_sumo.report.render.html import number
from sodta_sumo.report.sections.before_after import before_after
from sodta_sumo.report.sections.circumstances import circumstances, doubts, notes
from sodta_sumo.report.sections.words import (
    counted,
    explained,
    hours_saved,
    may_be_chance,
    percent,
    saved_or_lost,
    with_caution,
)

_GROUPS = {
    "compliant": ("Guided drivers", "Those who get route advice, on the given day."),
    "others": ("All other drivers", "They get no advice, but share the same streets."),
}
_INVALID = (
    "This study has no result. Its runs with and without guidance cannot be compared, so no saving is shown."
)


def answer(data: RunData, diversions: list[Diversion]) -> Section:
    name, title, summary = "answer", "The answer", data.summary
    if not data.valid:
        why = [explained("Why not", doubts(data), "warning"), explained("Good to know", notes(summary))]
        return Section(name, title, [Text(_INVALID, "lead"), *why])
    lead = sentence(summary)
    if (other_days := data.result("other_days")) and any(other_days["saving_percent"]["by_seed"]):
        lead += f"\nOn other days it {with_caution(other_days['saving_percent'])}."
    blocks: list[Block] = [Text(lead, "lead"), explained("Reasons for doubt", doubts(data), "warning")]
    if not any(summary["vehicle_hours"]["baseline"]):
        return Section(name, title, [*blocks, explained("Good to know", notes(summary))])
    cards = Cards([_given_day(data), _other_days(data), *_trip_cards(data)])
    details = Beside(before_after(data), explained("Good to know", circumstances(data, diversions)))
    return Section(name, title, [*blocks, cards, details])


def sentence(summary: Mapping[str, Any]) -> str:
    """The saving on the given day, claiming no more than the runs show."""
    hours, saving = summary["vehicle_hours"], summary["saving_percent"]
    if not any(hours["baseline"]):
        return "No vehicle drove, so there was nothing to save."
    if hours["baseline"] == hours["guided"]:
        return "Guidance saved nothing: the time spent in traffic was the same with and without it."
    change = f"the time that all drivers spend in traffic by {percent(abs(saving['mean']))}"
    if saving["mean"] < 0:
        caution = " The size of this loss is uncertain." * may_be_chance(saving)
        return f"Guidance lost time: it raised {change}.{caution}"
    if saving["ci95"] is None:
        return f"In a single run, guidance cut {change}. One run cannot tell that from chance."
    if may_be_chance(saving):
        return f"No gain is proven: guidance cut {change}, but this may be chance."
    return f"Guiding {summary['compliance']} cut {change}."


def _given_day(data: RunData) -> Card:
    known = (
        "guided by a plan made earlier"
        if data.summary["options"].get("plan")
        else "which planning knew in advance"
    )
    meaning = f"The scenario's own trips, {known}."
    return _saving_card("saving", "On the given day", meaning, data.summary | data.hour_parts, "run")


def _other_days(data: RunData) -> Card:
    name, heading = "other-days", "On other days"
    if not (result := data.result("other_days")):
        meaning = "On a day with other trips, the saving may be smaller."
        return Card(name, heading, "\N{EN DASH}", "not tried", meaning)
    days = counted(len(result["days"]), "day") + " of your own" * (result["source"] == "given")
    meaning = f"{days} that planning never saw: the better guide to real use."
    return _saving_card(name, heading, meaning, result, "day")


def _saving_card(name: str, heading: str, meaning: str, result: Mapping[str, Any], repeat: str) -> Card:
    saving = result["saving_percent"]
    facts = list(hours_saved(result).items())
    if saving["ci95"] and any(saving["by_seed"]):
        low, high = saving["ci95"]
        facts.append((f"Worst {repeat}", saved_or_lost(min(saving["by_seed"]))))
        facts.append(("Likely saving (95%)", f"{number(low, '.1f')} to {percent(high)}"))
    lost = round(saving["mean"], 1) < 0
    unit = "more time" if lost else "less time"
    return Card(name, heading, percent(abs(saving["mean"])), unit, meaning, facts, lost)


def _trip_cards(data: RunData) -> Iterator[Card]:
    trips = defaultdict(list)  # by group: each trip's seconds in the baseline, and their change
    for before, after in zip(data.runs["baseline"], data.runs["guided"], strict=True):
        for vehicle, change in time_changes(before, after).items():
            group = "compliant" if vehicle in after.compliant else "others"
            trips[group].append((before.seconds[before.row[vehicle]], change))
    audited = data.summary.get("seconds_saved_per_trip") or {}
    for group, (heading, meaning) in _GROUPS.items():
        if trips[group]:
            usual, changes = floats(trips[group]).T / 60
            saved = -changes.mean() if audited.get(group) is None else audited[group] / 60
            facts = [
                ("Trips", f"{len(usual) / len(data.runs['guided']):,.0f}"),
                ("Usual trip time", f"{usual.mean():,.1f} min"),
                ("Trips over a minute quicker", f"{(changes < -1).mean():.0%}"),
                ("Trips over a minute slower", f"{(changes > 1).mean():.0%}"),
            ]
            lost = round(saved, 1) < 0
            unit = f"{'lost' if lost else 'saved'} per trip"
            yield Card(group, heading, f"{abs(saved):,.1f} min", unit, meaning, facts, lost)
