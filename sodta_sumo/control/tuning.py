"""The closed loop's tuning constants, each with its unit and its reason."""

from dataclasses import dataclass
from typing import NamedTuple


class JamSize(NamedTuple):
    """A street is jammed while so many vehicles take `factor` times its usual time, and `seconds` more."""

    vehicles: float
    factor: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class ControlTuning:
    """Values that were chosen, not derived."""

    look_seconds: float = 20.0
    """Between two looks at the traffic, each of which reads every vehicle. A signal's cycle gets several."""
    reconsider_seconds: float = 60.0
    """Between two searches for a driver's route, as with SUMO's rerouting device."""
    memory_seconds: float = 120.0
    """After which an observation has faded to 1/e: more than a signal's cycle, and less than a jam."""
    prior_vehicles: float = 3.0
    """That must have left a street before its live time weighs as much as the expected one."""
    fading: float = 0.7
    """Of a delay that was not expected, with each period ahead. Much of such a delay is chance."""
    surprise_toll: float = 0.5
    """Seconds by which a driver delays others, for each second of delay that the model did not expect."""
    most_toll: float = 1.0
    """The mean driver's toll, as a multiple of his or her time. Larger tolls are all scaled down to this.

    A toll is the cost of one more vehicle. Where that is an hour, every driver would take any detour at once.
    """

    minimum_gain: float = 2.0
    """Seconds that a new route must save, so that advice does not flap..."""
    toll_error: float = 0.2
    """...and this share of the tolls that it avoids or pays, since those are rough."""
    loop_seconds: float = 30.0
    """That it must save more if it comes back to a junction. Drivers who cross their own stream lock it."""
    herding_seconds: float = 4.0
    """That a new route must gain more, for each driver who has lately been sent into one lane of it."""

    braking: float = 4.0
    """In m/s², a little under that of SUMO's cars."""
    lane_change_seconds: float = 4.0
    """Of driving, for each lane that a driver may have to cross before a turn..."""
    lane_change_metres: float = 15.0
    """...and at least this far, which is the room of two cars in a queue."""

    stall_seconds: float = 150.0
    """For which vehicles wait and none gets through, until a turn has stalled: longer than any red."""
    jams: tuple[JamSize, ...] = (JamSize(8, 3.0, 90.0), JamSize(30, 2.0, 30.0))
    """A queue that no missed green explains, and slow traffic on a freeway that is too much for chance."""
    early_jams: tuple[JamSize, ...] = (JamSize(60, 1.5, 10.0),)
    """Those that count too where the lanes cannot be read, as the first sign of an incident on a freeway."""
    usual_periods: int = 3
    """Before and after now, whose longest time is a street's usual one. Peaks shift from day to day."""
    alert_seconds: float = 360.0
    """For which a street still counts as disrupted once its trouble has ended, while the queues clear."""
    closed_seconds: float = 900.0
    """Added to a closed street, which is more than any detour."""
    incident_seconds: float = 900.0
    """For which an incident is taken to go on, or for as long again as it has."""

    horizon_seconds: float = 1800.0
    """For which the model looks ahead to renew the tolls. It outlasts a usual trip and its queues."""
    departure_share: float = 0.1
    """By which a count must differ from the forecast, for the traffic to depart from it..."""
    departure_sigmas: float = 2.0
    """...and in standard deviations of that count."""
    level_memory_seconds: float = 900.0
    """After which a count of departures has faded to 1/e."""
    level_prior: float = 100.0
    """Departures at which their count weighs as much as the forecast."""
    detector_weight: float = 0.25
    """Of a detector's count, against one of departures. A vehicle passes several detectors."""


TUNING = ControlTuning()
