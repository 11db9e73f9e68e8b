"""Every kind of fault is injected in the plant, and gets the answer that the manual states."""

import numpy as np
import pytest

from gyrostat.flight.frames import Mode
from gyrostat.native import rotation
from gyrostat.tools import load_log
from gyrostat.tools.run.simulation import simulated_run
from support import REPOSITORY
from support.flying import error_deg, event, fly, kinds, rate_deg_s


def with_fault(name, kind, at_s, changes=None, **fault):
    return fly(name, fault=[{"kind": kind, "at_s": at_s, **fault}], **changes or {})


@pytest.mark.parametrize("seed", range(16))
def test_the_mission_survives_any_wheel_dying_at_any_time(seed):
    random = np.random.default_rng(seed)
    at_s = [0.0, 6.95, 12.93, 23.8][seed] if seed < 4 else random.uniform(0, 45)  # the first end a spell of torque
    layout = {"wheels__layout": "orthogonal-spare"} if seed % 3 == 2 else {"wheels__azimuth_deg": random.uniform(0, 90)}
    unit = int(random.integers(1, 4 if seed % 3 == 2 else 5))
    result = with_fault("air-bearing", "wheel_off", at_s, layout | {"seed": seed}, unit=unit)
    t, command, lost = result["t"], result[f"cmd_{unit}"], event(result, "wheel_lost")
    assert result.summary["status"] == "pass" and kinds(result) == ["armed", "wheel_lost"]
    assert lost["unit"] == unit
    assert at_s < lost["t"] <= np.r_[t[(t >= at_s) & (np.abs(command) >= 0.01)], np.inf][0] + 1
    assert not command[t >= lost["t"]].any()


def test_a_seized_wheel_is_isolated():
    result = with_fault("air-bearing", "wheel_seized", 9, unit=3)
    assert result.summary["status"] == "pass"
    assert event(result, "wheel_lost")["t"] < 9.5
    assert abs(result["wheel_3"][899]) > 15 and abs(result["wheel_3"][-1]) < 0.001


def test_losing_one_of_three_wheels_goes_safe():
    result = with_fault("air-bearing", "wheel_off", 1, {"wheels__layout": "orthogonal"}, unit=3)
    assert result.summary["status"] == "fault"
    assert kinds(result)[:3] == ["armed", "wheel_lost", "safe"]


@pytest.mark.parametrize("name", ["agile-pyramid", "agile-roof", "air-bearing-cmg"])
@pytest.mark.parametrize(("unit", "at_s"), [(1, 0), (2, 12), (3, 21), (4, 41)])
def test_a_stuck_gimbal_never_leads_to_a_tumble(name, unit, at_s):
    result = with_fault(name, "gimbal_stuck", at_s, unit=unit)
    slew_rate = 2 if name.startswith("agile") else 10
    assert rate_deg_s(result).max() < 2 * slew_rate
    assert rate_deg_s(result)[-1] < 0.3 * slew_rate
    assert result.summary["completed"] or "safe" in kinds(result)
    for stuck in (each for each in result.summary["events"] if each["kind"] == "gimbal_stuck"):
        assert stuck["unit"] == unit and not result[f"cmd_{unit}"][result["t"] >= stuck["t"]].any()


def test_a_lost_rotor_is_isolated_and_its_momentum_taken_up_by_the_rest():
    result = with_fault("agile-pyramid", "rotor_lost", 1, {"guidance__slews": [], "duration_s": 40}, unit=2)
    lost = event(result, "rotor_lost")
    assert lost["unit"] == 2 and lost["t"] == pytest.approx(1 - 20 * np.log(0.8) + 0.25, abs=0.05)
    assert not result["cmd_2"][result["t"] >= lost["t"]].any()
    assert result.summary["fault"] is None and result.summary["peak_error_deg"] < 0.04


SENSOR_FAULTS = [
    ("sensor_silent", {}),
    ("sensor_stuck", {}),
    ("sensor_late", {"delay_s": 1.0}),
    ("sensor_jump", {"size": 30}),
    ("sensor_nan", {}),
]
SHORT = {"duration_s": 19.9}


