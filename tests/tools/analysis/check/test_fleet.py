"""Random vehicles that combine the features. `tests/benchmarks/test_fleet.py` flies many more."""

import math

import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from support import fleets
from support.orbits import satellite


def test_none_has_trouble_unless_check_has_said_why():
    fleet = {seed: fleets.agreement(seed, always_check=False) for seed in range(10, 22)}
    assert {seed: each for seed, each in fleet.items() if each.unexplained} == {}


def warnings_and_summary(table):
    return " ".join(check_scenario(load_scenario(table)).warnings), simulate(table).summary


def test_a_start_in_eclipse_on_sun_sensors_is_foretold():
    orbit = {"altitude_km": 500, "inclination_deg": 50, "anomaly_deg": 180}  # the Sun is along x
    table = satellite() | {"duration_s": 100, "orbit": orbit, "sensors": {"model": "sun-magnetometer"}}
    said, summary = warnings_and_summary(table)
    assert "starts in eclipse" in said and summary["reasons"] == ["the run ended before pointing began"]


@pytest.mark.parametrize("error_deg", [0.2, 6])
def test_a_torque_that_pushes_the_vehicle_into_a_cone_is_foretold(error_deg):
    cone = {"avoid": [0, -math.sin(0.2), math.cos(0.2)], "half_angle_deg": math.degrees(0.2) - 3}
    table = {
        "duration_s": 20,
        "vehicle": {"inertia_kgm2": [1, 1, 1]},
        "wheels": {"max_momentum_nms": 10, "max_torque_nm": 1, "max_speed_rpm": 6000},
        "disturbance": {"torque_nm": [math.radians(error_deg), 0, 0]},
        "guidance": {"keep_out": [cone]},
    }
    said, summary = warnings_and_summary(table)
    assert ("passes 3° from the cone" in said) == (summary["status"] == "fail") == (error_deg > 3)


def test_detumbling_must_wait_for_the_field_to_turn():
    """Near the equator's plane it hardly does, however strong the rods."""
    table = satellite() | {"duration_s": 3000, "rate_hz": 2, "control": {"bandwidth_rad_s": 0.2}, "guidance": {}}
    table |= {"orbit": {"altitude_km": 500}, "magnetorquers": {"max_dipole_am2": 1000}}
    table["vehicle"] = table["vehicle"] | {"initial_rate_deg_s": [0, 0, 40]}
    said, summary = warnings_and_summary(table)
    assert "before it has detumbled" in said and summary["reasons"] == ["the run ended before pointing began"]


@pytest.mark.parametrize("rate_deg_s", [0.5, 4])
def test_a_tumble_that_blinds_the_tracker_at_the_start_is_foretold(rate_deg_s):
    sensors = {"model": "star-tracker", "tracker": {"boresight": [0, 0, -1], "max_rate_deg_s": 2}}
    table = satellite() | {"duration_s": 20, "sensors": sensors}
    table["vehicle"] = table["vehicle"] | {"initial_rate_deg_s": [0, 0, rate_deg_s]}
    said = " ".join(check_scenario(load_scenario(table)).warnings)
    assert ("no tracker sees at the start" in said) == (rate_deg_s > 2)
