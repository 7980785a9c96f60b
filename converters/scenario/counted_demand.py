"""Give a staged scenario the cars that its counts call for."""

import math
from dataclasses import replace
from pathlib import Path

from sodta_sumo.converters.counts.assessment import Assessment, assess
from sodta_sumo.converters.counts.fit import VEHICLE_TYPE
from sodta_sumo.converters.counts.fitting import fit_counts
from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.routes import plausible_routes
from sodta_sumo.converters.counts.sampling import route_file
from sodta_sumo.converters.counts.sites import Site, read_sites, within
from sodta_sumo.converters.counts.sumo_files import read_loops
from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import children_of, write_xml
from sodta_sumo.converters.maps.car_graph import CarGraph
from sodta_sumo.converters.maps.streets import StreetMap
from sodta_sumo.converters.maps.trial import Trial
from sodta_sumo.converters.scenario.demand import Demand
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.converters.scenario.staging import NETWORK, Stage
from sodta_sumo.errors import InputError


def add_counted_demand(stage: Stage, trial: Trial, options: ScenarioOptions, source: Path) -> None:
    """Stage a route file whose cars, with the scenario's other vehicles, meet the counts.

    A scenario with no begin and no traffic of its own then begins with the first count.
    """
    demand, graph, seed = stage.demand, CarGraph(stage.roads), abs(options.demand_seed)
    if "passenger" in demand.used_classes or VEHICLE_TYPE in demand.types:
        raise InputError(
            f"{source}: has cars already, and --counts would add them again. Give the network alone, or a "
            "scenario whose vehicles all have another vClass, such as bus."
        )
    if not graph.edges:
        raise InputError(f"{source}: has no roads for cars, so --counts cannot give it any.")
    streets = StreetMap(stage.folder / NETWORK)
    files = (stage.folder / name for name in stage.files.get("additional-files", ()))
    loops = {loop: lane for file in files for loop, lane in read_loops(file, UNLIMITED).items()}
    sites, notes = read_sites(options.counts, streets, graph, loops, stage.limits)
    sites = _in_window(sites, demand, options.counts[0])
    passages = [passage for site in sites for passage in site.passages]
    layout = Layout(graph, sites, plausible_routes(graph, streets, passages, seed))
    if "begin" not in trial.settings and not demand.definitions and "load-state" not in stage.files:
        demand.window = replace(demand.window, begin=math.floor(layout.bounds[0]))
        trial = replace(trial, settings={**trial.settings, "begin": format_time(demand.window.begin)})
    vehicle_type = _car_type(demand)
    fit = fit_counts(layout, trial, vehicle_type, stage.limits, seed)
    if not fit.cars:
        raise InputError(f"{options.counts[0]}: the counts leave no cars to add to {source.name}.")
    stored = assess(fit, streets, notes, seed).vehicle_type()
    write_xml(
        file := trial.folder / "counted.rou.xml",
        "routes",
        [stored, *route_file(layout, fit.cars, vehicle_type)],
    )
    stage.add("route-files", file)


def stored_assessment(stage: Stage) -> Assessment | None:
    """How the staged demand meets its counts, if it was made from any, now or by an earlier import."""
    if VEHICLE_TYPE in stage.demand.types:
        for name in stage.files.get("route-files", ()):
            for element in children_of(stage.folder / name, UNLIMITED):
                if element.tag == "vType" and element.get("id") == VEHICLE_TYPE:
                    return Assessment.stored_in(element)
    return None


def _in_window(sites: list[Site], demand: Demand, path: Path) -> list[Site]:
    if not any(count.vehicles for site in sites for count in site.counts):
        raise InputError(f"{path}: every count is 0, so there is no demand to make.")
    begin, end = demand.window.begin, demand.window.end
    if not (kept := within(sites, begin, end or math.inf)):
        first, last = min(site.counts[0].begin for site in sites), max(site.counts[-1].end for site in sites)
        span = (
            f"ends at {format_time(end)} s" if end and end <= first else f"begins at {format_time(begin)} s"
        )
        raise InputError(
            f"{path}: the counts run from {format_time(first)} s to {format_time(last)} s, but the scenario "
            f"{span}. Both are on one clock, on which 07:00 is 25200 s."
        )
    return kept


def _car_type(demand: Demand) -> str:
    """The scenario's own type or distribution of cars, if it defines just one."""
    members = {member for name, types in demand.types.items() for member in types if member != name}
    own = [
        name
        for name, types in demand.types.items()
        if name not in members
        and name != "DEFAULT_VEHTYPE"
        and {demand.classes[t] for t in types} == {"passenger"}
    ]
    return own[0] if len(own) == 1 else VEHICLE_TYPE
