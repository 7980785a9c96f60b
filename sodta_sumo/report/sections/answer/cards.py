"""The first screen's large figures: the savings, and what they mean for one trip."""

from typing import NamedTuple

from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.report.data.run_data import RunData, Stored
from sodta_sumo.report.data.time_changes import DriverGroup, changes_of
from sodta_sumo.report.data.units import MINUTE
from sodta_sumo.report.render.blocks import Card, Cards, Fact
from sodta_sumo.report.render.html import number
from sodta_sumo.report.sections.words import counted, hours_saved, percent, saved_or_lost, signed_interval


class _Drivers(NamedTuple):
    """The drivers whose trips one card sums up."""

    key: str  # in the summary's `seconds_saved_per_trip`
    groups: tuple[DriverGroup, ...]
    heading: str
    meaning: str


_GUIDED = _Drivers(
    "compliant", (DriverGroup.GUIDED,), "Guided drivers", "Those who get route advice, on the given day."
)
_OTHERS = _Drivers(
    "others",
    (DriverGroup.OTHERS, DriverGroup.BUSES),
    "All other drivers",
    "They get no advice, but share the same streets.",
)


def answer_cards(data: RunData) -> Cards:
    """Return the cards of a valid study in which vehicles drove."""
    cards = [
        _given_day(data),
        _other_days(data),
        _lead(data),
        _per_trip(data, _GUIDED),
        _per_trip(data, _OTHERS),
    ]
    return Cards([card for card in cards if card is not None])


def _given_day(data: RunData) -> Card:
    if data.summary["options"].get("plan"):
        meaning = "The scenario's own trips, guided by a plan made earlier."
    else:
        meaning = "The scenario's own trips, which planning knew in advance."
    return _saving_card("saving", "On the given day", meaning, data.given_day, "Worst run")


def _other_days(data: RunData) -> Card:
    result = data.valid_result("other_days")
    if result is None:
        meaning = "On a day with other trips, the saving may be smaller."
        return Card("other-days", "On other days", "\N{EN DASH}", "not tried", meaning)

    days = counted(len(result["days"]), "day")
    if result["source"] == "given":
        days += " of your own"
    meaning = f"{days} that planning never saw: the better guide to real use."
    return _saving_card("other-days", "On other days", meaning, result, "Worst day")


def _saving_card(name: str, heading: str, meaning: str, result: Stored, worst_label: str) -> Card:
    saving = result["saving_percent"]
    facts = hours_saved(result)
    if saving["ci95"] and any(saving["by_seed"]):
        low, high = saving["ci95"]
        facts.append(Fact(worst_label, saved_or_lost(min(saving["by_seed"]))))
        facts.append(Fact("Saving (95%)", f"{number(low, '.1f')} to {percent(high)}"))

    is_loss = round(saving["mean"], 1) < 0
    unit = "more time" if is_loss else "less time"
    return Card(name, heading, percent(abs(saving["mean"])), unit, meaning, facts, is_loss)


def _lead(data: RunData) -> Card | None:
    """Return the card of the lead over an app. Like the answer, it rests on any other days."""
    other_days = data.valid_result("other_days")
    result = other_days or data.summary
    lead = result.get("lead_over_selfish")
    if not lead or "selfish" not in data.arms_compared_in(result):
        return None

    facts = [Fact("The app alone", saved_or_lost(result["selfish_saving_percent"]["mean"]))]
    if data.strategy is Strategy.QUICKEST:
        meaning = "Guidance only took the quickest routes, so an ordinary app would do as well."
        return Card("app", "Against an app", "\N{EN DASH}", "no lead", meaning, facts)

    if lead["ci95"]:
        facts.append(Fact("Lead (95%)", signed_interval(lead["ci95"])))
    on_given_day = data.summary["lead_over_selfish"]
    if other_days and on_given_day:
        facts.append(Fact("Lead on the given day", number(on_given_day["mean"], "+.1f")))
        facts.append(Fact("The app then", saved_or_lost(data.summary["selfish_saving_percent"]["mean"])))

    when = "on other days" if other_days else "on the given day"
    meaning = f"An ordinary navigation app for the same drivers, {when}."
    is_behind = round(lead["mean"], 1) < 0
    unit = "points behind" if is_behind else "points ahead"
    return Card("app", "Against an app", f"{abs(lead['mean']):.1f}", unit, meaning, facts, is_behind)


def _per_trip(data: RunData, drivers: _Drivers) -> Card | None:
    """Return the card of some drivers' minutes saved, or None if there are no such drivers."""
    changes = changes_of(data, "guided", drivers.groups)
    if changes is None:
        return None

    # The audit's figure gives no credit for a trip that was cut short. Older summaries lack it.
    seconds_saved = (data.summary.get("seconds_saved_per_trip") or {}).get(drivers.key)
    if seconds_saved is None:
        seconds_saved = -changes.by_trip.mean()
    minutes_saved = seconds_saved / MINUTE

    facts = [
        Fact("Trips", f"{len(changes.by_trip) / len(data.run_pairs):,.0f}"),
        Fact("Usual trip time", f"{changes.usual.mean() / MINUTE:,.1f} min"),
        Fact("Over a minute quicker", f"{changes.share_gaining:.0%}"),
        Fact("Over a minute slower", f"{changes.share_losing:.0%}"),
    ]
    is_loss = round(minutes_saved, 1) < 0
    unit = "lost per trip" if is_loss else "saved per trip"
    value = f"{abs(minutes_saved):,.1f} min"
    return Card(drivers.key, drivers.heading, value, unit, drivers.meaning, facts, is_loss)
