"""What `run` prints: the answer, the reasons to doubt it, the figures behind it, and a few further findings.

The answer rests on the other days if the study has any, and else on the given day. A summary of an earlier
release lacks some keys, and shows what it stored.
"""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from sodta_sumo.cli.results.study_table import study_table
from sodta_sumo.cli.results.wording import clock_time, counted, tenths
from sodta_sumo.cli.terminal import say, show

_MOST_PLACES = 3  # of locks or trouble spots that are named; the report has them all

Summary = Mapping[str, Any]  # the content of summary.json, or of one of its entries


def show_run(summary: Summary) -> None:
    """Print a study's result, from the content of its summary.json."""
    say(_answer(summary))
    for line in _how_to_narrow(summary):
        say(line)
    for doubt in summary.get("doubts", ()):
        say(f"Doubt: {doubt}")
    for line in (*_trouble_spots(summary), *_locks(summary)):
        say(line)

    say("")
    vehicles = f"{summary['compliant']:,} of {summary['vehicles']:,} vehicles comply"
    say(f"{summary['scenario']}: {vehicles}, {summary['mode']} loop{_controller(summary)}")
    show(study_table(summary))

    if summary.get("valid", True):
        for line in (*_where_the_hours_change(summary), *_learning(summary)):
            say(line)
    for line in (*_recruits(summary), *_signs(summary)):
        say(line)
    for line in _notes(summary):
        say(line)


def _controller(summary: Summary) -> str:
    """Return what guided the drivers, to end a line with. Earlier releases did not store it."""
    return f", controller '{summary['controller']}'" if "controller" in summary else ""


def _basis(summary: Summary) -> tuple[str, Summary]:
    """Return the days that the answer rests on: in words, and as their entries of the summary."""
    other_days = summary.get("other_days")
    if other_days:
        return "On the other days", other_days
    return "On the given day", summary


def _answer(summary: Summary) -> str:
    if "answer_sentence" in summary:
        return str(summary["answer_sentence"])
    if not summary.get("valid", True):
        return "This study is invalid and gives no saving, as its arms cannot be compared."
    days, scores = _basis(summary)
    return f"{days}, guidance {_outcome(scores['saving_percent'])}."


def _how_to_narrow(summary: Summary) -> Iterator[str]:
    """Yield what the user can do about an interval that is missing, or wider than was asked for."""
    if not summary.get("valid", True):
        return
    other_days = summary.get("other_days")
    if not other_days:
        if len(summary["seeds"]) == 1:
            yield "One seed gives no interval, and seeds move a total by some percent: use more --seeds."
        return

    needed = other_days.get("days_needed")
    if len(other_days["days"]) == 1:
        yield "One day gives no interval: score on more days."
    elif needed:
        remedy = "More --day-routes add" if other_days["source"] == "given" else "More --days add"
        yield (
            f"An interval within {summary['precision']:g} points would take about {needed:,} days. "
            f"{remedy} only the new runs to this folder."
        )


def _trouble_spots(summary: Summary) -> Iterator[str]:
    """Yield the first few places at which the scenario locks or teleports without guidance."""
    spots = summary.get("trouble_spots")
    if not spots:
        return
    yield "Trouble spots of the scenario itself, without guidance:"
    for spot in spots[:_MOST_PLACES]:
        yield f"  {_place(spot)}: {spot['cause']}"
    which = f"all {len(spots)}" if len(spots) > _MOST_PLACES else "them"
    yield f"  The report shows {which} on the map, with the usual remedy."


def _locks(summary: Summary) -> Iterator[str]:
    """Yield where runs began to lock. Guided runs are named only if the scenario never locks by itself."""
    locks = summary.get("locks", ())
    named = [lock for lock in locks if lock["arm"] == "baseline"]
    if not named:
        named = [lock for lock in locks if lock["arm"] == "guided"]
    elif summary.get("trouble_spots"):
        return

    for lock in named[:_MOST_PLACES]:
        yield f"The run {lock['run']} locked, beginning on {_place(lock)} at {clock_time(lock['time'])}."
    further_runs = [lock["run"] for lock in named[_MOST_PLACES:]]
    if further_runs:
        yield f"These locked too: {', '.join(further_runs)}."


