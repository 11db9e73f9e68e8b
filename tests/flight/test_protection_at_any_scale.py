"""Fault protection on vehicles unlike the built-ins. `tests/benchmarks/test_false_alarms.py` flies larger samples."""

import math

import numpy as np
import pytest

from gyrostat.tools import Simulator, simulate
from support import features, fleets, variants, vehicles
from support.flying import error_deg, event, fly, kinds
from support.gimballed import flown
from support.small_cases import CUBESAT, TELESCOPE


def test_the_generator_reaches_the_ends_of_its_ranges():
    fleet = [vehicles.healthy(seed) for seed in range(300)]
    wheeled = [each for each in fleet if "wheels" in each]

    def span(value, among=fleet):
        values = [value(each) for each in among]
        return pytest.approx((min(values), max(values)), abs=1e-9)

    def bandwidth(each):
        return each["control"]["bandwidth_rad_s"]

    def need(each, key):
        return max(each["vehicle"]["inertia_kgm2"]) * math.radians(each["guidance"][key])

    def momentum(wheels):
        return wheels["inertia_kgm2"] * wheels["max_speed_rpm"] * math.pi / 30

    assert span(lambda each: max(each["vehicle"]["inertia_kgm2"])) == (0.002, 100_000)
    assert span(lambda each: each["rate_hz"]) == (1, 100) and span(bandwidth) == (1 / 40, 2)
    assert span(lambda each: each["rate_hz"] / bandwidth(each), [v for v in fleet if bandwidth(v) < 2]) == (10, 40)
    assert span(lambda each: each["wheels"]["lag_s"] * bandwidth(each), wheeled) == (0.002, 0.15)
    assert span(lambda each: each["wheels"]["tachometer_noise_rpm"], wheeled) == (0, 5)
    assert span(lambda v: v["truth"]["wheels"]["coulomb_friction_nm"] / v["wheels"]["max_torque_nm"], wheeled) == (
        0,
        0.04,
    )
    assert span(lambda v: v["truth"]["vehicle"]["inertia_kgm2"][0] / v["vehicle"]["inertia_kgm2"][0]) == (0.92, 1.08)
    assert span(lambda each: each["wheels"]["max_torque_nm"] / need(each, "max_accel_deg_s2"), wheeled) == (3, 8)
    assert span(lambda each: momentum(each["wheels"]) / need(each, "max_rate_deg_s"), wheeled) == (4, 8)
    pairs = {(each.get("wheels", {}).get("command", "cmg"), each["sensors"]["model"]) for each in fleet}
    assert len(pairs) == len(vehicles.ACTUATORS) * len(vehicles.SENSORS)


def test_healthy_vehicles_raise_no_alarm():
    assert not fleets.false_alarms(range(60))


@pytest.mark.parametrize("make", variants.VARIANTS)
def test_nor_do_other_kinds(make):
    assert not fleets.false_alarms(range(4), make)


def test_a_dead_unit_is_named_and_no_other():
    assert fleets.missed_and_blamed(range(30)) == ([], [])


@pytest.mark.parametrize(
    ("spoil", "seeds"),
    [
        (vehicles.with_a_reversed_unit, range(25)),
        (vehicles.with_a_reversed_gyro_axis, range(25)),
        (fleets.with_too_high_a_bandwidth, range(2, 7)),
    ],
)
def test_an_unstable_vehicle_does_not_pass(spoil, seeds):
    count, passed = fleets.unstable_passes(seeds, spoil)
    assert count > len(seeds) / 2 and not passed


def slewing(inertia, bandwidth, rate_hz, **wheels):
    """Two slews, with wheels of five times the torque and six times the momentum that they need."""
    rate, accel = math.radians(2 * bandwidth), math.radians(0.4 * bandwidth**2)
    slews = [{"at_s": 40 / bandwidth, "to_rpy_deg": [10, -15, 12]}, {"at_s": 80 / bandwidth, "to_rpy_deg": [0, 5, 25]}]
    sizes = {"max_torque_nm": 5 * inertia * accel, "max_momentum_nms": 6 * inertia * rate, "max_speed_rpm": 6000}
    return {
        "duration_s": 120 / bandwidth,
        "rate_hz": rate_hz,
        "vehicle": {"inertia_kgm2": [0.7 * inertia, 0.85 * inertia, inertia], "initial_rpy_deg": [20, -10, 30]},
        "wheels": sizes | wheels,
        "sensors": {"model": "star-tracker"},
        "control": {"bandwidth_rad_s": bandwidth},
        "guidance": {"max_rate_deg_s": math.degrees(rate), "max_accel_deg_s2": math.degrees(accel), "slews": slews},
        "require": {"settled_error_deg": 1},
    }


