"""The renewal of the tolls, and the options that act on it. The forecast knows 40% of this traffic."""

from itertools import pairwise
from statistics import fmean

import pytest
from control_runs import diverted, drive


@pytest.fixture(scope="module")
def renewing(bottleneck, quiet_day, tmp_path_factory):
    """The hours and the record of a run with the default options."""
    hours, _, record = drive(bottleneck, tmp_path_factory.mktemp("renewing"), None, quiet_day)
    return hours, record


def renewals(record):
    return [update["time"] for update in record["updates"] if update["status"] == "ok"]


def test_tolls_are_renewed_only_when_traffic_departs_from_the_forecast(light, quiet_day, renewing, tmp_path):
    _, _, as_forecast = drive(light(), tmp_path, None, quiet_day)
    _, heavier = renewing

    assert renewals(as_forecast) == []
    assert len(renewals(heavier)) >= 5


def test_a_renewal_predicts_the_traffic_at_the_next_one(renewing):
    """The forecast itself misses the queue, and so expects under a third of these vehicles."""
    _, record = renewing
    checked = [update for update in record["updates"] if update["predicted"] and update["vehicles"] > 20]

    assert len(checked) >= 4
    assert fmean(abs(update["predicted"] / update["vehicles"] - 1) for update in checked) < 0.4


def test_the_control_period_is_the_time_between_renewals(bottleneck, quiet_day, tmp_path):
    _, _, record = drive(bottleneck, tmp_path, None, quiet_day, control_period=40)
    times = renewals(record)

    assert min(later - earlier for earlier, later in pairwise(times)) == 40


def test_a_wrong_forecast_leads_to_renewals_that_expect_too_much(light, quiet_day, tmp_path):
    _, _, record = drive(light(), tmp_path, None, quiet_day, forecast_error=2)
    errors = [
        update["predicted"] - update["vehicles"] for update in record["updates"][:6] if update["predicted"]
    ]

    assert errors
    assert min(errors) > 0


def test_late_renewals_leave_the_usual_tolls_and_the_live_times(bottleneck, quiet_day, renewing, tmp_path):
    hours_with_renewals, _ = renewing

    hours, trajectories, record = drive(bottleneck, tmp_path, None, quiet_day, update_time_limit=1e-9)

    assert record["late_updates"] >= 5
    assert renewals(record) == []
    assert diverted(trajectories)
    assert hours != hours_with_renewals


def test_when_the_model_fails_the_loop_goes_on_by_live_times(bottleneck, quiet_day, tmp_path, monkeypatch):
    monkeypatch.setattr("sodta_sumo.control.renewal.price_day", None)

    unguided, _, _ = drive(bottleneck, tmp_path / "unguided")
    hours, _, record = drive(bottleneck, tmp_path / "failing", None, quiet_day)

    assert record["failed_updates"] >= 5
    assert hours < 0.9 * unguided


def test_a_model_that_underrates_the_traffic_is_distrusted(light, quiet_day, tmp_path):
    def dawdle(sumo, now):
        """Slow every driver down more with each minute, which no lane shows."""
        if now % 10 == 0 and now < 900:
            for name in sumo.vehicle.getIDList():
                sumo.vehicle.setSpeed(name, max(1.0, 12 - now / 30))

    _, _, record = drive(light(), tmp_path, None, quiet_day, dawdle)

    assert record["distrusted_updates"] > 0
