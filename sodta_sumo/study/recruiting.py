"""What summary.json says about a study's recruits."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from sodta_sumo.guidance.recruits import RecruitingRule
from sodta_sumo.planning.planned import Planned
from sodta_sumo.scoring.arms import Arms, Case, compliant_in
from sodta_sumo.scoring.other_days import OtherDay

_REASONS_TO_STOP = {
    "no_gain": "in the model, more recruits add nothing",
    "no_group": "no group was found that gains, and fits what is left of it",
}


def recruiting_entry(arms: Arms, planned: Planned, days: Sequence[OtherDay]) -> dict[str, object] | None:
    """Return the summary's `recruiting`, or None for a study that does not recruit."""
    if arms.rule is None:
        return None
    how_chosen = planned.recruiting or {
        "stop": None,
        "chosen": [],
        "random": [],
    }  # a saved plan has no record
    return {
        "budget": arms.rule.budget,
        "groups": len(arms.rule.groups),
        "share": [_recruited_share(arms, seed) for seed in arms.options.seeds],
        "other_days_share": [_recruited_share(arms, day) for day in days],
        **how_chosen,
    }


def recruits_in_words(rule: RecruitingRule) -> str:
    """Return who complies under a rule."""
    groups = "1 group" if len(rule.groups) == 1 else f"{len(rule.groups)} groups"
    return f"{groups}, recruited within {100 * rule.budget:g}% of vehicles"


def recruiting_notes(entry: Mapping[str, Any] | None) -> Iterator[str]:
    """Yield a note if the summary's `recruiting` stopped below its budget."""
    if entry is not None and entry["stop"] in _REASONS_TO_STOP:
        yield (
            f"Recruiting stopped at {fmean(entry['share']):.1%} of the given day's vehicles, below the "
            f"budget of {100 * entry['budget']:g}%: {_REASONS_TO_STOP[entry['stop']]}."
        )


def _recruited_share(arms: Arms, case: Case) -> float:
    """Return the share of a baseline's vehicles that meet the rule."""
    baseline = arms.job("baseline", case)
    return len(compliant_in(baseline)) / max(baseline.result()["vehicles"], 1)
