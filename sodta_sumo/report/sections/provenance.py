"""Caveats, and all that it takes to repeat a run."""

import json
from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.render.blocks import Block, Cell, Column, Section, Table, Text
from sodta_sumo.report.render.colours import ARMS

_LONGEST_VALUE = 300  # characters; a list of compliant ids runs to pages


def provenance(data: RunData) -> Section:
    summary = data.summary
    limits = (
        "All results are simulated, and only as good as the scenario. The intervals cover chance, "
        "not errors in the demand or the network."
    )
    blocks: list[Block] = [Text(limits), _mishaps(summary)]
    if ignored := summary["ignored"]:
        columns = [Column("Kind"), Column("Count", ",")]
        blocks.append(Table("ignored", "What the model leaves out", "", columns, sorted(ignored.items())))
    else:
        blocks.append(Text("The scenario holds nothing of a kind that the model leaves out."))
    incidents = [
        [each["edge"], data.geometry.name(each["edge"]), incident_in_words(each, data)]
        for each in summary.get("incidents", ())
    ]
    blocks.append(
        Table("incidents", "Incidents", "", [Column("Edge"), Column("Street"), Column("What")], incidents, 10)
    )
    facts = {
        "Scoring seeds": summary["seeds"],
        "Planning seeds": summary["planning_seeds"],
        "Versions": [f"{name} {version}" for name, version in summary["versions"].items()],
        "Options": [f"{name}={value}" for name, value in _flattened(summary["options"])],
    }
    rows = [[name, ", ".join(map(str, values)) or "none"] for name, values in facts.items()]
    blocks.append(Table("provenance", "Provenance", "", [Column("Item"), Column("Value")], rows))
    if summary.get("command"):
        blocks += [Text("This command repeats the run:"), Text(summary["command"], "command")]
    else:
        blocks.append(
            Text("The run came from Python or a sweep. run_study repeats it, given the options above.")
        )
    return Section("caveats", "Caveats and provenance", blocks)


def incident_in_words(incident: Mapping[str, Any], data: RunData) -> str:
    """Such as "Lane 0 closed from 7:10 to 7:40"."""
    periods, lanes = data.periods, incident["lanes"]
    where = f"Lane{'s' * (len(lanes) > 1)} {', '.join(map(str, lanes))}" if lanes else "All lanes"
    what = "closed" if incident["speed"] is None else f"limited to {3.6 * incident['speed']:.0f} km/h"
    begin, end = max(incident["begin"], periods.begin), incident["end"]
    when = f"{data.moment(begin)} on" if end > periods.borders[-1] else data.span(begin, end)
    return f"{where} {what} from {when}"


def _mishaps(summary: Mapping[str, Any]) -> Table:
    columns, rows = [Column("Arm")], [list[Cell]([arm]) for arm in ARMS]
    for name in ("teleports", "unfinished"):
        columns += [
            Column(f"{name.capitalize()}, mean", ",.1f"),
            Column(f"{name.capitalize()}, worst seed", ","),
        ]
        for arm, row in zip(ARMS, rows, strict=True):
            row += [fmean(summary[name][arm]), max(summary[name][arm])]
    caption = (
        "SUMO teleports a vehicle that is stuck, which hides delay. "
        "An unfinished vehicle counts only until its run was stopped. "
        "Where the arms differ much in either, doubt the saving."
    )
    return Table("teleports", "Teleports and unfinished vehicles", caption, columns, rows)


def _flattened(options: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in options.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value not in (None, []):
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield (
                prefix + name,
                text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}… (see summary.json)",
            )
