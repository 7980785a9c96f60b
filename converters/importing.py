"""`sodta-sumo import`: a runnable copy of a scenario, and what the model makes of it."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

from sodta_sumo.converters.cells.streets import build_streets
from sodta_sumo.converters.cells.stretches import Uses
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import ScenarioOptions, load_scenario
from sodta_sumo.errors import InputError
from sodta_sumo.files import write_json

CONFIGURATION = "scenario.sumocfg"


def import_scenario(
    source: str | Path, out: str | Path, options: ScenarioOptions = ScenarioOptions()
) -> dict[str, object]:
    """Write the clean files, scenario.sumocfg and import.json into `out`. Returns import.json's content."""
    out = Path(out)
    if (out / CONFIGURATION).exists() and not (out / "import.json").exists():
        raise InputError(f"{out}: holds a {CONFIGURATION} that no import wrote. Choose another --out.")
    scenario = load_scenario(source, out, options)
    network = read_network(scenario)
    streets = build_streets(network, Uses(classes={"passenger", *scenario.classes}))
    content: dict[str, object] = {
        "format": 1,
        "name": scenario.name,
        "edges": len(network.edges),
        "cells": int(streets.cells.count),
        "junctions": int(streets.cells.junction_count),
        "vehicles": scenario.vehicles,
        "begin": scenario.begin,
        "end": scenario.end,
        "incidents": [{k: v for k, v in asdict(i).items() if k != "source"} for i in scenario.incidents],
        "ignored": dict(Counter(scenario.ignored) | Counter(network.ignored)),
        "notes": list(scenario.notes),
        "doubts": list(scenario.doubts),
        "credit": scenario.credit,
        "counts": scenario.counts,
    }
    write_json(out / "import.json", content)
    scenario.write_config(out / CONFIGURATION)
    return content
