"""Draw the figures of the page "How it works" into this folder. It needs the `bench` extra, for matplotlib.

    make demo
    python docs/images/draw.py results/demo

The first three figures come from a small cell model that is built here, and the last from the study.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

import sodta_sumo
from sodta_sumo import models

FOLDER = Path(__file__).parent

STEP = 5  # s
SPEED = 14  # m/s
CELL_LENGTH = SPEED * STEP  # m
PERIOD = 30  # s for which a route's share holds
PEAK_END = 600  # s
DEMAND_END = 1200  # s
PEAK_FLOW = 0.6  # vehicles/s
LATER_FLOW = 0.35  # vehicles/s
BRIDGE_CAPACITY = 0.5  # vehicles/s
COMPLIANCE = 0.3

STREET = [f"street{number}" for number in range(9)]
DETOUR = [f"detour{number}" for number in range(40)]

# The report's colours for the three arms.
GREY = "#6b7280"
ORANGE = "#e69f00"
BLUE = "#0072b2"

MINUTE_TICKS = range(0, 21, 5)
STYLE = {
    "figure.constrained_layout.use": True,
    "figure.dpi": 160,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def bridge_model() -> models.Model:
    """Return a two-lane street that ends at a one-lane bridge, beside a long detour that nobody takes."""
    two_lanes = models.Cell(CELL_LENGTH, SPEED, wave_speed=5, capacity=1.0, jam_density=0.28)
    one_lane = models.Cell(CELL_LENGTH, SPEED, wave_speed=5, capacity=BRIDGE_CAPACITY, jam_density=0.14)
    commuters = models.Pair(
        flow=[(0, PEAK_FLOW), (PEAK_END, LATER_FLOW), (DEMAND_END, 0)],
        paths={"bridge": ["home", *STREET, "bridge", "work"], "detour": ["home", *DETOUR, "work"]},
        usual={"bridge": 1},
    )
    return models.Model(
        step=STEP,
        duration=DEMAND_END + STEP * (len(DETOUR) + 2),
        control_period=PERIOD,
        compliance=COMPLIANCE,
        origins={"home": models.Origin()},
        sinks={"work": models.Sink()},
        cells=dict.fromkeys(STREET, two_lanes) | dict.fromkeys(["bridge", *DETOUR], one_lane),
        roads={"street": [*STREET, "bridge"], "detour": DETOUR},
        junctions=[
            models.Junction(["home"], [STREET[0], DETOUR[0]]),
            models.Junction(["bridge", DETOUR[-1]], ["work"]),
        ],
        pairs={"commuters": commuters},
    )


def draw_cells(unguided: models.Outcome) -> None:
    """Draw the street's vehicles in the middle of the peak, above the numbers that its cells hold."""
    figure, axes = plt.subplots(figsize=(7.5, 2))
    step = round(0.75 * PEAK_END / STEP)
    cells = [*STREET, "bridge"]
    counts = [unguided.vehicles[cell][step] for cell in cells]

    for place, (cell, count) in enumerate(zip(cells, counts, strict=True)):
        lanes = 1 if cell == "bridge" else 2
        _draw_road(axes, place, lanes, round(count))
        shade = plt.get_cmap("Blues")(0.6 * count / max(counts))
        axes.add_patch(Rectangle((place, 0), 1, 0.7, facecolor=shade, edgecolor="white", linewidth=2))
        axes.text(place + 0.5, 0.35, f"{count:.1f}", ha="center", va="center")

    axes.text(-0.15, 1.3, "the street", ha="right", va="center")
    axes.text(-0.15, 0.35, "vehicles\nin each cell", ha="right", va="center")
    axes.text(0, 1.75, "free flow →")
    axes.text(len(STREET) - 0.2, 1.75, "the queue", ha="right")
    axes.text(len(STREET) + 0.5, 1.45, "bridge", ha="center")
    axes.set(xlim=(-1.5, len(cells)), ylim=(0, 2))
    axes.set_axis_off()
    figure.savefig(FOLDER / "cells.png")


def _draw_road(axes: plt.Axes, place: int, lanes: int, vehicles: int) -> None:
    """Draw the road above one cell, with its vehicles dealt out to the lanes in turn."""
    lane_width = 0.3
    axes.add_patch(Rectangle((place, 1), 1, lanes * lane_width, facecolor="#e5e7eb"))
    for lane in range(lanes):
        in_lane = len(range(lane, vehicles, lanes))
        for rank in range(in_lane):
            corner = (place + (rank + 0.2) / in_lane, 1.11 + lane * lane_width)
            axes.add_patch(Rectangle(corner, 0.1, 0.08, facecolor=GREY))


