"""The sites of test_street_physics.py. Run this file to print the uncalibrated model beside SUMO on each.

A site is a network of a few edges with random arrivals. A figure in veh/h is the flow through its first
junction, under more demand than that can pass. A figure in s is the mean trip, with the wait to be inserted.
The street rules' constants were set on seeds 1 and 2 of similar sites, so these runs take other seeds.
"""

import sys
import tempfile
from pathlib import Path

from proving_ground import compare
from site_files import BusLine, Roadworks, Site, build
from site_kinds import (
    ONE_LANE,
    SHORT_GREEN,
    THREE_LANES,
    TWO_LANES,
    actuated,
    crossing,
    freeway,
    left_after,
    median,
    on_foot,
    on_ramp,
    permitted,
    pocket,
    queue_across_junction,
    queue_across_signal,
    railway,
    right_turn,
    roundabout,
    shared_lane,
    shared_right,
    signal,
    two_signals,
    usual_edges,
)

SEEDS = (3, 4, 5)

STANDING = {"departSpeed": 0}
NOT_KEPT_CLEAR = {"C": {"keepClear": "false"}}
SIGNALLED = {"C": {"type": "traffic_light"}}
BUSES = BusLine("CE_0", hourly=20, seconds=30)

OPEN_ROAD = {
    "400 m at 50 km/h, 100 an hour": Site({"WE": 100}, timed=True, tolerance=0.04),
    "the same, 1,000 an hour": Site({"WE": 1000}, timed=True, tolerance=0.04),
    "trucks that start from a halt": Site(
        {"WE": 200}, drivers=STANDING | {"type": "truck"}, timed=True, tolerance=0.04
    ),
    "insertion at speed": Site({"WE": 2200}),
    "insertion from a halt": Site({"WE": 1700}, drivers=STANDING),
    "the same, on the first of two lanes": Site(
        {"WE": 1700}, edges={"*": TWO_LANES}, drivers=STANDING | {"departLane": "first"}
    ),
    "a neck at 20 km/h": Site({"WCE": 1600}, edges={"CE": {"speed": 5.56}}),
    "20 buses an hour stop for 30 s": Site({"WCE": 2000}, buses=BUSES),
    "the same, 600 cars an hour": Site(
        {"WCE": 600}, buses=BUSES, timed=True, known_error=-0.08, tolerance=0.05
    ),
}
SIGNALS = {
    "30 s of green in 60": signal({"WCE": 1300}),
    "10 s of green in 60": signal({"WCE": 500}, phases=SHORT_GREEN),
    "at 30 km/h": signal({"WCE": 1100}, edges={"*": {"speed": 8.33}}),
    "a right turn": right_turn(1100),
    "a U-turn": signal({"WCW": 800}, "WC0 CW0", edges=usual_edges("CE SC")),
    "20% trucks": signal({"WCE": 1300}, drivers={"type": "mixed"}),
    "cars that accelerate at 0.8 m/s², 10 s of green": signal(
        {"WCE": 400}, phases=SHORT_GREEN, drivers={"type": "sluggish"}
    ),
    "buses only": signal({"WCE": 1000}, drivers={"type": "bus"}),
    "100 bicycles an hour among the cars": signal({"WCE": 1000}, bicycles=100, known_error=0.1),
    "400 on a bicycle lane": signal(
        {"WCE": 1300}, "WC0 CE0, WC1 CE1", edges={"*": {"bikeLaneWidth": 1.5}}, bicycles=400, tolerance=0.12
    ),
    "150 an hour": signal({"WCE": 150}, timed=True),
    "500 an hour": signal({"WCE": 500}, timed=True, tolerance=0.12),
    "800 an hour": signal({"WCE": 800}, timed=True, tolerance=0.12),
    "actuated, both streets full": actuated({"WCE": 1200, "SCN": 1200}),
    "actuated, against 100 an hour": actuated({"WCE": 1900, "SCN": 100}, tolerance=0.12),
    "actuated, 200 an hour on each": actuated({"WCE": 200, "SCN": 200}, timed=True),
}
LANES = {
    "a right turn that shares one of two lanes": shared_right({"WCS": 1100, "WCE": 700}, tolerance=0.12),
    "the same, at 600 and 700 an hour": shared_right(
        {"WCS": 600, "WCE": 700}, timed=True, known_error=0.14, tolerance=0.12
    ),
    "a left pocket of 25 m": pocket({"WPCE": 1000, "WPCN": 500}, 25),
    "a pocket of 30 m with its own phase": pocket(
        {"WPCE": 800, "WPCN": 400}, 30, "30 Gr, 3 yr, 15 rG, 3 ry, 9 rr", known_error=-0.12
    ),
    "two lanes, and all turn left 40 m on": left_after(40, tolerance=0.12),
    "the same, 150 m on": left_after(150),
    "a green wave over 200 m": two_signals(500, 200, offset=15, timed=True, tolerance=0.12),
    "a red wave over 200 m": two_signals(500, 200, offset=45, timed=True, tolerance=0.12),
    "two signals 20 m apart, in step": two_signals(1300, 20, offset=0),
    "two signals 40 m apart, opposed": two_signals(700, 40, offset=30, known_error=0.24, tolerance=0.06),
    "a permitted left 25 m on, against 100": median(100, tolerance=0.12),
    "the same, against 500": median(500, tolerance=0.12),
    "a turn behind a queue that spills back": queue_across_junction(
        {"WCS": 400, "WCPE": 500}, known_error=0.11, tolerance=0.12
    ),
    "a street that crosses that queue": queue_across_junction({"SCN": 700, "WCPE": 500}),
}
YIELDING = {
    "cross an empty street": crossing({"SCN": 1900}),
    "cross 600 an hour": crossing({"SCN": 1000, "WCE": 600}, known_error=-0.14),
    "merge into 600 an hour": crossing({"SCE": 800, "WCE": 600}, known_error=0.22, tolerance=0.12),
    "merge into 1,000 an hour": crossing({"SCE": 400, "WCE": 1000}, known_error=0.12, tolerance=0.12),
    "turn left across 200 each way": crossing({"SCW": 1000, "WCE": 200, "ECW": 200}, tolerance=0.12),
    "a U-turn into 600 an hour": crossing({"WCW": 600, "ECW": 600}, known_error=0.12, tolerance=0.12),
    "120 an hour cross 400": crossing({"SCN": 120, "WCE": 400}, timed=True, tolerance=0.06),
    "120 an hour merge into 400": crossing({"SCE": 120, "WCE": 400}, timed=True, known_error=0.07),
    "120 U-turns an hour, unopposed": crossing({"WCW": 120}, timed=True),
    "a stop sign, against 500 an hour": crossing({"SCN": 600, "WCE": 500}, "priority_stop", tolerance=0.12),
    "an all-way stop, two arms full": crossing({"SCN": 800, "WCE": 800}, "allway_stop", tolerance=0.12),
    "right before left, against 400": crossing(
        {"SCN": 1200, "ECW": 400}, "right_before_left", tolerance=0.12
    ),
    "a roundabout, against 400 an hour": roundabout({"SbcdN": 1100, "WabcE": 400}, known_error=-0.1),
    "the same, 150 against 300": roundabout({"SbcdN": 150, "WabcE": 300}, timed=True, tolerance=0.06),
    "a permitted left, against 200": permitted({"WCN": 700, "ECW": 200}, tolerance=0.12),
    "a permitted left, against 800": permitted({"WCN": 300, "ECW": 800}, known_error=0.39, tolerance=0.15),
    "permitted, then protected, against 500": permitted(
        {"WCN": 800, "ECW": 500}, "30 gG, 3 gy, 8 Gr, 3 yr, 16 rr", known_error=0.09
    ),
}
BLOCKING = {
    "a signal, across a queue that spills back": queue_across_signal({"SCN": 1100, "WCPE": 600}),
    "the same, not kept clear": queue_across_signal(
        {"SCN": 1100, "WCPE": 600}, nodes=NOT_KEPT_CLEAR, known_error=0.22
    ),
    "no signal, not kept clear": queue_across_junction(
        {"SCN": 700, "WCPE": 500}, nodes=NOT_KEPT_CLEAR, known_error=0.33, tolerance=0.15
    ),
    "cross 500, and 300 who wait to turn left": crossing(
        {"SCN": 500, "ECS": 300, "WCE": 500}, known_error=-0.1, tolerance=0.12
    ),
    "the same, with 450 who wait": crossing(
        {"SCN": 400, "ECS": 450, "WCE": 500}, known_error=0.08, tolerance=0.15
    ),
    "turn left against 350 who wait to cross": crossing({"SCW": 500, "NCS": 350, "WCE": 450}, tolerance=0.12),
    "one lane for two phases": shared_lane(
        {"WCE": 700, "WCN": 300}, "27 Gr, 3 yr, 27 rG, 3 ry", known_error=-0.11, tolerance=0.15
    ),
    "one lane, and a late green for the turn": shared_lane(
        {"WCE": 900, "WCN": 250}, "25 Gr, 15 GG, 3 yy, 17 rr", tolerance=0.12
    ),
}
INTERRUPTIONS = {
    "a zebra crossing, 100 walkers an hour": on_foot({"WCE": 1800}, 100, tolerance=0.12),
    "the same, 400": on_foot({"WCE": 1500}, 400, known_error=-0.14, tolerance=0.06),
    "400 cars and 200 walkers an hour": on_foot({"WCE": 400}, 200, timed=True, tolerance=0.06),
    "a right turn at a signal, 200 walkers": on_foot(
        {"WCS": 1000}, 200, nodes=SIGNALLED, known_error=0.14, tolerance=0.12
    ),
    "a rail crossing, 30 trains an hour": railway({"WCE": 1700}, 30),
    "500 cars and 15 trains an hour": railway({"WCE": 500}, 15, timed=True, tolerance=0.06),
}
FREEWAYS = {
    "two lanes drop to one": freeway({"WCE": 2700}, TWO_LANES, {"CE": ONE_LANE}),
    "one lane of two is closed": freeway({"WCPE": 2700}, TWO_LANES, roadworks=Roadworks("CP", (0,))),
    "two lanes of three are closed": freeway({"WCPE": 2700}, THREE_LANES, roadworks=Roadworks("CP", (0, 1))),
    "a sign shows 29 km/h": freeway({"WCPE": 1800}, ONE_LANE, roadworks=Roadworks("CP", speed=8.0)),
    "an on-ramp, beside 3,400 an hour": on_ramp({"SCPE": 1600, "WCPE": 3400}, tolerance=0.12),
    "900 m on two lanes, 2,500 an hour": freeway({"WCPE": 2500}, TWO_LANES, timed=True),
}
GROUPS = {
    "Open road and insertion": OPEN_ROAD,
    "Signals": SIGNALS,
    "Lanes, pockets and signals in a row": LANES,
    "Yielding": YIELDING,
    "Blocked junctions and held lanes": BLOCKING,
    "Pedestrians and trains": INTERRUPTIONS,
    "Freeways": FREEWAYS,
}


def measure(sites, folder):
    """Return the outcome of each of a group's sites, by its name. One SUMO run a seed serves them all."""
    outcomes = compare(sites.values(), build(sites.values(), folder), SEEDS)
    return dict(zip(sites, outcomes, strict=True))


def table_lines(title, sites):
    """Yield the Markdown table of one group of sites."""
    with tempfile.TemporaryDirectory() as folder:
        outcomes = measure(sites, Path(folder))

    yield f"\n### {title}\n\n"
    yield "| site | unit | model | SUMO | SUMO's range | error |\n"
    yield "| --- | --- | --- | --- | --- | --- |\n"
    for name, outcome in outcomes.items():
        unit = "s" if sites[name].timed else "veh/h"
        means = f"{outcome.model.mean():.0f} | {outcome.sumo.mean():.0f}"
        spread = f"{outcome.sumo.min():.0f} to {outcome.sumo.max():.0f}"
        yield f"| {name} | {unit} | {means} | {spread} | {outcome.error:+.0%} |\n"


if __name__ == "__main__":
    for group_title, group_sites in GROUPS.items():
        sys.stdout.writelines(table_lines(group_title, group_sites))
