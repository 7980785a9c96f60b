"""The uncalibrated model against mesoscopic SUMO."""

import pytest
from proving_ground import Site, build, compare, drive
from street_sites import TWO, crossing, freeway, signal, timed

SITES = {
    "insertion takes every lane": Site({"WE": 4200}, edges={"*": TWO}, drivers={"departLane": "first"}),
    "a lane drop": Site({"WCE": 2400}, edges={"WC": TWO}),
    "a closed lane costs nothing": freeway({"WCPE": 3400}, TWO, incident=("CP", (0,), None)),
    "a turn at a signal": signal({"WCS": 1700}, "WC0 CS0", edges={"CE": {}, "NC": {}}, tolerance=0.12),
    "a minor road": crossing({"SCN": 1400, "WCE": 600}, tolerance=0.15),
    "the time on a minor road": timed(crossing({"SCN": 120, "WCE": 400}), 0.1),
}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"meso-junction-control": "true"},
        {"meso-tauff": "1.6", "meso-taufj": "1.6", "meso-taujf": "2.4"},
        {"meso-tls-penalty": "1", "meso-tls-flow-penalty": "1", "meso-minor-penalty": "3"},
    ],
    ids=["defaults", "junction control", "longer headways", "penalties"],
)
def test_the_model_follows_the_mesoscopic_options(tmp_path, settings):
    scenario = build(SITES.values(), tmp_path, settings={"mesosim": "true", **settings})
    found = compare(SITES.values(), scenario, drive(scenario, 3))
    for (name, site), (model, sumo) in zip(SITES.items(), found, strict=True):
        assert model == pytest.approx(sumo, rel=site.tolerance), name