def _place(entry: Summary) -> str:
    if entry["street"]:
        return f"{entry['street']} (edge {entry['edge']})"
    return f"edge {entry['edge']}"


def _where_the_hours_change(summary: Summary) -> Iterator[str]:
    """Yield how guidance changes the hours on the road, the wait to enter it, and the hours of persons."""
    days, scores = _basis(summary)
    if not any(scores["saving_percent"]["by_seed"]):
        yield f"{days}, guidance changed nothing."
        return

    if "hours_on_road" in scores:
        on_road = _change(scores["hours_on_road"])
        waiting = _change(scores["hours_waiting_to_enter"])
        yield f"{days}, time on the road {on_road}, and the wait to enter it {waiting}."
    unearned = round(fmean(scores["unearned_hours"]["guided"]), 1) if "unearned_hours" in scores else 0
    if unearned:
        yield f"The saving leaves out {unearned:,.1f} hours a day, gained by trips that SUMO cut short."
    person_hours = scores.get("person_hours")
    if person_hours:
        before = fmean(person_hours["baseline"])
        after = fmean(person_hours["guided"])
        yield f"Persons travel {before:,.1f} hours without guidance and {after:,.1f} with it."


def _change(hours_by_arm: Mapping[str, list[float]]) -> str:
    """Return what guidance does to some hours, such as "falls by 2.2 hours a day"."""
    change = round(fmean(hours_by_arm["guided"]) - fmean(hours_by_arm["baseline"]), 1)
    if not change:
        return "stays the same"
    verb = "rises" if change > 0 else "falls"
    return f"{verb} by {abs(change):,.1f} hours a day"


def _learning(summary: Summary) -> Iterator[str]:
    """Yield what the drivers found by themselves before guidance, and what is left once they have adapted."""
    settling = summary.get("settling")
    if settling:
        days = counted(summary["options"]["settle"], "day")
        yield (
            f"Before guidance, drivers found {tenths(settling['found_alone_percent'])}% alone in {days} "
            "of learning. The savings come on top of that."
        )

    adapted = summary.get("after_adaptation")
    if adapted:
        days = counted(summary["options"]["adapt"], "day")
        outcome = _outcome(adapted["saving_percent"]) if adapted.get("valid", True) else "has no valid saving"
        yield f"After the other drivers have adapted for {days}, guidance {outcome}."


def _recruits(summary: Summary) -> Iterator[str]:
    recruiting = summary.get("recruiting")
    if recruiting and recruiting["groups"]:
        shares = recruiting["other_days_share"] or recruiting["share"]
        days, _ = _basis(summary)
        yield (
            f"{days}, {fmean(shares):.1%} of the vehicles are recruited, in "
            f"{counted(recruiting['groups'], 'group')}. The report and tables/recruit.csv describe them."
        )


def _signs(summary: Summary) -> Iterator[str]:
    signs = summary.get("signs")
    if signs:
        messages = [message for sign in signs for message in sign["messages"]]
        drivers = counted(sum(message["drivers"] for message in messages), "driver")
        yield (
            f"In the first run, {counted(len(signs), 'sign')} showed {counted(len(messages), 'message')} "
            f"and diverted {drivers}. The report and tables/signs.csv list them."
        )


def _outcome(saving: Summary) -> str:
    """Return a saving as the rest of a sentence about guidance, such as "saves 4.2 ± 1.3%"."""
    if not any(saving["by_seed"]):
        return "changes nothing"
    verb = "saves" if saving["mean"] > 0 else "loses"
    size = tenths(abs(saving["mean"]))
    if saving["ci95"] is None:
        return f"{verb} {size}%"

    low, high = saving["ci95"]
    outcome = f"{verb} {size} ± {tenths((high - low) / 2)}%"
    if low <= 0 <= high:
        return f"{outcome}, which may be chance"
    return outcome


def _notes(summary: Summary) -> Iterator[str]:
    not_guided = summary.get("not_guided")
    if not_guided:
        reasons = "; ".join(f"{count:,} that {reason}" for reason, count in not_guided.items())
        yield f"Left on their own routes: {reasons}."
    yield from summary["notes"]
