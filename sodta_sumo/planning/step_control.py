"""Whether to keep a step after its SUMO run, and how much the next one may promise."""

from dataclasses import dataclass, field

from sodta_sumo.planning.tuning import TUNING

_EXCUSED_LOSS = 1.3 * TUNING.noise  # chance alone makes one run in ten lose more

# Shares of a step's promise:
_DISAPPOINTING = 1 / 3  # after a step that delivers less, the radius shrinks
_DELIVERED = 0.75  # after one that delivers more, it grows

_RADIUS_FACTOR = 2.5  # by which the next radius is then shorter or longer than that promise


@dataclass
class StepControl:
    """A trust region for noisy runs. Savings and promises are shares of the unguided total.

    Attributes:
        radius: The most that the next step may promise.
    """

    radius: float = TUNING.usual_radius
    _latest_saving: float = 0.0  # of the last step that was kept
    _saving_by_day: dict[int, float] = field(default_factory=dict)  # of the last that was kept on each day

    def judge(self, saving: float, promised: float, *, locked: bool, day: int) -> bool:
        """Return whether to keep a step, and set the radius of the next one.

        A step is kept unless it locked the network, or lost more than chance can excuse. Days differ too much
        to be compared, so it is set against the last kept step on its own day, or else against no guidance.

        Args:
            saving: What the step's plan saved in SUMO.
            promised: What the model expected it to save beyond the plan before it.
            locked: Whether a lock spoilt the run.
            day: The number of the planning day on which it ran.
        """
        to_match = max(0.0, self._saving_by_day.get(day, 0.0))
        if locked or saving < to_match - _EXCUSED_LOSS:
            self._shrink(promised)
            return False

        gained = saving - self._latest_saving
        if gained < _DISAPPOINTING * promised - TUNING.noise:
            self._shrink(promised)
        elif gained > _DELIVERED * promised:
            self._grow(promised)
        self._latest_saving = saving
        self._saving_by_day[day] = saving
        return True

    def _shrink(self, promised: float) -> None:
        shorter = min(self.radius, promised) / _RADIUS_FACTOR
        self.radius = max(shorter, TUNING.least_radius)

    def _grow(self, promised: float) -> None:
        longer = min(_RADIUS_FACTOR * promised, TUNING.most_radius)
        self.radius = max(longer, self.radius)