@pytest.mark.parametrize(("kind", "keys"), SENSOR_FAULTS)
def test_a_passing_star_tracker_fault_is_ridden_out_on_the_gyro(kind, keys):
    lasts_s = 0.3 if kind == "sensor_jump" else 4
    result = with_fault("agile-roof", kind, 11, SHORT, sensor="attitude", duration_s=lasts_s, **keys)
    first = "sensor_silent" if kind == "sensor_late" else kind  # a late sensor is at first a silent one
    assert kinds(result)[1] == first and kind in kinds(result) and kinds(result)[-1] == "recovered"
    assert len(kinds(result)) <= 4
    assert result.summary["status"] == "pass" and result.summary["peak_error_deg"] < 0.025


@pytest.mark.parametrize(("kind", "keys"), [fault for fault in SENSOR_FAULTS if fault[0] != "sensor_jump"])
def test_a_lost_gyro_zeroes_every_command(kind, keys):
    result = with_fault("air-bearing", kind, 6, sensor="gyro", **keys)
    assert result.summary["status"] == "fault" and kinds(result)[-2:] == ["sensor_lost", "halted"]
    assert 6.5 <= result["t"][-1] + 0.011 < 7
    assert result["cmd_1"][-2] != 0 and not result.log.vector("cmd")[-1].any()


@pytest.mark.parametrize("sensor", ["gyro", "accelerometer", "magnetometer"])
@pytest.mark.parametrize(("kind", "keys"), [("sensor_nan", {}), ("sensor_jump", {"size": 300})])
def test_one_bad_sample_is_dropped(sensor, kind, keys):
    result = with_fault("air-bearing", kind, 6, SHORT, sensor=sensor, duration_s=0.001, **keys)
    assert kinds(result) == ["armed", kind, "recovered"]
    np.testing.assert_allclose(error_deg(result), error_deg(fly("air-bearing", **SHORT)), atol=0.02)


def test_a_tracker_that_stays_lost_ends_in_safe_mode():
    result = with_fault("agile-roof", "sensor_silent", 11, {"protection__attitude_timeout_s": 2}, sensor="attitude")
    assert kinds(result) == ["armed", "sensor_silent", "sensor_lost", "safe", "stopped"]
    assert result.summary["status"] == "fault" and rate_deg_s(result)[-1] < 0.05


@pytest.mark.parametrize(("name", "sensor"), [("air-bearing", "tachometer"), ("air-bearing-cmg", "encoder")])
def test_a_unit_without_feedback_is_isolated_and_the_body_levelled(name, sensor):
    result = with_fault(name, "sensor_silent", 30, sensor=sensor, unit=2)
    assert event(result, "feedback_lost")["unit"] == 2 and result.summary["status"] == "fault"
    assert not result["cmd_2"][result["t"] > 30.6].any()
    assert np.degrees(rotation.tilt(result.log.vector("q")[[3000, -1]])) == pytest.approx([18, 0], abs=2.5)


def test_a_disturbance_that_fills_the_cluster_ends_in_safe_mode():
    result = with_fault("agile-pyramid", "disturbance", 0, {"guidance__slews": []}, torque_nm=[0, 0, 0.3])
    assert kinds(result)[:4] == ["armed", "saturated", "control_lost", "safe"]
    assert event(result, "saturated")["t"] == pytest.approx(4 * 2.05 * 0.8 / 0.3 + 2, abs=0.5)
    assert result.summary["status"] == "fault"


def test_an_unbalanced_bed_that_fills_its_wheels_is_not_taken_for_a_wrong_sign():
    result = fly("air-bearing", truth__air_bearing__cm_offset_m=[3e-4, 0, 0])
    assert result.summary["status"] == "fault" and "safe" in kinds(result)
    assert "wrong_way" not in kinds(result)[: kinds(result).index("safe")]


def test_the_tilt_limit_trips_before_the_stop():
    result = fly("air-bearing", guidance__slews=[{"at_s": 1, "to_rpy_deg": [34.5, 0, 0]}])
    tilt = np.degrees(rotation.tilt(result.log.vector("q")))
    assert kinds(result) == ["armed", "tilt_limit", "safe", "stopped"]
    assert tilt.max() < 35 and tilt[-1] < 0.15


