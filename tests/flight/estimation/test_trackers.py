"""Several star trackers, and the Sun sensors and magnetometer that back them up."""

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.campaign.draws import Design
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.run.replay import replay_log
from support.sensing import Bench, mean_nees, sway

SATELLITE = {
    "duration_s": 120,
    "rate_hz": 5,
    "vehicle": {"inertia_kgm2": [0.12, 0.1, 0.05]},
    "wheels": {"max_momentum_nms": 0.03, "max_torque_nm": 0.002, "max_speed_rpm": 6000},
    "control": {"bandwidth_rad_s": 0.5},
    "guidance": {"slews": [{"at_s": 30, "to_rpy_deg": [20, 10, 0]}], "max_rate_deg_s": 1, "max_accel_deg_s2": 0.2},
    "protection": {"attitude_timeout_s": 20},
    "require": {"settled_error_deg": 0.05},
    "sensors": {"model": "star-tracker"},
}
PAIR = [{"boresight": [0, 0, 1]}, {"boresight": [0, 1, 0], "rate_hz": 2, "delay_s": 0.33}]
ORBIT = {"orbit": {"altitude_km": 500, "inclination_deg": 97.4}}
MEMS = {"sensors.gyro": {"noise_deg_rth": 0.3, "bias_sigma_deg_s": 0.1, "drift_deg_h": 30}}
TWO = "sensors.tracker=[{}, {boresight=[0,1,0]}]"


def fly(trackers, *faults, **keys):
    return simulate(load_scenario(SATELLITE, {"sensors.tracker": trackers, "fault": list(faults), **keys}))


def fault(unit, kind="sensor_silent", at_s=20, **keys):
    return {"at_s": at_s, "kind": kind, "sensor": "attitude", "unit": unit, **keys}


def alarms(result):
    return [(event.kind, event.unit) for event in result.log.events if event.kind != "armed"]


def knowledge_error(log):
    return rotation.rotation_between(log.vector("q"), log.vector("qest"))


def test_two_trackers_at_right_angles_halve_the_worst_axis():
    one, two = (Bench(*keys).track(sway(2000, rate_hz=20)) for keys in (["rate_hz=20"], ["rate_hz=20", TWO]))
    worst = [np.sqrt(np.mean(each.error[each.during(30)] ** 2, axis=0)).max() for each in (one, two)]
    assert worst[1] < 0.5 * worst[0]
    assert np.mean(np.abs(two.error) < 3 * two["sigma"]) > 0.99


def test_the_covariance_is_right_for_four_trackers_of_different_rates_and_delays():
    four = (
        "sensors.tracker=[{delay_s=0.7, rate_hz=1}, {boresight=[0,1,0], rate_hz=7, delay_s=0.033},"
        "{boresight=[1,1,0], cross_noise_arcsec=20, delay_s=0}, {boresight=[1,0,1], rate_hz=3, delay_s=0.41}]"
    )
    assert mean_nees([four], sway(4), 60) == pytest.approx([3, 3], abs=0.8)


@pytest.mark.parametrize("kind", ["sensor_silent", "sensor_stuck", "sensor_nan"])
@pytest.mark.parametrize("unit", [1, 2])
def test_losing_either_tracker_costs_no_mission(unit, kind):
    result = fly(PAIR, fault(unit, kind))
    assert result.summary["status"] == "pass" and alarms(result) == [(kind, unit), ("sensor_lost", unit)]


def test_losing_both_ends_in_safe_mode_after_the_later_time_out():
    log = fly(PAIR, fault(1), fault(2, at_s=50)).log
    assert next(event.t for event in log.events if event.kind == "safe") == pytest.approx(70, abs=0.5)


@pytest.mark.parametrize(("unit", "second_hz"), [(1, 2), (2, 2), (1, 0.2)])
def test_a_knocked_tracker_is_outvoted(unit, second_hz):
    log = fly(PAIR, fault(unit, "sensor_jump", size=0.2), **{"sensors.tracker[2].rate_hz": second_hz}).log
    assert np.degrees(np.abs(knowledge_error(log)[100:])).max() < 0.004
    assert [(event.kind, event.unit) for event in log.events[1:]] == [("sensor_doubted", unit)]


def test_each_tracker_has_its_columns_and_the_log_replays():
    log = fly(PAIR, fault(2, duration_s=5)).log
    assert log["attitude_valid"].all() and np.count_nonzero(log["attitude2_valid"] == 0) == 25
    assert len(set(log["attitude2_stamp_ns"])) == pytest.approx(2 * 115, abs=3) and len(log.parts("qmeas2")) == 4
    assert not replay_log(log).differences


