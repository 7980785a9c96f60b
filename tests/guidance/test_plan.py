import json

import pytest

from sodta_sumo.errors import InputError
from sodta_sumo.guidance.plan import Advice, Plan, Trip

ADVICE = Advice(
    (("a", "b", "z"), ("a", "ç#1", "z")), (True, False), (2, 6), (1.5, 3.0), ((1.0, 0.0), (0.25, 0.75))
)
PLAN = Plan(600.0, 120.0, {Trip("a", "z", (), "passenger"): ADVICE})


def test_a_plan_reads_back_as_it_was_saved(tmp_path):
    PLAN.save(tmp_path / "plan.json")
    assert Plan.load(tmp_path / "plan.json") == PLAN


@pytest.mark.parametrize(("time", "row"), [(0, 0), (900, 0), (1050, 0), (1250, 1), (1e6, 1)])
def test_a_vehicle_that_was_not_expected_gets_the_nearest_period(time, row):
    assert ADVICE.shares_in(PLAN.period_at(time)) == ADVICE.shares[row]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda pair: pair["paths"][0].update(shares=[0.5, 0.5]), "from 'a' to 'z'.*sum to 1"),
        (lambda pair: pair["paths"][1].update(edges=["a", "b"]), "from 'a' to 'z'.*does not join"),
        (lambda pair: pair.update(periods=[6, 2]), "ascend"),
        (lambda pair: pair.pop("paths"), "lacks 'paths'"),
    ],
)
def test_a_damaged_plan_is_refused_by_name(tmp_path, damage, message):
    path = tmp_path / "plan.json"
    PLAN.save(path)
    content = json.loads(path.read_text(encoding="utf-8"))
    damage(content["pairs"][0])
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"plan.json.*{message}"):
        Plan.load(path)