def assert_uneventful(result):
    assert kinds(result) == ["armed"] and result.summary["status"] == "pass"


def test_speed_drives_with_a_long_lag_are_not_declared_lost():
    assert_uneventful(
        flown(slewing(200, 0.2, 5, command="speed", lag_s=0.55), vehicle__initial_rate_deg_s=[0.2, 0, 0.3])
    )


@pytest.mark.parametrize(
    "vehicle",
    [slewing(0.006, 0.07, 2, command="speed", lag_s=2), slewing(2000, 2, 50, lag_s=0.06)],
    ids=["slow", "fast"],
)
def test_nor_are_wheels_with_unknown_friction(vehicle):
    assert_uneventful(flown(vehicle, truth__wheels__coulomb_friction_nm=0.039 * vehicle["wheels"]["max_torque_nm"]))


@pytest.mark.parametrize("cmgs", [False, True])
def test_a_reversing_torque_that_can_be_held_is_not_a_wrong_sign(cmgs):
    vehicle = slewing(1500, 2, 50)
    wheels = vehicle["wheels"]
    vehicle["disturbance"] = {"amplitude_nm": [0.27 * wheels["max_torque_nm"], 0, 0.13 * wheels["max_torque_nm"]]}
    if cmgs:
        vehicle["cmg"] = {"momentum_nms": vehicle.pop("wheels")["max_momentum_nms"], "max_rate_rad_s": 1.2}
    assert_uneventful(flown(vehicle, disturbance__period_s=7))


def test_nor_is_it_on_the_air_bearing():
    result = fly("air-bearing", disturbance={"amplitude_nm": [0.02, 0, 0], "period_s": 20})
    assert_uneventful(result)


def test_the_mission_waits_for_a_first_attitude():
    silent = {"at_s": 0, "kind": "sensor_silent", "sensor": "attitude", "duration_s": 12}
    result = flown(slewing(0.6, 0.25, 5), fault=[silent])
    assert kinds(result) == ["armed", "awaiting_attitude", "sensor_silent", "pointing", "recovered"]
    assert event(result, "pointing")["t"] == pytest.approx(12, abs=0.5) and result.summary["status"] == "pass"


def test_noise_that_saturates_the_wheels_halts_nothing_while_the_error_is_small():
    result = flown(TELESCOPE, duration_s=200)
    assert np.mean(np.abs(result.log.vector("cmd")).max(axis=1) > 0.79) > 0.7
    assert not vehicles.alarms(result.summary) and error_deg(result).max() < 0.006


@pytest.mark.parametrize(
    "changes", [{"rate_hz": 1, "control__bandwidth_rad_s": 1.2}, {"rate_hz": 5, "sensors__gyro__delay_s": 0.8}]
)
def test_a_loop_that_is_too_fast_for_its_tick_or_its_gyro_is_reported_once(changes):
    result = flown(CUBESAT, require={}, **changes)
    assert kinds(result).count("unstable") == 1 and len(kinds(result)) < 15
    assert result.summary["status"] != "pass"


def test_a_forced_swing_during_a_tumble_that_saturates_is_not_an_oscillation():
    vehicle = vehicles.healthy(100_013) | {"duration_s": 8}
    assert vehicle["disturbance"] and vehicle["vehicle"]["initial_rate_deg_s"]
    assert kinds(simulate(vehicles.scenario_of(vehicle))) == ["armed", "saturated", "recovered"]


def test_an_oscillation_that_never_saturates_is_reported_once_and_flown_on():
    """The law has no damping to speak of, so a starting rate sets off a swing that lasts."""
    vehicle = slewing(10, 1, 100) | {"guidance": {}, "duration_s": 100, "sensors": {"model": "ideal"}}
    result = flown(vehicle, control__damping=0.004, wheels__lag_s=0.004, vehicle__initial_rate_deg_s=[0, 0, 0.5])
    assert np.abs(result.log.vector("cmd")).max() < 0.5 * vehicle["wheels"]["max_torque_nm"]
    assert kinds(result) == ["armed", "unstable"] and result.summary["status"] == "fail"
    assert event(result, "unstable")["message"].startswith("the loop oscillates with a period of 6.3 s")


