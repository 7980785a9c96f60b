"""How well a demand meets its counts, and how far they fix it. The answer travels with the demand's file."""

import json
from dataclasses import asdict, dataclass

import numpy as np
from lxml import etree

from sodta_sumo.converters.counts.fit import VEHICLE_TYPE, Fit
from sodta_sumo.converters.files.xmlfiles import Element, describe
from sodta_sumo.converters.maps.car_graph import Floats
from sodta_sumo.converters.maps.streets import StreetMap
from sodta_sumo.errors import InputError

_KEY, _FORMAT = "sodta.counts", 1
_USUAL_STANDARD = 0.85  # of the counts should have a GEH below 5
_MOST_OPEN = 0.15  # of the traffic, by the time that it takes, may differ between demands that fit
_MOST_SPEEDS_MISSED = 0.25
_MOST_EXCESS = 0.3  # of the time on the road, in queues that the counts give no reason for
_SPREAD = 1.5  # of the logarithm of the gravity model's error at an origin, a destination or a route
_TILT = 0.7  # the same for the length of all trips, and for the number that no site sees


@dataclass(frozen=True)
class Assessment:
    counts: dict[str, object]  # as in import.json
    notes: list[str]
    doubts: list[str]

    def vehicle_type(self) -> Element:
        """The cars' type, with the assessment as a param, so that a study of an imported copy has it too."""
        element = etree.Element("vType", id=VEHICLE_TYPE)
        etree.SubElement(element, "param", key=_KEY, value=json.dumps({"format": _FORMAT, **asdict(self)}))
        return element

    @classmethod
    def stored_in(cls, element: Element) -> "Assessment | None":
        if (param := element.find(f"param[@key='{_KEY}']")) is None:
            return None
        try:
            stored = json.loads(param.get("value", ""))
            if stored["format"] == _FORMAT:
                return cls(
                    dict(stored["counts"]), [*map(str, stored["notes"])], [*map(str, stored["doubts"])]
                )
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"{describe(element)} has a param {_KEY} that is damaged or of a later release. Remove it."
        )


def assess(fit: Fit, streets: StreetMap, notes: list[str], seed: int) -> Assessment:
    layout, seen = fit.problem.layout, fit.measurement
    rows = [
        {
            "site": layout.sites[site].name,
            "street": layout.sites[site].street,
            "begin": float(layout.begin[count]),
            "end": float(layout.end[count]),
            "count": round(float(layout.vehicles[count]), 1),
            "sumo": int(seen.vehicles[count]),
            "geh": round(float(seen.geh[count]), 2),
        }
        for count, site in enumerate(layout.site.tolist())
    ]
    counts = {"sites": len(layout.sites), "geh_below_5": fit.met, "rows": rows}
    return Assessment(counts, notes, _misfits(fit) + _too_open(fit, streets, seed))


def open_traffic(fit: Fit, seed: int) -> Floats:
    """By edge: the share of all travel time by which other demands that meet the counts differ there.

    They come from other guesses at where trips begin and end, how long they are, and how many no site sees.
    """
    problem, layout, rng = fit.problem, fit.problem.layout, np.random.default_rng(seed)
    origins, destinations = np.array([(route[0], route[-1]) for route in layout.pool.routes]).T
    length = np.log(layout.edges_of @ layout.graph.free_time)
    length = (length - np.average(length, weights=layout.pool.prior)) / max(length.std(), 0.1)
    loads, prior, signs = layout.edges_of.T @ fit.flows, problem.prior(), (1, -1, 1, -1)
    differences = np.zeros(len(loads))
    for sign in signs:
        at_origin, at_destination = rng.normal(size=(2, len(loads)))
        guess = at_origin[origins] + at_destination[destinations] + rng.normal(size=len(origins))
        factors = np.exp(_SPREAD * guess + _TILT * sign * length.clip(-2, 2))
        factors /= np.average(factors, weights=layout.pool.prior)
        factors[~layout.is_counted] *= np.exp(_TILT * sign)
        other = layout.edges_of.T @ problem.solve(prior * factors[:, None])
        differences += (np.abs(other - loads) * fit.edge_times).sum(axis=1) / len(signs)
    return np.asarray(differences / max((loads * fit.edge_times).sum(), 1e-9))


def _too_open(fit: Fit, streets: StreetMap, seed: int) -> list[str]:
    if (shares := open_traffic(fit, seed)).sum() <= _MOST_OPEN:
        return []
    edges = [fit.problem.layout.graph.edges[edge] for edge in np.argsort(-shares, kind="stable")[:10]]
    names = list(dict.fromkeys(streets.name(edge) or f"edge '{edge}'" for edge in edges))
    return [
        f"The counts leave the demand open: other demands that meet them differ in {shares.sum():.0%} of "
        "the traffic, so the real saving may be far from this one. "
        f"More counts would help most on {', '.join(names[:3])}."
    ]


def _misfits(fit: Fit) -> list[str]:
    layout, seen, doubts = fit.problem.layout, fit.measurement, []
    if fit.met < _USUAL_STANDARD:
        worst = int(np.argmax(seen.geh))
        site = layout.sites[layout.site[worst]]
        doubts.append(
            f"SUMO meets only {fit.met:.0%} of the counts. The worst site is '{site.name}', with "
            f"{seen.vehicles[worst]:,.0f} vehicles for {layout.vehicles[worst]:,.0f} counted. Counts may "
            "contradict each other, or the network's lanes and signals may pass less than the real ones."
        )
    if seen.is_locked:
        doubts.append(f"The demand from the counts locks up in SUMO, with {seen.teleports:,} teleports.")
    elif seen.excess_share > _MOST_EXCESS:
        doubts.append(
            "The demand from the counts builds long queues in SUMO, which the counts do not confirm."
        )
    if fit.speeds_missed > _MOST_SPEEDS_MISSED:
        doubts.append(
            f"SUMO's speed is far from the measured one at {fit.speeds_missed:.0%} of the counts that "
            "have one, so its queues are not the real ones."
        )
    return doubts
