"""What a client must know beside the saving, as sentences: comparisons, assumptions and notes."""

from collections.abc import Iterator
from statistics import fmean

from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.report.data.diversions import Diversion
from sodta_sumo.report.data.run_data import RunData, Stored, credit_of
from sodta_sumo.report.data.units import MINUTE
from sodta_sumo.report.sections.words import counted, saved_or_lost, with_caution

_LEAST_HOURS = 0.05  # fewer would be shown as 0.0
_OBSERVED = {
    "all": "every vehicle's position",
    "probes": "the guided vehicles' positions alone",
    "detectors": "the guided vehicles' positions and the road's detectors alone",
}
_GUIDANCE = {
    Strategy.NOTHING: "Nothing did better than today's routes, so drivers keep them.",
    Strategy.QUICKEST: (
        "Guided drivers simply get the quickest route at the time, so an ordinary app would do as well."
    ),
    Strategy.PLAN: "Guided drivers get a route that was planned in advance, as they set out.",
    Strategy.FEEDBACK: (
        "Guided drivers get the route that costs all drivers together least, as they set out and under way."
    ),
    Strategy.SIGNS: "Roadside signs give the only advice. Guided drivers are those who heed them.",
}


def circumstances(data: RunData, diversions: list[Diversion]) -> list[str]:
    """Return the sentences under "Good to know", for a valid study."""
    sentences = [_GUIDANCE[data.strategy]] if data.strategy else []
    if not diversions:
        sentences.append("No driver was sent another way.")
    sentences += _days_needed(data)
    has_lead_card = bool(data.summary.get("lead_over_selfish"))
    if "selfish" in data.compared_arms and not has_lead_card:
        sentences.append(_navigation_app(data))
    sentences += _learning(data)
    sentences.append(_assumptions(data))
    sentences += _left_out(data.summary)
    return sentences + scenario_notes(data.summary)


def scenario_notes(summary: Stored) -> list[str]:
    """Return the scenario's notes. The map's credit stands on the maps and in the footer instead."""
    credit = credit_of(summary)
    return [note for note in summary["notes"] if not (credit and credit in note)]


def _navigation_app(data: RunData) -> str:
    selfish = saved_or_lost(data.summary["selfish_saving_percent"]["mean"])
    other_days = data.valid_result("other_days")
    if other_days:
        selfish += f" (on other days it {saved_or_lost(other_days['selfish_saving_percent']['mean'])})"
    return f"An ordinary navigation app for the same drivers {selfish}."


def _days_needed(data: RunData) -> Iterator[str]:
    days = (data.valid_result("other_days") or {}).get("days_needed")
    if days:
        yield f"An answer within {data.summary['precision']:g} points would take about {days:,} other days."


def _learning(data: RunData) -> Iterator[str]:
    settling = data.summary.get("settling")
    if settling:
        alone = saved_or_lost(settling["found_alone_percent"])
        yield (
            f"Drivers first learnt their own best routes, which {alone}. "
            "The saving here comes on top: it needs cooperation."
        )

    adapted = data.valid_result("after_adaptation")
    if adapted:
        days = counted(data.summary["options"]["adapt"], "day")
        yield f"After {days} for others to adapt, guidance {with_caution(adapted['saving_percent'])}."


def _assumptions(data: RunData) -> str:
    """Return what the advice can see, and how the drivers take it."""
    options = data.summary["options"]
    sentences = [_when_advice_changes(data)]

    follow = options.get("follow", 1)
    if follow == 1:
        sentences.append("Guided drivers always follow it.")
    else:
        sentences.append(f"A guided driver follows it {follow:.0%} of the time.")

    limit = options.get("max_sacrifice")
    if limit is not None and data.plan.signs is not None:
        sentences.append(f"No sign shows a detour expected to take over {limit:g} s more than the best way.")
    elif limit is not None:
        sentences.append(f"Nobody is advised a route expected to cost over {limit:g} s more than their best.")
    return " ".join(sentences)


def _when_advice_changes(data: RunData) -> str:
    if not data.closed_loop:
        return "The advice is fixed in advance."

    options = data.summary["options"]
    observed = _OBSERVED[options.get("observe", "all")]
    if data.strategy is None:
        return f"The advice can change {_every(options['control_period'])}, and sees {observed}."
    if data.strategy is Strategy.SIGNS:
        return f"A sign leaves its schedule only for an incident or a jam. The control sees {observed}."
    if data.plan.signs is not None:
        return "No sign shows anything."
    if data.strategy.reroutes_everybody:
        return f"The advice follows the traffic, and sees {observed}."
    return f"The advice changes only for drivers who head for an incident or a jam, and sees {observed}."


def _every(seconds: float) -> str:
    """Return a period as "every minute", "every 2 minutes" or "every 90 seconds"."""
    if seconds == MINUTE:
        return "every minute"
    if seconds % MINUTE == 0:
        return f"every {counted(seconds / MINUTE, 'minute')}"
    return f"every {counted(seconds, 'second')}"


def _left_out(summary: Stored) -> Iterator[str]:
    """Yield the hours that the saving leaves out, and the vehicles that guidance left out."""
    unearned_hours = fmean(summary.get("unearned_hours", {}).get("guided", [0]))
    if unearned_hours >= _LEAST_HOURS:
        yield (
            f"The saving leaves out {unearned_hours:,.1f} hours that were gained by vehicles "
            "which SUMO removed, or lifted out of a jam."
        )

    not_guided = sum((summary.get("not_guided") or {}).values())
    if not_guided:
        yield f"{counted(not_guided, 'vehicle')} could not be guided safely; the details say why."
