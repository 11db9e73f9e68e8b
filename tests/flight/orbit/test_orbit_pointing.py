"""Pointing at nadir, the ground and the Sun."""

import math

import erfa
import numpy as np
import pytest

from gyrostat.flight.orbit.aiming import Aim
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.hal.space.ground import Place
from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.config.scenario.orbit import OrbitSection
from support.flying import error_deg
from support.orbits import degrees_between, fly, ground_in_gcrf, overhead_pass, place_under, satellite, tle, turn

ECCENTRIC = {"semi_major_km": 7500.0, "eccentricity": 0.08, "inclination_deg": 63.0, "anomaly_deg": -15.0}


def test_the_orbit_frame_has_z_down_and_y_against_the_normal():
    navigation, times = Navigation(OrbitSection(**ECCENTRIC, model="kepler").path), np.linspace(0, 14000, 300)
    (position, velocity), frame = navigation.path.states(times), navigation.frame.sample(times)
    normal, squared = np.cross(position, velocity), np.sum(position**2, axis=1)
    assert degrees_between(turn(frame.attitude).apply([0, 0, 1]), -position).max() < 1e-9
    assert degrees_between(turn(frame.attitude).apply([0, 1, 0]), -normal).max() < 1e-9
    pitch_rate = -np.linalg.norm(normal, axis=1) / squared
    assert frame.rate == pytest.approx(np.outer(pitch_rate, [0, 1, 0]), abs=1e-11)
    pitch_accel = -2 * pitch_rate * np.sum(position * velocity, axis=1) / squared
    assert frame.accel == pytest.approx(np.outer(pitch_accel, [0, 1, 0]), abs=1e-12)
    assert np.sum(frame.attitude[1:] * frame.attitude[:-1], axis=1).min() > 0


@pytest.mark.parametrize("target", ["overhead", "antipode", "pole", "sun"])
def test_a_target_is_smooth_all_round_the_orbit(target):
    navigation, times = Navigation(OrbitSection(altitude_km=400.0, inclination_deg=90.0).path), np.arange(0, 5600.0)
    latitude, longitude = np.radians(place_under(300.0, navigation.path.states(times)[0][300]))
    places = {"overhead": (latitude, longitude), "antipode": (-latitude, longitude + math.pi), "pole": (math.pi / 2, 0)}
    aim = Aim(Place(*places[target]) if target in places else "sun")
    attitude, rate, accel = navigation.moving(aim, aim.step_s(navigation.path)).sample(times)
    assert np.linalg.norm(rate, axis=1).max() < 7900 / 400e3  # no faster than the line of sight
    assert rotation.rotation_between(attitude[:-1], attitude[1:]) == pytest.approx((rate[1:] + rate[:-1]) / 2, abs=2e-6)
    assert np.diff(rate, axis=0) == pytest.approx((accel[1:] + accel[:-1]) / 2, abs=1e-7)


@pytest.mark.parametrize(
    "orbit", [satellite()["orbit"], ECCENTRIC, {"tle": tle()}], ids=["circular", "eccentric", "tle"]
)
def test_the_boresight_stays_on_a_target_that_passes_overhead(orbit):
    errors_deg, result = overhead_pass(orbit)
    assert result.summary["status"] == "pass" and errors_deg.max() < 3e-5


def test_targets_follow_the_receiver_when_the_orbit_is_not_the_planned_one():
    truth = {"orbit": {"anomaly_deg": 0.2, "altitude_km": 505}}  # 24 km off, which is 3° at the target
    errors_deg, result = overhead_pass(satellite()["orbit"], truth=truth)
    assert result.summary["status"] == "pass" and errors_deg.max() < 3e-5


def test_slews_between_moving_targets_have_no_jump_and_end_on_them():
    slews = [
        {"at_s": 5, "to_rpy_deg": [30, 0, 0]},
        {"at_s": 40, "to_ground_deg": [8, 35, 1500], "boresight": [1, 0, 1]},
        {"at_s": 130, "to": "sun", "boresight": [0, 0, -1]},
        {"at_s": 250, "to_rpy_deg": [0, 0, 0]},
    ]
    guidance = {"frame": "orbit", "max_rate_deg_s": 2, "max_accel_deg_s2": 0.5, "slews": slews}
    result = fly(duration_s=380, guidance=guidance)
    r, q = result.log.vector("r"), turn(result.log.vector("q"))
    assert np.degrees(np.linalg.norm(np.diff(result.log.vector("wref"), axis=0), axis=1)).max() < 0.1 * 0.5 * 2
    assert degrees_between(q[399].apply([0, 0, 1]), -r[399]) == pytest.approx(30, abs=0.003)
    assert degrees_between(q[1299].apply([1, 0, 1]), ground_in_gcrf(129.9, 8, 35, 1500) - r[1299]) < 3e-5
    sun = -erfa.DAU * erfa.epv00(2461120.0, (249.9 + 69.184) / 86400)[0]["p"]
    assert degrees_between(q[2499].apply([0, 0, -1]), sun - r[2499]) < 1e-5
    assert degrees_between(q[-1].apply([0, 0, 1]), -r[-1]) < 1e-5


def test_with_no_slews_the_start_is_held_in_the_orbit_frame_from_the_first_tick():
    result = fly(vehicle={"inertia_kgm2": [0.1, 0.12, 0.05], "initial_rpy_deg": [20, 0, 0]}, duration_s=600)
    off_nadir = degrees_between(turn(result.log.vector("q")).apply([0, 0, 1]), -result.log.vector("r"))
    assert np.abs(off_nadir - 20).max() < 4e-5


def test_the_gravity_gradient_is_fed_forward():
    def error(feedforward):
        return error_deg(
            fly(
                duration_s=400,
                vehicle={"inertia_kgm2": [0.1, 0.12, 0.05], "initial_rpy_deg": [0, 45, 0]},
                control={"bandwidth_rad_s": 0.05, "gravity_feedforward": feedforward},
            )
        )[-1]

    steady = math.degrees(1.5 * 1.107e-3**2 * (0.1 - 0.05) / (0.12 * 0.05**2))
    assert error(False) == pytest.approx(steady, rel=0.03) and error(True) < steady / 100


@pytest.mark.parametrize("name", ["agile-nadir", "imaging-pass"])
def test_the_agile_built_ins_keep_their_targets(name):
    scenario = load_scenario(name)
    summary = simulate(scenario).summary

    assert summary["status"] == "pass" and summary["peak_error_deg"] < 0.005


@pytest.mark.parametrize("profile", ["smooth", "fastest"])
def test_a_slew_to_where_the_vehicle_already_points_takes_no_time(profile):
    guidance = {"frame": "orbit", "profile": profile, "slews": [{"at_s": 0, "to_rpy_deg": [0, 0, 0]}]}
    summary = fly(guidance=guidance, orbit={"altitude_km": 500, "inclination_deg": 97.4}, duration_s=10).summary
    assert summary["slews"][0]["arrive_s"] == 0 and summary["peak_error_deg"] < 1e-5
