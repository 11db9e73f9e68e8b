"""The MEMS estimator, cold, with the controller acting on it from the first tick."""

import pytest

from gyrostat.tools import simulate
from gyrostat.tools.config.scenario.load import load_scenario
from gyrostat.tools.run.simulation import simulated_run


def error_after_deg(duration_s, *overrides):
    scenario = load_scenario("air-bearing", [f"duration_s={duration_s}", "guidance.slews=[]", *overrides])
    return simulated_run(scenario).fly(None)["settled_error_deg"]


@pytest.mark.parametrize("seed", range(4))
def test_the_true_error_is_small_by_the_first_slew(seed):
    assert error_after_deg(5, f"seed={seed}", "sensors.gyro.bias_deg_s=[0.3,-0.3,0.3]") < 0.25


def test_without_a_magnetometer_the_bias_is_caught_before_the_controller_hides_it():
    error_deg = error_after_deg(20, "sensors.magnetometer=false", "sensors.gyro.bias_deg_s=[0.1,-0.1,0.2]")
    assert error_deg < 0.3  # the bias alone would give 4°


def test_a_magnet_beside_the_bed_is_blamed_and_the_bed_holds_on_the_gyro():
    magnet = {"at_s": 15, "kind": "sensor_jump", "sensor": "magnetometer", "size": -45, "duration_s": 15}
    keys = {"duration_s": 40, "rate_hz": 50, "guidance.slews": [], "vehicle.initial_rpy_deg": [0, 0, 60]}
    summary = simulate(load_scenario("air-bearing", keys | {"fault": [magnet]})).summary
    assert summary["status"] == "pass" and summary["peak_error_deg"] < 0.5
    doubted, trusted = (each for each in summary["events"] if each["kind"] in ("sensor_doubted", "sensor_trusted"))
    assert "magnetometer" in doubted["message"] and 15 < doubted["t"] < 16 and 30 < trusted["t"] < 35


@pytest.mark.parametrize("rate_hz", [0.1, 0.5, 1, 1.9])
def test_a_slow_loop_flies_a_slew(rate_hz):
    slew = {"at_s": 60 / rate_hz, "by_deg": 60, "about": [2, 1, 1]}
    scenario = {
        "duration_s": 250 / rate_hz,
        "rate_hz": rate_hz,
        "vehicle": {"inertia_kgm2": [0.04, 0.03, 0.015], "initial_rpy_deg": [30, -20, 100]},
        "wheels": {"layout": "orthogonal", "inertia_kgm2": 1e-4, "max_torque_nm": 1e-3, "max_speed_rpm": 3000},
        "sensors": {"model": "imu"},
        "guidance": {"max_rate_deg_s": 3 * rate_hz, "max_accel_deg_s2": 0.3 * rate_hz**2, "slews": [slew]},
        "control": {"bandwidth_rad_s": rate_hz / 6},
    }
    summary = simulate(load_scenario(scenario)).summary
    assert summary["status"] == "pass" and summary["settled_error_deg"] < 1
    assert not [each for each in summary["events"] if each["kind"].startswith("sensor")]


@pytest.mark.parametrize(("size_deg_s", "magnetometer", "most_deg"), [(1, True, 7), (3, True, 14), (3, False, 25)])
def test_a_step_in_the_gyros_bias_is_learned_before_the_bed_reaches_its_stop(size_deg_s, magnetometer, most_deg):
    step = {"at_s": 10, "kind": "sensor_jump", "sensor": "gyro", "size": size_deg_s}
    keys = {"duration_s": 45, "guidance.slews": [], "sensors.magnetometer": magnetometer, "fault": [step]}
    summary = simulate(load_scenario("air-bearing", keys)).summary
    assert summary["peak_error_deg"] < most_deg and summary["settled_error_deg"] < 0.3
    assert any("the gyro reports" in each["message"] for each in summary["events"])
