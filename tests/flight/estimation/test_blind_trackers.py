"""Star trackers near the Sun and the Earth, and above their rate limit."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.config.scenario.builtins import builtin_paths
from gyrostat.tools.report.run_report import write_report
from gyrostat.tools.run.replay import replay_log
from gyrostat.tools.run.simulation import simulated_run
from support.blindness import blinded, imager, share_inside_3_sigma, worst_edge_error_s

ORBIT = imager(6000)
STARING = {
    "duration_s": 700,
    "rate_hz": 4,
    "vehicle": {"inertia_kgm2": [0.12, 0.1, 0.05]},
    "wheels": {"max_momentum_nms": 0.03, "max_torque_nm": 0.002, "max_speed_rpm": 6000},
    "orbit": {"altitude_km": 500, "inclination_deg": 97.4},
    "control": {"bandwidth_rad_s": 0.3},
    "guidance": {"slews": [{"at_s": 1, "to": "sun"}]},
    "require": {"hold_error_deg": 0.1},
    "sensors": {"model": "star-tracker", "gyro": {"noise_deg_rth": 0.3, "bias_sigma_deg_s": 0.1, "drift_deg_h": 30}},
}
EXCLUDED = {"sensors.tracker.sun_exclusion_deg": 30}
BACKUPS = {"sensors.sun": {}, "sensors.magnetometer": {}}


@pytest.fixture(scope="module")
def orbit():
    return simulate(load_scenario(ORBIT))


def alarms(result):
    return [(event.kind, event.t) for event in result.log.events if event.kind != "armed"]


def test_blind_times_agree_with_erfa_to_a_sample(orbit):
    for tracker, column in zip(ORBIT["sensors"]["tracker"], ("attitude_valid", "attitude2_valid"), strict=True):
        error_s, edges = worst_edge_error_s(orbit.log, tracker, column)
        assert error_s <= 1 / tracker["rate_hz"] and edges > 10
    causes = blinded(orbit.log, ORBIT["sensors"]["tracker"][1])
    assert causes.any(axis=0).all()
    assert np.mean((orbit.log["blind_2"][:, None] & (1, 2, 4) > 0) == causes) > 0.998


def test_blindness_raises_no_alarm_and_the_filter_stays_honest(orbit):
    assert (orbit.summary["status"], alarms(orbit)) == ("pass", []) and share_inside_3_sigma(orbit.log) > 0.99
    assert not replay_log(orbit.log).differences


def test_check_foresees_the_blind_time(orbit):
    log, fields = orbit.log, check_scenario(load_scenario(ORBIT)).fields
    blind = log.vector("blind") > 0
    assert fields["blind_s"] == pytest.approx(blind.sum(axis=0) / 4, rel=0.01)
    first = orbit.summary["slews"][0]
    during = (log["t"] >= 200) & (log["t"] < first["arrive_s"] + 6)
    assert fields["slew_blind_s"][0] == pytest.approx(blind[during].all(axis=1).sum() / 4, abs=1)


def test_the_report_says_who_was_blind_when_and_why(orbit, tmp_path):
    write_report([orbit.log], tmp_path / "report.html")
    start_s = orbit.log["t"][np.argmax(orbit.log["blind_1"] == 4)]
    lines = (tmp_path / "report.html").read_text(encoding="utf-8").splitlines()
    assert any(f"{start_s:.2f} s to" in line and "Star tracker 1: rate" in line for line in lines)


def test_silence_that_the_geometry_does_not_explain_is_a_fault():
    fault = {"at_s": 100, "kind": "sensor_silent", "sensor": "attitude", "unit": 1}
    # It fails while it could see, and the slew at 200 s, which would blind it, does not make it seem sound again.
    found = alarms(simulate(load_scenario(imager(500), {"fault": [fault]})))
    assert found == [("sensor_silent", pytest.approx(100.5, abs=0.3)), ("sensor_lost", pytest.approx(250, abs=0.3))]
    wider = {"truth.sensors.tracker.sun_exclusion_deg": 50, **EXCLUDED}
    assert alarms(simulate(load_scenario(STARING, wider)))[0][0] == "sensor_silent"


def test_a_tracker_that_stares_at_the_sun_is_warned_of_or_blind():
    (warning,) = simulate(load_scenario(STARING)).summary["warnings"]
    assert "looks at the Sun" in warning and "sensors.tracker.sun_exclusion_deg" in warning
    scenario = load_scenario(STARING, EXCLUDED)
    result = simulate(scenario)
    assert (result.summary["status"], alarms(result)) == ("fail", []) and not result.log["attitude_valid"][600:].any()
    assert any("may drift" in warning for warning in check_scenario(scenario).warnings)


@pytest.mark.parametrize(("limit", "latest_s"), [({"attitude_timeout_s": 50}, 150), ({"max_error_deg": 3}, 500)])
def test_flight_on_the_gyro_alone_has_an_end(limit, latest_s):
    found = dict(alarms(simulate(load_scenario(STARING, {"protection": limit, **EXCLUDED}))))
    assert 140 < found["safe"] < latest_s
    assert not alarms(simulate(load_scenario(STARING, {"protection": limit, **EXCLUDED, **BACKUPS})))


def test_a_vehicle_that_starts_blind_finds_its_attitude_from_the_backups():
    keys = {"sensors.tracker.sun_exclusion_deg": 180, "require.hold_error_deg": 3}
    assert "no tracker sees at the start" in " ".join(check_scenario(load_scenario(STARING, keys)).warnings)
    result = simulate(load_scenario(STARING, keys | BACKUPS))
    assert result.summary["status"] == "pass" and not result.log["attitude_valid"].any()


def test_no_built_in_needs_the_warning():
    for name in builtin_paths():
        if (scenario := load_scenario(name)).orbit:
            assert not [warning for warning in simulated_run(scenario).warnings if "tracker" in warning]


def test_exclusion_angles_need_an_orbit_and_a_rate_limit_does_not():
    with pytest.raises(ValueError, match=r"sensors.tracker.earth_exclusion_deg: needs \[orbit\]"):
        load_scenario("agile-pyramid", {"sensors.tracker.earth_exclusion_deg": 0})
    result = simulate(load_scenario("agile-pyramid", {"sensors.tracker.max_rate_deg_s": 1, "duration_s": 30}))
    assert not alarms(result) and set(result.log["blind_1"]) == {0, 4}


def test_a_turn_that_the_gyros_bias_hid_is_no_jump():
    slew = {"slews": [{"at_s": 60, "to_rpy_deg": [0, 0, 40]}], "max_rate_deg_s": 0.3}
    keys = {"guidance": slew, "sensors.gyro.bias_deg_s": [0, 0, -0.25], "sensors.tracker.max_rate_deg_s": 0.29}
    result = simulate(load_scenario(STARING, keys | {"duration_s": 250}))
    assert not alarms(result) and result.log["blind_1"].any()
