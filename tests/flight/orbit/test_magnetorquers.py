"""Detumbling and unloading."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from support import vehicles
from support.flying import error_deg, event, kinds
from support.orbits import cubesat_release, degrees_between, fly, turn

ORBIT_S = 5677
SPINNING = {
    "inertia_kgm2": 2.4e-5,
    "max_torque_nm": 0.004,
    "max_speed_rpm": 6000,
    "initial_rpm": [2900, 1900, -950, 1400],
}


def stored(result):
    return np.linalg.norm(result.log.vector("h"), axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_cubesat_detumbles_within_an_orbit_and_then_holds_nadir(seed):
    result = simulate(cubesat_release(seed, duration_s=4000))
    assert result.summary["status"] == "pass" and not vehicles.ALARMS & set(kinds(result))
    assert event(result, "detumbling")["t"] == 0 and event(result, "pointing")["t"] < ORBIT_S / 2
    assert np.abs(result.log.vector("wheel")).max() < 0.7 * 6000 * np.pi / 30
    assert np.abs(result.log.vector("dipole_cmd")).max() == pytest.approx(0.2)
    assert degrees_between(turn(result.log.vector("q")[-1]).apply([0, 0, 1]), -result.log.vector("r")[-1]) < 0.06


def test_b_dot_opposes_the_fields_change_and_the_waiting_mission_takes_its_latest_target():
    slews = [{"at_s": 0, "to_rpy_deg": [0, 0, 0]}, {"at_s": 300, "to_rpy_deg": [25, 0, 0]}]
    changes = {"duration_s": 1500, "guidance.slews": slews, "sensors": {"model": "ideal"}}
    result = simulate(load_scenario("cubesat-nadir", changes))
    tumbling = result["t"][:-1] < event(result, "pointing")["t"]
    change, dipole = np.diff(result.log.vector("mag"), axis=0)[tumbling], result.log.vector("dipole_cmd")[:-1][tumbling]
    assert tumbling.sum() > 4 * 300 and np.median(degrees_between(dipole, -change)) < 1.5
    assert not result.log.vector("cmd")[:-1][tumbling].any()
    off_nadir = degrees_between(turn(result.log.vector("q")[-1]).apply([0, 0, 1]), -result.log.vector("r")[-1])
    assert off_nadir == pytest.approx(25, abs=0.1)


def test_a_tumble_that_the_wheels_can_hold_is_left_to_them():
    result = simulate(load_scenario("cubesat-nadir", {"duration_s": 300, "vehicle.initial_rate_deg_s": [2, 1, 6]}))
    assert "detumbling" not in kinds(result) and result.summary["status"] == "pass"


@pytest.mark.parametrize(
    "rods", [{}, {"axes": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]}], ids=["three", "four"]
)
def test_unloading_empties_the_wheels_without_disturbing_the_pointing(rods):
    sections = {
        "duration_s": ORBIT_S,
        "rate_hz": 2,
        "wheels": SPINNING | {"coulomb_friction_nm": 0},
        "control": {"bandwidth_rad_s": 0.1},
    }
    result = fly(magnetorquers={"max_dipole_am2": 0.2, **rods}, **sections)
    assert stored(result)[-1] < stored(result)[0] / 10 and result.summary["status"] == "pass"
    assert error_deg(result)[200:].max() < 0.003  # 6 µN m that was not expected would give 0.3°


def test_nothing_is_unloaded_with_no_gain_or_no_law():
    for sections in (
        {"magnetorquers": {"max_dipole_am2": 0.2, "unloading_gain_per_s": 0}},
        {"magnetorquers": {"max_dipole_am2": 0.2}, "control": {"law": "off"}},
    ):
        assert not fly(wheels=SPINNING, **sections).log.vector("dipole_cmd").any()


def test_the_rods_rest_while_the_magnetometer_is_silent():
    fault = [{"at_s": 20, "kind": "sensor_silent", "sensor": "magnetometer", "duration_s": 30}]
    result = fly(wheels=SPINNING, magnetorquers={"max_dipole_am2": 0.2}, fault=fault)
    driven = result.log.vector("dipole_cmd").any(axis=1)
    assert driven[:200].all() and not driven[230:500].any() and driven[530:].all()
    assert result.summary["status"] == "pass"


def test_rods_unload_cmgs_too():
    changes = {"duration_s": 3000, "rate_hz": 10, "control.bandwidth_rad_s": 0.5, "guidance.slews": [], "require": {}}
    changes |= {"cmg.initial_deg": [-30, 0, 30, 0], "cmg.servo_bandwidth_hz": 2, "steering.law": "dde"}
    result = simulate(load_scenario("agile-nadir", changes | {"magnetorquers.max_dipole_am2": 60}))
    assert stored(result)[-1] < stored(result)[0] / 5 and error_deg(result)[200:].max() < 0.004


@pytest.mark.parametrize("seed", range(6))
def test_random_vehicles_fly_in_orbit_with_no_alarm(seed):
    vehicle = vehicles.healthy(seed, sensors=("ideal", "star-tracker")[seed % 2], troubles=[])
    momentum = vehicles.scenario_of(vehicle).actuators.momentum_envelope().least_reach
    vehicle |= {
        "orbit": {"altitude_km": 600, "inclination_deg": 60},
        "magnetorquers": {"max_dipole_am2": 30 * momentum},
    }
    vehicle["guidance"]["frame"] = "orbit"
    result = simulate(vehicles.scenario_of(vehicle))
    assert result.summary["status"] == "pass" and not vehicles.ALARMS & set(kinds(result))
