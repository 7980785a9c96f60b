"""One SUMO run, from a job to a folder of results."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.converters.scenario.triggers import DRAWS_ROUTES
from sodta_sumo.files import write_json, write_text
from sodta_sumo.simulation.census_recorder import CensusRecorder
from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.outputs.census import CENSUS
from sodta_sumo.simulation.outputs.drives import VEHROUTE
from sodta_sumo.simulation.outputs.finishing import check_complete, keep_last_routes
from sodta_sumo.simulation.outputs.result import (
    CONFIG,
    CONTROL,
    LOG,
    Result,
    clear_run,
    is_finished,
    read_result,
    write_result,
)
from sodta_sumo.simulation.outputs.statistics import STATISTICS
from sodta_sumo.simulation.outputs.trips import TRIPINFO
from sodta_sumo.simulation.process import SumoOptions, declare_unscripted, running
from sodta_sumo.simulation.rerouting_device import Devices, device_options
from sodta_sumo.simulation.selection import Selection
from sodta_sumo.simulation.time_cap import CalibratorEnd, TimeCap

_OPTIONS_OF_EVERY_RUN = {
    "tripinfo-output": TRIPINFO,
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "vehroute-output": VEHROUTE,
    "vehroute-output.exit-times": "true",
    "vehroute-output.last-route": "true",
    "vehroute-output.write-unfinished": "true",
    "statistic-output": STATISTICS,
    "log": LOG,
    "aggregate-warnings": "20",
    "human-readable-time": "false",
    "no-step-log": "true",
    "random": "false",
}
_SCORING_SHARES = ("device.tripinfo.probability", "device.vehroute.probability")

LABEL_PARAMETER = "sign"  # of a point of interest; sumo-gui writes its value beside the point
_VIEW = "view.xml"
_VIEW_SETTINGS = f"""<viewsettings><scheme name="standard">
  <pois poiText_show="1" poiText_size="50" poiText_constantSize="1" poiTextParam="{LABEL_PARAMETER}"
        poi_minSize="0" poi_exaggeration="1" poi_constantSize="1"/>
</scheme></viewsettings>
"""

Step = Callable[[float], bool]  # called after each of SUMO's steps, until it returns False


class Listener(Protocol):
    """A `traci.StepListener` that can tell what it did."""

    def step(self, t: float = 0) -> bool: ...

    def record(self) -> dict[str, object]: ...


@dataclass(frozen=True)
class Job:
    """All that one SUMO run needs. It pickles, and names no file outside its scenario and its own folder.

    Attributes:
        scenario: What is simulated.
        folder: Where the run writes its files.
        seed: SUMO's seed.
        compliance: The vehicles that are chosen to comply.
        options: SUMO's options, on top of the scenario's.
        controller: Makes the run's controller from libsumo, or from a traci connection. It changes no lane.
        selfish: The ids of the vehicles that get SUMO's rerouting device.
        sumo: How SUMO runs.
    """

    scenario: Scenario
    folder: Path
    seed: int
    compliance: Selection
    options: Mapping[str, str] = field(default_factory=dict)
    controller: Callable[[Any], Listener] | None = None
    selfish: tuple[str, ...] = ()
    sumo: SumoOptions = field(default_factory=SumoOptions)

    @property
    def finished(self) -> bool:
        """Whether the folder holds the whole run. A runner repeats a run with a missing or damaged file."""
        return is_finished(self.folder)

    def result(self) -> Result:
        """Return the totals of the finished run."""
        return read_result(self.folder)


def simulate(job: Job) -> None:
    """Run the job in this process, until the network is empty or the cap is reached."""
    started = time.perf_counter()
    clear_run(job.folder)
    with running(configure(job), job.sumo) as sumo:
        records = _drive(sumo, job)

    check_complete(job.folder)
    if DRAWS_ROUTES in job.scenario.ignored:
        keep_last_routes(job.folder)
    for name, record in records.items():
        write_json(job.folder / name, record)
    write_result(job.folder, time.perf_counter() - started)


def configure(job: Job) -> Path:
    """Write the run's SUMO configuration into its folder, and return its path."""
    scenario = job.scenario
    options = {**_OPTIONS_OF_EVERY_RUN, "seed": str(job.seed), **job.options}
    options |= {name: "1" for name in _SCORING_SHARES if name in scenario.settings}
    if job.selfish:
        options |= device_options(scenario, job.selfish)
    if DRAWS_ROUTES in scenario.ignored:
        # SUMO then fails to write the last route alone with its exit times.
        options["vehroute-output.last-route"] = ""
    if "device.emissions.probability" in scenario.settings:
        # The scenario's own draws for this device decide who gets its other devices.
        options.pop("device.emissions.deterministic", "")
    if job.sumo.gui:
        write_text(job.folder / _VIEW, _VIEW_SETTINGS)
        options["gui-settings-file"] = _VIEW

    config = job.folder / CONFIG
    scenario.write_config(config, options)
    return config


def _drive(sumo: Any, job: Job) -> dict[str, dict[str, object]]:
    """Step a started simulation to its end, and return what its listeners recorded, by file name."""
    if not job.sumo.gui:  # whoever watches in sumo-gui can close a lane there
        declare_unscripted(sumo)

    guidability = Guidability(sumo)
    is_guided = job.controller is not None
    listeners: dict[str, Listener] = {
        CENSUS: CensusRecorder(sumo, job.compliance, guidability, guided=is_guided)
    }
    if job.controller:
        listeners[CONTROL] = job.controller(sumo)

    steps: list[Step] = [listener.step for listener in listeners.values()]
    if job.selfish or job.sumo.reactive_share:
        devices = Devices(
            sumo, job.scenario, guidability, job.compliance, job.selfish, job.sumo.reactive_share
        )
        steps.append(devices.step)
    if job.scenario.calibrators_until == job.scenario.end:
        steps.append(CalibratorEnd(sumo, job.scenario.calibrators_until).step)

    time_cap = TimeCap(sumo, job.scenario, job.sumo.cap)
    while True:
        sumo.simulationStep()
        steps = [step for step in steps if step(0)]
        if time_cap.is_over():
            return {name: listener.record() for name, listener in listeners.items()}
