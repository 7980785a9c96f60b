import zlib

import pytest

from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.rerouting_device import answers_back

VEHICLES = [f"flow.{i}" for i in range(5000)] + ["Straße#1"]


def chosen(share):
    return {name for name in VEHICLES if Compliance(share=share).includes(name, "car")}


def test_shares_nest_and_follow_the_crc_of_the_id():
    assert set() == chosen(0) < chosen(0.2) < chosen(0.3) < chosen(1) == set(VEHICLES)
    assert chosen(0.3) == {name for name in VEHICLES if zlib.crc32(name.encode()) < 0.3 * 2**32}


def test_types_and_ids():
    vans = Compliance(types=["van"])
    assert vans.includes("a", "van")
    assert vans.includes("a", "van@a")
    assert not vans.includes("van", "car")
    assert Compliance(ids=["a"]).includes("a", "car")
    assert not Compliance(ids=[]).includes("a", "car")


@pytest.mark.parametrize(
    "choice",
    [{}, {"share": -0.1}, {"share": 30}, {"share": float("nan")}, {"share": 0, "ids": []}, {"types": "van"}],
)
def test_bad_choices_are_refused(choice):
    with pytest.raises(InputError):
        Compliance(**choice)


def test_who_answers_back_does_not_depend_on_who_complies():
    others = set(VEHICLES) - chosen(0.5)
    assert sum(answers_back(name, 0.2) for name in others) / len(others) == pytest.approx(0.2, abs=0.025)
