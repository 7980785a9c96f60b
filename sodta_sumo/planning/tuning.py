"""The constants that tune planning's rounds, each with its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanningTuning:
    """Savings, radii and noise are shares of the baseline's total."""

    first_proximal_weight: float = 60.0
    """Seconds that a path must gain before all of a pair's drivers move to it in one step."""
    proximal_growth: float = 1.15
    """The factor on that weight after a round, so that later steps average over the noise of the runs."""
    proximal_growth_after_rejection: float = 1.5
    """The same after a rejected round, whose step was too long."""
    minimum_gain: float = 1.0
    """Seconds that a path must gain before any driver moves to it."""
    toll_error: float = 0.08
    """Raises both by this share of the mean toll: a small gain is within a large toll's error."""

    usual_radius: float = 0.1
    """The most that a step may promise. A model's last gains come from running every street at its limit."""
    least_radius: float = 0.025
    """A smaller step would be lost in the noise of a run."""
    most_radius: float = 0.4
    """The radius after promises that SUMO delivered."""
    daily_radius: float = 0.04
    """That of the step after each day of adaptation, which only the next day checks."""
    noise: float = 0.02
    """The standard deviation of a saving, which sets one run against another. Seeds move each by 1 to 4%."""
    nothing: float = 0.003
    """A promise that is not worth a step."""
    despite_a_lock: float = 0.05
    """A run that saves this much was not spoilt by its lock, which is then a side street that starves."""

    first_fit: int = 40
    """The iterations of the first calibration. A small model gets more, and a large one may stop early."""
    refit: int = 8
    """The same for a later one, which starts near its optimum."""
    most_pairs: int = 4000
    """OD pairs of expected demand. A larger demand is sampled, since a step's time grows with it."""
    thin_pair: float = 2.0
    """Vehicles in an OD pair's fullest period. With no more, the minute of each departure is chance."""
    departure_spread: float = 480.0
    """The most seconds by which the departures of such a pair are spread, either way."""
    most_pair_periods: int = 30_000
    """The periods with vehicles, summed over those pairs, that spreading may make. Each costs a search."""


TUNING = PlanningTuning()