def test_the_rate_limit_trips():
    result = fly("air-bearing", protection__max_rate_deg_s=8)
    assert event(result, "rate_limit")["t"] == pytest.approx(5 + 8 / 5 + 0.1, abs=0.05)
    assert result["mode"][-2] == Mode.SAFE


def test_a_wheel_past_its_speed_limit_trips():
    result = fly("air-bearing", truth__wheels={"max_speed_rpm": 6000, "initial_rpm": [4500, -4500, 4500, -4500]})
    assert kinds(result)[:3] == ["armed", "overspeed", "safe"]


@pytest.mark.parametrize("flipped", [(1,), (2, 3), (0, 1, 2, 3)])
def test_wheels_wired_the_wrong_way_round_are_stopped(flipped):
    axes = np.array([[1, 0, 0.707], [0, 1, 0.707], [-1, 0, 0.707], [0, -1, 0.707]])
    axes[list(flipped)] *= -1
    result = fly("air-bearing", truth__wheels={"layout": "custom", "axes": axes.tolist()})
    assert "wrong_way" in kinds(result) and kinds(result)[-1] == "halted"
    assert result["t"][-1] < 2.5 and not result.log.vector("cmd")[-1].any()


@pytest.mark.parametrize("name", ["air-bearing", "air-bearing-cmg", "agile-pyramid", "agile-roof"])
def test_an_unstable_loop_is_a_fault(name):
    result = fly(name, control__bandwidth_rad_s=300, duration_s=6)
    assert result.summary["status"] == "fault" and event(result, "unstable")["t"] < 4.6


@pytest.mark.parametrize(
    ("name", "release_1_s"), [("air-bearing", [0.95, 1.35, 1.11]), ("agile-pyramid", [2.3, 3.38, 2.18])]
)
def test_a_reversed_gyro_axis_is_named_as_soon_as_release_1_stopped(name, release_1_s):
    for axis, limit_s in enumerate(release_1_s):
        result = fly(name, truth__sensors__gyro__scale_error=np.roll([-2.0, 0, 0], axis).tolist(), seed=1)
        assert f"the gyro's {'xyz'[axis]} axis" in event(result, "wrong_way")["message"]
        assert event(result, "halted")["t"] <= limit_s


@pytest.mark.parametrize("torque", [[0.2, 0, 0], [0, 0, 0.3], [0.16, 0, 0.115]])
def test_a_shove_that_overpowers_the_wheels_is_not_taken_for_a_wrong_sign(torque):
    result = with_fault("air-bearing", "disturbance", 2, {"duration_s": 5}, torque_nm=torque, duration_s=1.2)
    assert np.abs(result.log.vector("cmd")).max() == pytest.approx(0.1) and "wrong_way" not in kinds(result)


@pytest.mark.parametrize(("name", "torque"), [("air-bearing", 0.3), ("agile-roof", 0.3)])
def test_nor_is_a_steady_torque_that_does(name, torque):
    result = fly(name, disturbance__torque_nm=[0, 0, torque], duration_s=45, protection__stop_timeout_s=3)
    assert "control_lost" in kinds(result) and "wrong_way" not in kinds(result)


def test_a_late_sample_is_named_on_its_own_tick():
    result = with_fault("agile-roof", "sensor_late", 2, {"duration_s": 4}, sensor="attitude", delay_s=1)
    assert event(result, "sensor_late")["t"] == pytest.approx(3.1, abs=0.011)


def test_a_condition_that_comes_and_goes_is_counted():
    gaps = [{"kind": "sensor_nan", "sensor": "gyro", "at_s": 1 + 1.2 * n, "duration_s": 0.01} for n in range(12)]
    result = fly("air-bearing", fault=gaps, duration_s=16)
    assert kinds(result) == ["armed", *["sensor_nan", "recovered"] * 3, "sensor_nan"]
    assert result.summary["events"][-1]["message"].endswith("(10 times so far)")
    assert list(result.summary["recurring"].values()) == [12]