@pytest.mark.parametrize(("rpm", "noticed"), [(180, ["sensor_jump", "recovered"]), (15, [])])
def test_one_wild_tachometer_sample_at_1_hz_costs_no_wheel(rpm, noticed):
    vehicle = slewing(0.04, 0.2, 1, layout="orthogonal", max_speed_rpm=2000, max_momentum_nms=0.012)
    wild = {"kind": "sensor_jump", "sensor": "tachometer", "unit": 2, "size": rpm, "at_s": 30, "duration_s": 1}
    result = flown(vehicle, fault=[wild])
    assert kinds(result) == ["armed", *noticed] and result.summary["status"] == "pass"


def test_an_imu_flies_at_1_hz():
    assert_uneventful(flown(slewing(0.04, 0.2, 1, max_torque_nm=6e-4), sensors__model="imu"))


@pytest.mark.parametrize(
    ("sensor", "key", "loss", "default_s"),
    [
        ("gyro", "gyro_timeout_s", "sensor_lost", 0.5 / 0.05),
        ("tachometer", "feedback_timeout_s", "feedback_lost", 0.5 / 0.05),
        ("attitude", "attitude_timeout_s", "sensor_lost", 60 / 0.05),
    ],
)
def test_a_time_out_grows_with_a_slow_loop_unless_it_is_set(sensor, key, loss, default_s):
    silent = {"kind": "sensor_silent", "sensor": sensor, "at_s": 100} | ({"unit": 1} if sensor == "tachometer" else {})
    for protection, timeout_s in (({}, default_s), ({key: 4}, 4)):
        result = flown(slewing(5, 0.05, 2), fault=[silent], protection=protection)
        assert event(result, loss)["t"] == pytest.approx(100 + timeout_s, abs=0.51)


def test_a_starting_rate_is_damped_first_even_if_the_fastest_slews_turn_faster():
    vehicle = slewing(0.3, 0.8, 30, max_momentum_nms=0.1)
    vehicle["guidance"] = {"profile": "fastest", "slews": vehicle["guidance"]["slews"]}
    result = flown(vehicle, vehicle__initial_rate_deg_s=[0, 0, 10])
    assert "rate_damping" in kinds(result) and not vehicles.alarms(result.summary)


def test_gyro_noise_is_not_a_rate_to_be_damped():
    vehicle = slewing(5, 0.05, 2, max_torque_nm=0.01) | {"guidance": {"max_rate_deg_s": 0.01}, "duration_s": 100}
    result = flown(vehicle, sensors__gyro__noise_deg_s_rthz=0.5, sensors__gyro__bias_sigma_deg_s=0)
    assert "rate_damping" not in kinds(result)


@pytest.mark.parametrize("seed", range(4))
def test_a_script_that_steps_with_torques_of_its_own_raises_no_alarm(seed):
    """A soft law of its own, and on top of it random kicks as in learning or identification."""
    vehicle, random = vehicles.healthy(seed, troubles=[]), np.random.default_rng(seed)
    bandwidth, accel = vehicle["control"]["bandwidth_rad_s"] / 2, math.radians(vehicle["guidance"]["max_accel_deg_s2"])
    with Simulator(vehicles.scenario_of(vehicle | {"duration_s": vehicle["duration_s"] / 2})) as sim:
        kick = np.zeros(3)
        while not sim.done:
            state = sim.state
            kick = random.uniform(-accel, accel, 3) if random.random() < bandwidth * state.dt else kick
            feedback = -2 * bandwidth**2 * state.attitude_error - 2 * bandwidth * state.rate_error
            sim.step(torque=state.inertia @ (state.reference_accel + feedback + kick))
    assert not vehicles.alarms(sim.result().summary)


def test_a_forced_swing_that_a_slew_steps_up_is_not_an_oscillation():
    vehicle = vehicles.healthy(705)
    for name in ("products_of_inertia", "flexible_mode", "small_actuators", "spare_wheel", "observer", "steady_torque"):
        draw = features.draws_for(705, name)
        draw.chance(1)  # as the fleet does first
        getattr(features, name)(vehicle, draw)
    assert not vehicles.alarms(vehicles.summary_of(vehicle))
