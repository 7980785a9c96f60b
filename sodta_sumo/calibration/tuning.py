"""Calibration's tuning constants. Those that describe how vehicles drive stand beside their rules."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CalibrationTuning:
    """Calibration's constants. A spread is the prior's standard deviation of the logarithm of a factor."""

    # The prior
    spread_of_group: tuple[float, float, float] = (0.22, 0.2, 0.22)
    """The spreads of one movement's capacity, time and storage: about the street rules' error in tests."""
    spread_of_kind: tuple[float, float, float] = (0.1, 0.1, 0.1)
    """The same three spreads for all cells of a kind: what drivers unlike SUMO's default ones change."""
    spread_of_incident: float = 0.2
    """The spread of the capacity that an incident leaves."""
    caution: float = 3.0
    """A capacity needs so many times the evidence to rise, since the optimizer seeks out overrated ones."""

    # What counts as a queue, without which a capacity cannot fall
    slow: float = 1.25
    """Without any queue, dense traffic takes so many times the prior's time on a street."""
    queue_vehicles: float = 0.5
    """The vehicles beyond the moving ones at which the evidence of a queue begins."""
    queue_share: float = 0.15
    """The share of the moving vehicles that is added to `queue_vehicles`, as long streets vary more."""
    clear_queue: float = 3.0
    """The evidence is full at this multiple of the vehicles at which it begins."""

    # The misfit
    noise: float = 0.7
    """The noise in the root of a gauge's vehicles in a period, allowing for its likeness to the next."""
    total_noise: float = 1.0
    """That noise for the whole network. With less, one jam that the model lacks slows all its streets."""
    floor: float = 0.3
    """Vehicles added under the root, so that empty streets do not dominate."""

    # Rprop
    longest_step: float = 0.5
    """The longest step, in spreads. A longer one can jam the model, where the gradient says little."""
    cell_steps: int = 60_000_000
    """Cells times steps times iterations that a fit may spend beyond its fewest iterations: a few seconds."""
    most_iterations: int = 50
    """The most iterations of a fit. After so many, it hardly moves."""
    patience: int = 4
    """Iterations after which a fit that is too large for `cell_steps` must have improved, or it ends."""
    stalled: float = 0.003
    """The share of the misfit that counts as no improvement."""

    # The error that is left
    fading: float = 0.4
    """The weight of a batch of runs against the next one, which is nearer to the plan in hand."""
    few_in_run: float = 2.0
    """A gauge that saw so few vehicles counts half, and the model the other half."""
    few_in_period: float = 4.0
    """A period with so few vehicles counts half, and the gauge's whole run the other half."""

    # The runs
    margin: float = 360.0
    """Seconds that the model runs on after the last arrival, so that a slower plan still ends."""
    overrun: float = 3600.0
    """Seconds after the last departure at which it stops anyway; a locked run never ends."""
    usual_turns: float = 0.2
    """Vehicles a period that turn as in the whole run, so that an empty period has split ratios."""
    jammed: tuple[float, float] = (1.25, 20.0)
    """A run has jammed once it holds this multiple of the usual vehicles, and so many more."""
    gridlock: float = 0.2
    """The share of the edges in use that make a lock a gridlock. Most locks take under 10%, or else half."""
    gap_window: float = 300.0
    """Seconds in which gaps are counted: several cycles, but short enough for a steady flow."""
    few_gaps: float = 0.3
    """The foes' load, summed over windows, at which the measured gaps count as much as the rule."""


TUNING = CalibrationTuning()
