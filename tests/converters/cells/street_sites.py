"""The sites of test_street_physics.py. Run this file to print the tables of docs/streets.md."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from proving_ground import Site, build, compare, drive

ONE, TWO, THREE = ({"numLanes": lanes} for lanes in (1, 2, 3))
STANDING = {"departSpeed": 0}
MAJOR = {edge: {"priority": 3} for edge in ("WC", "CE", "EC", "CW")}


def timed(site, tolerance=0.08):
    return replace(site, timed=True, tolerance=tolerance)


def signal(flows, links="WC0 CE0", phases=None, **rest):
    """By default, all links are green for 30 s in 60."""
    count = len(links.split(","))
    phases = phases or f"30 {'G' * count}, 3 {'y' * count}, 27 {'r' * count}"
    return Site(flows, signals={"C": phases}, links=links, **rest)


def actuated(flows, **rest):
    return signal(flows, "WC0 CE0, SC0 CN0", "5-50 Gr, 3 yr, 5-50 rG, 3 ry", **rest)


def permitted(flows, phases="30 gG, 3 yy, 27 rr", links="WC0 CN0, EC0 CW0", **rest):
    return signal(flows, links, phases, edges={"CE": {}, "SC": {}}, **rest)


def pocket(flows, metres, phases=None, **rest):
    links, places = "WP0 PC0, WP0 PC1, PC0 CE0, PC1 CN0", {"P": (-metres, 0), "W": (-300, 0)}
    phases = phases or "30 GG, 3 yy, 27 rr"
    return signal(flows, links, phases, edges={"PC": TWO}, places=places, **rest)


def left_after(metres):
    places = {"P": (metres, 0), "E": (metres + 100, 0), "N": (metres, 100)}
    links, edges = "WC0 CP0, WC1 CP1, CP0 PE0, CP1 PE1, CP1 PN0", {"WC": TWO, "CP": TWO, "PE": TWO}
    return signal({"WCPN": 1100}, links, "15 GG, 3 yy, 42 rr", edges=edges, places=places, tolerance=0.12)


def two_signals(flow, metres, offset, **rest):
    programs, places = dict.fromkeys("CP", "30 G, 3 y, 27 r"), {"P": (metres, 0), "E": (metres + 200, 0)}
    links = "WC0 CP0, CP0 PE0"
    return Site({"WCPE": flow}, signals=programs, offsets={"P": offset}, links=links, places=places, **rest)


def median(oncoming, **rest):
    """All turn left 25 m past the signal, at a second one, across the oncoming traffic."""
    programs = {"C": "20 G, 3 y, 37 r", "P": "26 gG, 3 yy, 31 rr"}
    places = {"P": (25, 0), "E": (225, 0), "N": (25, 200), "Q": (-200, 20)}
    flows, links = {"WCPN": 700, "EPQ": oncoming}, "WC0 CP0, CP0 PN0, EP0 PQ0"
    return Site(flows, signals=programs, links=links, places=places, **rest)


def blocked(flows, **rest):
    """A signal 80 m past the junction, whose queue reaches back across it."""
    edges, programs = {"WC": {"priority": 3}, "CP": {"priority": 3}}, {"P": "10 G, 3 y, 47 r"}
    return Site(flows, edges=edges, signals=programs, links="CP0 PE0", places={"P": (80, 0)}, **rest)


def crossing(flows, rule="priority", **rest):
    minor = {edge: {} for edge in ("SC", "CS", "NC", "CN")}
    return Site(flows, nodes={"C": {"type": rule}}, edges=MAJOR | minor, **rest)


def roundabout(flows, **rest):
    ring = {edge: {"priority": 5, "speed": 8.33} for edge in ("ab", "bc", "cd", "da")}
    arms = {edge: {} for edge in ("Wa", "aW", "Sb", "bS", "Ec", "cE", "Nd", "dN")}
    places = {"a": (-20, 0), "b": (0, -20), "c": (20, 0), "d": (0, 20)}
    return Site(flows, places=places, edges=ring | arms, **rest)


def freeway(flows, lanes, edges=None, **rest):
    places = {"W": (-500, 0), "P": (250, 0), "E": (400, 0), "S": (-300, -60)}
    edges = {"*": {"speed": 29, "priority": 3} | lanes} | (edges or {})
    return Site(flows, places=places, edges=edges, drivers={"departLane": "free"}, **rest)


def on_foot(flows, walkers, **rest):
    """A zebra crossing, or one with the default signal, on the second street of the first route."""
    ways = {"*": {"sidewalkWidth": 2}} | {edge: {} for edge in ("WC", "CW", "CE", "EC", "CS", "SC")}
    return Site(flows, edges=ways, walkers=walkers, **rest)


def railway(flows, trains, **rest):
    tracks = {edge: {"allow": "rail", "speed": 25} for edge in ("SC", "CN")}
    places = {"S": (0, -800)}
    return Site(
        flows, nodes={"C": {"type": "rail_crossing"}}, edges=tracks, places=places, trains=trains, **rest
    )


def spilling(flows, **rest):
    """The same queue, at a signal."""
    programs = {"C": "27 Gr, 3 yr, 27 rG, 3 ry", "P": "10 G, 3 y, 47 r"}
    return Site(flows, signals=programs, links="WC0 CP0, SC0 CN0, CP0 PE0", places={"P": (80, 0)}, **rest)


NOT_KEPT_CLEAR = {"nodes": {"C": {"keepClear": "false"}}}
ONE_LANE_FOR_TWO = "WC0 CE0, WC0 CN0"
SIGNALLED = {"nodes": {"C": {"type": "traffic_light"}}}
SHARED_RIGHT = {"links": "WC0 CE0, WC1 CE1, WC0 CS0", "edges": {"WC": TWO, "CE": TWO}}
ON_RAMP = {
    "edges": {"CP": THREE, "SC": {"speed": 22, "priority": 1} | ONE},
    "links": "SC0 CP0, WC0 CP1, WC1 CP2, CP1 PE0, CP2 PE1",
}
BUS_STOP = ("CE_0", 20, 30)

GROUPS = {
    "Open road and insertion": {
        "400 m at 50 km/h, 100 an hour": timed(Site({"WE": 100})),
        "the same, 1,000 an hour": timed(Site({"WE": 1000})),
        "trucks that start from a halt": timed(Site({"WE": 200}, drivers=STANDING | {"type": "truck"})),
        "insertion at speed": Site({"WE": 2200}),
        "insertion from a halt": Site({"WE": 1700}, drivers=STANDING),
        "the same, on the first of two lanes": Site(
            {"WE": 1700}, edges={"*": TWO}, drivers=STANDING | {"departLane": "first"}
        ),
        "a neck at 20 km/h": Site({"WCE": 1600}, edges={"CE": {"speed": 5.56}}),
        "20 buses an hour stop for 30 s": Site({"WCE": 2000}, stop=BUS_STOP, tolerance=0.1),
        "the same, 600 cars an hour": timed(Site({"WCE": 600}, stop=BUS_STOP), 0.15),
    },
    "Signals": {
        "30 s of green in 60": signal({"WCE": 1300}),
        "10 s of green in 60": signal({"WCE": 500}, phases="10 G, 3 y, 47 r"),
        "at 30 km/h": signal({"WCE": 1100}, edges={"*": {"speed": 8.33}}),
        "a right turn": signal({"WCS": 1100}, "WC0 CS0", edges={"CE": {}, "NC": {}}),
        "a U-turn": signal({"WCW": 800}, "WC0 CW0", edges={"CE": {}, "SC": {}}),
        "20% trucks": signal({"WCE": 1300}, drivers={"type": "mixed"}, tolerance=0.12),
        "cars that accelerate at 0.8 m/s², 10 s of green": signal(
            {"WCE": 400}, phases="10 G, 3 y, 47 r", drivers={"type": "sluggish"}, tolerance=0.12
        ),
        "buses only": signal({"WCE": 1000}, drivers={"type": "bus"}),
        "100 bicycles an hour among the cars": signal({"WCE": 1000}, bicycles=100, tolerance=0.2),
        "400 on a bicycle lane": signal(
            {"WCE": 1300},
            "WC0 CE0, WC1 CE1",
            edges={"*": {"bikeLaneWidth": 1.5}},
            bicycles=400,
            tolerance=0.12,
        ),
        "150 an hour": timed(signal({"WCE": 150}), 0.12),
        "500 an hour": timed(signal({"WCE": 500}), 0.12),
        "800 an hour": timed(signal({"WCE": 800}), 0.3),
        "actuated, both streets full": actuated({"WCE": 1200, "SCN": 1200}),
        "actuated, against 100 an hour": actuated({"WCE": 1900, "SCN": 100}, tolerance=0.15),
        "actuated, 200 an hour on each": timed(actuated({"WCE": 200, "SCN": 200}), 0.12),
    },
    "Lanes, pockets and signals in a row": {
        "a right turn that shares one of two lanes": signal(
            {"WCS": 1100, "WCE": 700}, **SHARED_RIGHT, tolerance=0.12
        ),
        "the same, at 600 and 700 an hour": timed(signal({"WCS": 600, "WCE": 700}, **SHARED_RIGHT), 0.5),
        "a left pocket of 25 m": pocket({"WPCE": 1000, "WPCN": 500}, 25, tolerance=0.12),
        "a pocket of 30 m with its own phase": pocket(
            {"WPCE": 800, "WPCN": 400}, 30, "30 Gr, 3 yr, 15 rG, 3 ry, 9 rr", tolerance=0.2
        ),
        "two lanes, and all turn left 40 m on": left_after(40),
        "the same, 150 m on": left_after(150),
        "a green wave over 200 m": timed(two_signals(500, 200, 15), 0.15),
        "a red wave over 200 m": timed(two_signals(500, 200, 45), 0.15),
        "two signals 20 m apart, in step": two_signals(1300, 20, 0),
        "two signals 40 m apart, opposed": two_signals(700, 40, 30, tolerance=0.3),
        "a permitted left 25 m on, against 100": median(100, tolerance=0.25),
        "the same, against 500": median(500, tolerance=0.25),
        "a turn behind a queue that spills back": blocked({"WCS": 400, "WCPE": 500}, tolerance=0.3),
        "a street that crosses that queue": blocked({"SCN": 700, "WCPE": 500}, tolerance=0.12),
    },
    "Yielding": {
        "cross an empty street": crossing({"SCN": 1900}),
        "cross 600 an hour": crossing({"SCN": 1000, "WCE": 600}, tolerance=0.25),
        "merge into 600 an hour": crossing({"SCE": 800, "WCE": 600}, tolerance=0.35),
        "merge into 1,000 an hour": crossing({"SCE": 400, "WCE": 1000}, tolerance=0.4),
        "turn left across 200 each way": crossing({"SCW": 1000, "WCE": 200, "ECW": 200}, tolerance=0.2),
        "a U-turn into 600 an hour": crossing({"WCW": 600, "ECW": 600}, tolerance=0.25),
        "120 an hour cross 400": timed(crossing({"SCN": 120, "WCE": 400}), 0.15),
        "120 an hour merge into 400": timed(crossing({"SCE": 120, "WCE": 400}), 0.25),
        "120 U-turns an hour, unopposed": timed(crossing({"WCW": 120})),
        "a stop sign, against 500 an hour": crossing(
            {"SCN": 600, "WCE": 500}, "priority_stop", tolerance=0.15
        ),
        "an all-way stop, two arms full": crossing({"SCN": 800, "WCE": 800}, "allway_stop", tolerance=0.12),
        "right before left, against 400": crossing(
            {"SCN": 1200, "ECW": 400}, "right_before_left", tolerance=0.25
        ),
        "a roundabout, against 400 an hour": roundabout({"SbcdN": 1100, "WabcE": 400}, tolerance=0.25),
        "the same, 150 against 300": timed(roundabout({"SbcdN": 150, "WabcE": 300}), 0.12),
        "a permitted left, against 200": permitted({"WCN": 700, "ECW": 200}, tolerance=0.2),
        "a permitted left, against 800": permitted({"WCN": 300, "ECW": 800}, tolerance=0.6),
        "permitted, then protected, against 500": permitted(
            {"WCN": 800, "ECW": 500}, "30 gG, 3 gy, 8 Gr, 3 yr, 16 rr", tolerance=0.2
        ),
    },
    "Blocked junctions and held lanes": {
        "a signal, across a queue that spills back": spilling({"SCN": 1100, "WCPE": 600}),
        "the same, not kept clear": spilling({"SCN": 1100, "WCPE": 600}, **NOT_KEPT_CLEAR, tolerance=0.3),
        "no signal, not kept clear": blocked({"SCN": 700, "WCPE": 500}, **NOT_KEPT_CLEAR, tolerance=1),
        "cross 500, and 300 who wait to turn left": crossing(
            {"SCN": 500, "ECS": 300, "WCE": 500}, tolerance=0.3
        ),
        "the same, with 450 who wait": crossing({"SCN": 400, "ECS": 450, "WCE": 500}, tolerance=1),
        "turn left against 350 who wait to cross": crossing(
            {"SCW": 500, "NCS": 350, "WCE": 450}, tolerance=0.3
        ),
        "one lane for two phases": signal(
            {"WCE": 700, "WCN": 300}, ONE_LANE_FOR_TWO, "27 Gr, 3 yr, 27 rG, 3 ry", tolerance=0.5
        ),
        "one lane, and a late green for the turn": signal(
            {"WCE": 900, "WCN": 250}, ONE_LANE_FOR_TWO, "25 Gr, 15 GG, 3 yy, 17 rr", tolerance=0.15
        ),
    },
    "Pedestrians and trains": {
        "a zebra crossing, 100 walkers an hour": on_foot({"WCE": 1800}, 100, tolerance=0.2),
        "the same, 400": on_foot({"WCE": 1500}, 400, tolerance=0.2),
        "400 cars and 200 walkers an hour": timed(on_foot({"WCE": 400}, 200), 0.12),
        "a right turn at a signal, 200 walkers": on_foot({"WCS": 1000}, 200, **SIGNALLED, tolerance=0.3),
        "a rail crossing, 30 trains an hour": railway({"WCE": 1700}, 30),
        "500 cars and 15 trains an hour": timed(railway({"WCE": 500}, 15), 0.12),
    },
    "Freeways": {
        "two lanes drop to one": freeway({"WCE": 2700}, TWO, {"CE": ONE}),
        "one lane of two is closed": freeway({"WCPE": 2700}, TWO, incident=("CP", (0,), None)),
        "two lanes of three are closed": freeway({"WCPE": 2700}, THREE, incident=("CP", (0, 1), None)),
        "a sign shows 29 km/h": freeway({"WCPE": 1800}, ONE, incident=("CP", (), 8.0), tolerance=0.1),
        "an on-ramp, beside 3,400 an hour": freeway(
            {"SCPE": 1600, "WCPE": 3400}, TWO, **ON_RAMP, tolerance=0.2
        ),
        "900 m on two lanes, 2,500 an hour": timed(freeway({"WCPE": 2500}, TWO)),
    },
}


def tables(seeds):
    for title, sites in GROUPS.items():
        with tempfile.TemporaryDirectory() as folder:
            scenario = build(sites.values(), Path(folder))
            runs = np.array([compare(sites.values(), scenario, drive(scenario, seed)) for seed in seeds])
        yield f"\n### {title}\n\n| site | unit | model | SUMO | SUMO's range | error |\n|{' --- |' * 6}\n"
        for (name, site), (model, sumo) in zip(sites.items(), runs.transpose(1, 2, 0), strict=True):
            yield (
                f"| {name} | {'s' if site.timed else 'veh/h'} | {model.mean():.0f} | {sumo.mean():.0f} "
                f"| {sumo.min():.0f} to {sumo.max():.0f} | {model.mean() / sumo.mean() - 1:+.0%} |\n"
            )


if __name__ == "__main__":
    sys.stdout.writelines(tables(seeds=(3, 4, 5)))