def test_the_direct_estimator_and_your_own_see_the_second_tracker():
    assert fly(PAIR, fault(1), **{"estimator.kind": "direct"}).summary["status"] == "pass"

    def own(readings):
        assert readings.times["attitude2"] < readings.t
        return readings.further["attitude2"], readings.gyro

    scenario = load_scenario(SATELLITE, {"sensors.tracker": PAIR, "duration_s": 2})
    log = simulate(scenario, estimator=own).log
    assert log.vector("qest") == pytest.approx(log.vector("qmeas2"))


def test_sun_sensors_and_a_magnetometer_take_over_from_lost_trackers():
    keys = {**ORBIT, **MEMS, "duration_s": 600, "require": {}}
    result = fly(PAIR, fault(1), fault(2), **keys, **{"sensors.sun": {}, "sensors.magnetometer": {}})
    log, error = result.log, np.abs(knowledge_error(result.log))
    assert result.summary["status"] == "pass" and np.degrees(error).max() < 0.3
    assert np.mean(error < 3 * log.vector("sigma")) > 0.98
    # Until then they are not used.
    plain = fly(PAIR, **keys | {"duration_s": 20}).log
    assert log.vector("qest")[:100] == pytest.approx(plain.vector("qest"), abs=1e-12)
    assert ("safe", None) in alarms(fly(PAIR, fault(1), fault(2), **keys, **{"sensors.sun": {}}))


@pytest.mark.parametrize("written", [{"rate_hz": 2}, [{"rate_hz": 2}]])
@pytest.mark.parametrize("key", ["sensors.tracker", "sensors.tracker[1]"])
def test_one_tracker_answers_as_a_table_and_as_a_list(written, key):
    vary = [{"key": f"truth.{key}.cross_noise_arcsec", "sigma_percent": 10}]
    keys = {"sensors.tracker": written, f"{key}.delay_s": 0.5, "campaign.vary": vary}
    scenario = load_scenario(SATELLITE, keys)
    assert (scenario.sensors.tracker.rate_hz, scenario.sensors.tracker.delay_s) == (2, 0.5)
    drawn = truth_of(Design(scenario).scenario_for(0)).sensors.tracker
    assert drawn.rate_hz == 2 and 0 < abs(drawn.cross_noise_arcsec - 5) < 2


def test_the_truth_overrides_one_tracker_of_several():
    scenario = load_scenario(SATELLITE, {"sensors.tracker": PAIR, "truth.sensors.tracker[2].delay_s": 1})
    first, second = truth_of(scenario).sensors.tracker
    assert (first.delay_s, second.delay_s, second.rate_hz) == (0.1, 1, 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sensors.tracker": [{}] * 5}, "sensors.tracker: .*4"),
        ({"sensors.tracker": []}, "sensors.tracker: "),
        ({"sensors.tracker": [{}, {"boresight": [0, 0, 0]}]}, r"sensors.tracker\[2\].boresight: must not be zero"),
        ({"sensors.tracker": PAIR, "sensors.tracker.rate_hz": 1}, "list of 2"),
        ({"sensors.tracker": PAIR, "truth.sensors.tracker.rate_hz": 1}, "a table for each tracker"),
        ({"truth.sensors.tracker": PAIR}, "a table for each tracker"),
        ({"sensors.tracker": PAIR, "fault": [fault(3)]}, r"fault\[1\].unit: must be from 1 to 2"),
        ({"sensors.magnetometer": {}}, r"needs \[orbit\]"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(ValueError, match=message):
        load_scenario(SATELLITE, keys)


def test_an_estimator_of_your_own_that_stops_answering_is_given_up():
    def gives_up(readings):
        return (readings.attitude, readings.gyro) if readings.t < 3 or 10 <= readings.t < 12 else None

    result = simulate(load_scenario(SATELLITE, {"sensors.model": "ideal"}), estimator=gives_up)
    events = [(event.kind, event.t) for event in result.log.events[1:5]]
    expected = ("estimate_lost", 4), ("recovered", 10), ("estimate_lost", 13), ("safe", 32)
    assert events == [(kind, pytest.approx(t, abs=0.3)) for kind, t in expected]
    assert result.summary["status"] == "fault" and result.log["est_valid"][-1]