def test_response_fraction_is_the_least_command_that_is_judged():
    def dead_wheel(fraction):
        changes = {"protection__response_fraction": fraction, "guidance__max_accel_deg_s2": 1.5, "duration_s": 11}
        return with_fault("air-bearing", "wheel_off", 0, changes | {"sensors__model": "ideal"}, unit=1)

    asked = np.abs(dead_wheel(0.9)["cmd_1"]).max() / 0.1
    assert 0.15 < asked < 0.5
    assert kinds(dead_wheel(1.05 * asked)) == ["armed"]
    assert kinds(dead_wheel(0.85 * asked)) == ["armed", "wheel_lost"]


@pytest.mark.parametrize(("size_deg_s", "seen"), [(1.5, False), (3, True)])
def test_gyro_jump_deg_s_is_the_step_that_counts(size_deg_s, seen):
    changes = {"protection__gyro_jump_deg_s": 1.5, "duration_s": 3}
    result = with_fault("air-bearing", "sensor_jump", 2, changes, sensor="gyro", size=size_deg_s, duration_s=0.01)
    assert ("sensor_jump" in kinds(result)) == seen


def test_limits_that_are_set_hold_as_they_stand():
    pushed = {"disturbance__torque_nm": [0, 0, 0.05], "guidance__slews": [], "duration_s": 5}  # it sags by 1.3°
    assert kinds(fly("air-bearing", **pushed)) == ["armed"]
    assert "control_lost" in kinds(fly("air-bearing", **pushed, protection__max_error_deg=0.3))
    assert "tilt_limit" in kinds(fly("air-bearing", protection__max_tilt_deg=10, duration_s=25))
    turning = {"vehicle__initial_rate_deg_s": [0, 0, 3], "duration_s": 1}
    assert "rate_damping" not in kinds(fly("air-bearing", **turning))
    assert "rate_damping" in kinds(fly("air-bearing", **turning, protection__damp_above_deg_s=2))


@pytest.mark.parametrize(
    "changes",
    [
        {"truth__vehicle__inertia_kgm2": [0.45, 0.3, 0.7]},
        {"truth__air_bearing__cm_offset_m": [3e-5, -2e-5, -5e-5], "duration_s": 30},
        {"truth__wheels": {"coulomb_friction_nm": 0.003, "lag_s": 0.03, "inertia_kgm2": 0.0024}},
        {"fault": [{"kind": "disturbance", "at_s": 15, "torque_nm": [0.03, 0, 0.02], "duration_s": 2}]},
        {"rate_hz": 20},
        {"rate_hz": 1000, "duration_s": 15},
    ],
)
def test_an_imperfect_but_healthy_bed_raises_no_alarm(changes):
    assert kinds(fly("air-bearing", **changes)) == ["armed"]


@pytest.mark.parametrize(
    ("name", "sensor", "size"),
    [("air-bearing", "gyro", 5), ("air-bearing", "accelerometer", 2), ("agile-roof", "attitude", 0.5)],
)
def test_a_jump_well_clear_of_the_noise_is_seen(name, sensor, size):
    result = with_fault(name, "sensor_jump", 2, {"duration_s": 3}, sensor=sensor, size=size)
    assert event(result, "sensor_jump")["t"] < 2.25


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("agile-roof", {"sensors__gyro__noise_deg_s_rthz": 0.05}),
        ("agile-roof", {"sensors__tracker__cross_noise_arcsec": 3600}),
        ("agile-roof", {"sensors__tracker": {"rate_hz": 0.2, "delay_s": 3}}),
        ("air-bearing", {"sensors__magnetometer__noise_ut_rthz": 0.5}),
    ],
)
def test_a_noisy_or_slow_sensor_is_not_taken_for_a_jumping_one(name, changes):
    assert "sensor_jump" not in kinds(fly(name, duration_s=25, **changes))


def test_an_error_limit_of_15_degrees_is_used_as_given():
    def is_set(scenario):
        return simulated_run(scenario).flight.limits.max_error_is_set

    assert is_set(fly("air-bearing", duration_s=1, protection__max_error_deg=15).log.scenario)
    assert not is_set(fly("air-bearing", duration_s=1).log.scenario)
    assert not is_set(load_log(REPOSITORY / "tests/fixtures/format-1/run.mcap").scenario)  # it was filled in there