def draw_toll(model: models.Model, unguided: models.Outcome) -> None:
    """Draw what one more trip costs its driver, and what it costs all drivers, by its time of departure."""
    departures = np.arange(PERIOD / 2, DEMAND_END, PERIOD)
    flow = np.where(departures < PEAK_END, PEAK_FLOW, LATER_FLOW)
    compliant = COMPLIANCE * flow * PERIOD
    slopes = models.gradient(model)["commuters"]
    bridge_price = slopes["bridge"][: len(departures)] / compliant
    detour_price = slopes["detour"][: len(departures)] / compliant
    own_time = _time_over_bridge(unguided, departures)

    figure, axes = plt.subplots(figsize=(7.5, 3.2))
    minutes = departures / 60
    axes.fill_between(minutes, own_time / 60, bridge_price / 60, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(minutes, bridge_price / 60, color=BLUE, label="over the bridge: own time + toll")
    axes.plot(minutes, detour_price / 60, color=GREY, linestyle="--", label="by the detour")
    axes.plot(minutes, own_time / 60, color=ORANGE, label="over the bridge: own time, as an app sees it")
    axes.text(1.5, 7, "the toll: the delay\nto all who come later", color=BLUE)
    axes.set(xlabel="departure, minutes", ylabel="minutes for one more trip", xlim=(0, DEMAND_END / 60))
    axes.set(xticks=MINUTE_TICKS, yticks=MINUTE_TICKS)
    axes.legend()
    figure.savefig(FOLDER / "toll.png")


def _time_over_bridge(unguided: models.Outcome, departures: np.ndarray) -> np.ndarray:
    """Return the seconds that a trip takes at each time of departure: the nth to leave arrives nth."""
    times = STEP * np.arange(len(unguided.outflow["home"]))
    departed = STEP * np.cumsum(unguided.outflow["home"])
    arrived = STEP * np.cumsum(unguided.outflow["bridge"])
    place_in_line = np.interp(departures, times, departed)
    return STEP + np.interp(place_in_line, arrived, times) - departures  # with the step in the origin


def draw_routes(solution: models.Solution) -> None:
    """Draw the share that is sent round, beside the traffic on the street without and with that."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.8), sharex=True)
    periods = DEMAND_END // PERIOD
    shares = np.array(solution.shares["commuters"]["detour"][:periods])
    left.stairs(100 * COMPLIANCE * shares, PERIOD * np.arange(periods + 1) / 60, color=BLUE, fill=True)
    left.set(xlabel="departure, minutes", ylabel="% of all drivers sent round", xlim=(0, DEMAND_END / 60))
    left.set_ylim(top=100 * COMPLIANCE)

    for outcome, colour, label in ((solution.before, GREY, "unguided"), (solution.after, BLUE, "guided")):
        vehicles = sum(outcome.vehicles[cell] for cell in STREET)
        right.plot(STEP * np.arange(len(vehicles)) / 60, vehicles, color=colour, label=label)
    right.set(xlabel="time, minutes", ylabel="vehicles before the bridge", xticks=MINUTE_TICKS)
    right.set_ylim(bottom=0)
    right.legend()
    figure.savefig(FOLDER / "routes.png")


def draw_days(study: sodta_sumo.StudyResult) -> None:
    """Draw the hours of the three arms in SUMO, on each day that planning never saw."""
    hours = study.summary["other_days"]["vehicle_hours"]
    order = np.argsort(hours["baseline"])
    days = np.arange(1, len(order) + 1)
    arms = {"baseline": (GREY, "no guidance"), "selfish": (ORANGE, "an app"), "guided": (BLUE, "guidance")}
    bar_width = 0.27

    figure, axes = plt.subplots(figsize=(7.5, 2.8))
    for offset, (arm, (colour, label)) in enumerate(arms.items(), start=-1):
        heights = np.array(hours[arm])[order]
        axes.bar(days + offset * bar_width, heights, bar_width, color=colour, label=label)
    axes.set(xlabel="days, from the lightest to the heaviest", ylabel="vehicle-hours in SUMO", xticks=days)
    axes.legend(ncols=len(arms), loc="upper left")
    figure.savefig(FOLDER / "days.png")


def main(run_folder: str) -> None:
    plt.rcParams.update(STYLE)
    model = bridge_model()
    solution = sodta_sumo.solve_model(model, options=sodta_sumo.SolveOptions(starts=4))

    draw_cells(solution.before)
    draw_toll(model, solution.before)
    draw_routes(solution)
    draw_days(sodta_sumo.open_run(run_folder))
    print(f"The bridge: {solution.initial_cost / 3600:.1f} vehicle-hours, guided {solution.cost / 3600:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
