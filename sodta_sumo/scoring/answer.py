"""The answer of a study: does guidance gain, and does it gain more than a navigation app would?

The app is the selfish arm, in which the same drivers carry SUMO's rerouting device.
"""

from dataclasses import dataclass
from enum import StrEnum

from sodta_sumo.scoring.intervals import Saving, margin_of, pairs_needed


class Answer(StrEnum):
    """What a study found, as summary.json names it."""

    BETTER_THAN_APP = "better_than_app"
    NO_BETTER_THAN_APP = "no_better_than_app"
    NO_GAIN = "no_gain"
    CANNOT_TELL = "cannot_tell"


@dataclass(frozen=True)
class Finding:
    """What the runs on some seeds or days say about guidance.

    Attributes:
        saving: The guided arm's saving. None if the audit found that the arms cannot be compared.
        lead: That saving less the selfish arm's, in points. None if the selfish arm has no valid saving.
        precision: In points. An interval that includes zero, and is within this, shows that there is no gain.
        is_app: Whether guidance only took the quickest routes. Any lead is then that of one app over another.
    """

    saving: Saving | None
    lead: Saving | None
    precision: float
    is_app: bool = False

    @property
    def answer(self) -> Answer:
        """The answer. Whether guidance beats an app is asked only once it is known to gain at all."""
        gains = self._is_positive(self.saving)
        if gains is None:
            return Answer.CANNOT_TELL
        if not gains:
            return Answer.NO_GAIN
        if self.is_app:
            return Answer.NO_BETTER_THAN_APP

        leads = self._is_positive(self.lead)
        if leads is None:
            return Answer.CANNOT_TELL
        return Answer.BETTER_THAN_APP if leads else Answer.NO_BETTER_THAN_APP

    @property
    def too_wide(self) -> list[Saving]:
        """The figures that miss the precision: the saving, and also the lead while the answer is open."""
        wanted = [self.saving, self.lead] if self.answer is Answer.CANNOT_TELL else [self.saving]
        return [figure for figure in wanted if figure and margin_of(figure) > self.precision]

    @property
    def days_needed(self) -> int | None:
        """About how many days in all would give the precision. None if it is reached, or after one day."""
        counts = [pairs_needed(figure, self.precision) for figure in self.too_wide if figure["ci95"]]
        return max(counts, default=None)

    def sentence(self, basis: str) -> str:
        """Return the answer with its figures. `basis` says what they rest on, such as "on 5 other days"."""
        if self.saving is None:
            return "The study cannot tell whether guidance gains: its runs cannot be compared."

        verb = "saves" if self.saving["mean"] >= 0 else "loses"
        saving = f"{self._opening()}: {basis}, it {verb} {_size_of(self.saving)}% of all drivers' time"
        if self.is_app:
            return f"{saving} by the quickest routes, so an ordinary navigation app would do as well."
        if self.lead is None:
            return f"{saving}, and the app's runs cannot be compared."

        place = "ahead of" if self.lead["mean"] >= 0 else "behind"
        return f"{saving}, and is {_size_of(self.lead)} points {place} a navigation app."

    def _opening(self) -> str:
        match self.answer:
            case Answer.BETTER_THAN_APP:
                return "Guidance does better than an app"
            case Answer.NO_BETTER_THAN_APP:
                return "Guidance does no better than an app"
            case Answer.NO_GAIN:
                return "Guidance brings no gain"
        if self._is_positive(self.saving):
            return "The study cannot tell whether guidance beats an app"
        return "The study cannot tell whether guidance gains"

    def _is_positive(self, figure: Saving | None) -> bool | None:
        """Return whether a figure is above zero, or None if its interval is too wide to say."""
        if figure is None or figure["ci95"] is None:
            return None
        low, high = figure["ci95"]
        if low > 0:
            return True
        if high < 0 or margin_of(figure) <= self.precision:
            return False
        return None


def _size_of(figure: Saving) -> str:
    """Return a figure without its sign, and with half its interval if it has one, such as "4.2 ± 1.3"."""
    size = f"{abs(figure['mean']):.1f}"
    return size if figure["ci95"] is None else f"{size} ± {margin_of(figure):.1f}"
