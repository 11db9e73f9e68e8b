"""The gyro as the witness: stray fields, lasting accelerations, clipping and a large bias."""

import numpy as np
import pytest

from gyrostat.flight.estimation.mems import DOUBTS
from support.disturbances import FAMILIES, disturbed_case, judge, vqf_worst_deg
from support.imu import ACCEL, GYRO, MAG, UP, after, record, still, swinging, tumbling
from support.journeys import JOURNEYS, journey, rms_errors_deg

TILT, HEADING = slice(0, 2), slice(2, 3)


def blamed(estimates):
    return {sensor for bit, (sensor, _) in DOUBTS.items() if (estimates["doubts"] & bit).any()}


@pytest.mark.parametrize("seed", range(4 * len(FAMILIES)))
def test_a_sample_of_disturbances(seed):
    case = disturbed_case(seed)
    worst_deg, overconfident_s = judge(case)
    assert worst_deg <= 2 * vqf_worst_deg(case.trial) + 2 and overconfident_s == 0, case.description


def test_a_magnet_beside_a_still_imu_after_a_full_turn():
    trial = record(lambda t: (0 * t, 0 * t, 36 * np.clip(t - 4, 0, 10)), 100, 10)
    trial.samples[300:500, MAG] = (14, -11, -38)
    trial.samples[:, MAG] += np.random.default_rng(0).normal(0, 0.3, (1000, 3))
    estimates = trial.estimate()
    assert trial.worst_deg(estimates, 14, HEADING) < 0.25
    assert blamed(estimates) == {"magnetometer"}
    assert not estimates["settled"][310:500].any() and estimates["settled"][-1]
    assert estimates["sigma"][400, 2] > 3 * estimates["sigma"][290, 2]


def test_a_car_that_speeds_up_brakes_and_takes_bends():
    def yaw_deg(t):
        return 40 * np.sin(0.17 * np.maximum(t - 8, 0)) ** 4

    trial = record(lambda t: (0 * t, 0 * t, yaw_deg(t)), 160, 20, magnetometer=False)
    speed = 14 * np.sin(0.13 * np.maximum(trial.t - 8, 0)) ** 2
    trial.samples[:, 3] += np.gradient(speed, trial.t)
    trial.samples[:, 4] += speed * np.gradient(np.radians(yaw_deg(trial.t)), trial.t)
    estimates = trial.estimate()
    assert trial.worst_deg(estimates, 0, HEADING) < 0.4 and trial.worst_deg(estimates, 0, TILT) < 0.6
    assert np.degrees(np.abs(estimates["bias"][100:] - trial.gyro_bias)).max() < 0.006
    assert "accelerometer" in blamed(estimates)


@pytest.mark.parametrize("from_rest", [True, False])
@pytest.mark.parametrize("kind", JOURNEYS)
def test_a_journey_invents_no_bias(kind, from_rest):
    trial = journey(kind, 0, from_rest, duration_s=100)
    estimates = trial.estimate()
    ours, theirs = rms_errors_deg(trial, estimates)
    assert ours < (1 if from_rest else 2) * theirs + 1
    assert np.degrees(np.abs(estimates["bias"][-1] - trial.gyro_bias)).max() < (0.3 if from_rest else 1)


def test_the_tilt_is_held_through_a_push_and_trusted_again_afterwards():
    trial = record(swinging, 70, 50)
    trial.samples[1000:2500, ACCEL] += trial.truth[1000:2500].inv().apply([1.5, 0, 0])
    estimates = trial.estimate()
    assert trial.worst_deg(estimates, 5, TILT) < 2  # the force leans by 8.7°
    assert blamed(estimates) == {"accelerometer"}
    assert not estimates["settled"][1200:2500].any() and estimates["settled"][-1]


@pytest.mark.parametrize("keys", [{}, {"gyro_range_deg_s": 245}])
def test_after_clipping_the_tilt_is_found_again_within_seconds(keys):
    trial = record(lambda t: (420 * np.clip(t - 10, 0, 0.3), 0 * t, 0 * t), 25, 50, magnetometer=False)
    trial.samples[:, GYRO] = trial.samples[:, GYRO].clip(max=np.radians(250))
    estimates = trial.estimate(**keys)
    assert blamed(estimates) == {"gyro"} and not estimates["settled"][505:600].any() and estimates["settled"][-1]
    assert trial.worst_deg(estimates, 10, TILT) > 15 and trial.worst_deg(estimates, 14, TILT) < 1.5


@pytest.mark.parametrize("magnetometer", [True, False])
def test_a_bias_far_beyond_the_setting_is_found_at_rest(magnetometer):
    trial, extra = record(still, 20, 50, magnetometer=magnetometer), np.radians([7, -4, 5])
    trial.samples[:, GYRO] += extra
    estimates = trial.estimate()
    assert np.degrees(np.abs(estimates["bias"][-1] - trial.gyro_bias - extra)).max() < 0.0025
    assert trial.worst_deg(estimates, 3, TILT) < 0.3 and estimates["settled"][-1]


def test_a_start_in_a_banked_turn_is_not_taken_for_bias():
    trial = record(lambda t: (-35 + 0 * t, 0 * t, 12 * t), 6, 50, magnetometer=False)
    trial.samples[:, ACCEL] += UP / np.cos(np.radians(35)) - trial.truth.inv().apply(UP)
    assert np.degrees(np.abs(trial.estimate()["bias"])).max() <= 5


def test_sigma_allows_for_an_opening_rest_that_was_a_turn():
    trial = record(lambda t: (0 * t, 0 * t, 0.8 * np.minimum(t, 3) + 20 * np.clip(t - 3, 0, 99)), 40, 50, 0, False)
    estimates = trial.estimate()
    assert 10 < abs(trial.errors_deg(estimates["q"])[-1, 2]) < 5 * np.degrees(estimates["sigma"][-1, 2])


@pytest.mark.parametrize("seed", [70248, 70333, 70723, 71378, 71403, 72023, 72898])
def test_sigma_covers_a_start_in_a_slow_swing_with_no_magnetometer(seed):
    worst_deg, overconfident_s = judge(disturbed_case(seed))
    assert worst_deg > 10 and overconfident_s == 0


def test_a_long_rest_clears_the_doubt_about_the_opening():
    trial = record(still, 60, 50, magnetometer=False)
    trial.samples[:, GYRO] += np.radians([0, 0, 1])
    assert np.degrees(trial.estimate()["sigma"][-1]).max() < 0.1


@pytest.mark.parametrize("bearing_deg", [0, 45, 135, 180, 300])
def test_the_field_shows_that_a_force_which_leans_but_grows_no_stronger_is_an_acceleration(bearing_deg):
    trial = record(still, 60, 50)
    lean, bearing = np.radians(25) * np.sin(np.pi * np.clip(trial.t - 15, 0, 30) / 30) ** 2, np.radians(bearing_deg)
    force = UP[2] * np.column_stack([np.sin(lean) * np.sin(bearing), np.sin(lean) * np.cos(bearing), np.cos(lean)])
    trial.samples[:, ACCEL] += trial.truth.inv().apply(force - UP)
    estimates = trial.estimate()
    assert trial.worst_deg(estimates, 5) < 2 and "gyro" not in blamed(estimates)


@pytest.mark.parametrize("seed", [70144, 70254])
def test_a_flick_is_one_sample_late_and_sigma_shows_it(seed):
    case = disturbed_case(seed)
    estimates = case.trial.estimate(**case.keys)
    errors = np.linalg.norm(case.trial.errors_deg(estimates["q"]), axis=1)
    (late,) = np.flatnonzero((errors > 2 * vqf_worst_deg(case.trial) + 2) & (case.trial.t > 5))
    assert errors[late] < 2 * np.degrees(estimates["sigma"][late]).max()


@pytest.mark.parametrize("rate_hz", [0.1, 0.3, 1, 1.9])
def test_slow_samples_keep_the_attitude(rate_hz):
    def motion(t):  # up to 6° from one sample to the next
        k = t * rate_hz
        return 100 * np.sin(0.04 * k), 50 * np.sin(0.05 * k + 1), 3 * k

    trial = record(motion, 300 / rate_hz, 20 * rate_hz).keep(slice(None, None, 20))
    estimates = trial.estimate()
    assert estimates["valid"].all() and trial.worst_deg(estimates, 20 / rate_hz) < 1


def test_a_start_in_the_hand_is_not_taken_for_a_vehicle():
    trial = record(lambda t: (25 * np.sin(2.1 * t), 20 * np.sin(1.7 * t + 1), 40 * np.sin(0.9 * t)), 40, 50)
    trial.samples[:, ACCEL] += trial.truth.inv().apply(np.cos(np.outer(trial.t, [2.3, 3.1, 2.7])))
    trial.samples[:, GYRO] += np.radians([1, -0.8, 0.7])
    assert trial.worst_deg(trial.estimate(), 20) < 1


def test_a_false_rate_that_was_taken_for_bias_is_forgotten_at_rest():
    trial = record(still, 110, 20)
    trial.samples[400:1200, 1] += np.radians(17)
    estimates = trial.estimate()
    assert np.degrees(np.abs(estimates["bias"])).max() <= 20.5
    assert trial.worst_deg(estimates, 85, TILT) < 0.2 and np.degrees(np.abs(estimates["bias"][-1])).max() < 0.25


def test_a_steady_spin_is_not_taken_for_bias_though_the_accelerometer_reads_low():
    trial = record(lambda t: (0 * t, 0 * t, 12 * t), 30, 50, magnetometer=False)
    trial.samples[:, ACCEL] *= 0.96
    trial.samples[:, 0] += np.radians(1.6)
    assert trial.worst_deg(trial.estimate(), 0, HEADING) < 1  # of 360°


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("stated_deg_s", [0.5, 4, 8, 20])
@pytest.mark.parametrize("rate_hz", [5, 10, 100])
def test_a_large_bias_is_found_at_rest_whatever_the_setting(rate_hz, stated_deg_s, noisy):
    trial, bias = record(lambda t: (0 * t, 0 * t, 0 * t), 10, rate_hz, magnetometer=False), np.radians([7, -7, 7])
    if not noisy:
        trial.samples[:, GYRO], trial.samples[:, ACCEL] = trial.gyro_bias, UP
    trial.samples[:, GYRO] += bias
    estimates = trial.estimate(gyro_bias_deg_s=stated_deg_s)
    assert np.degrees(np.abs(estimates["bias"][-1] - trial.gyro_bias - bias)).max() < 0.006
    assert trial.worst_deg(estimates, 5) < 0.5 and estimates["settled"][-1]


@pytest.mark.parametrize("motion", [swinging, tumbling])
def test_a_stated_large_bias_is_learned_in_motion(motion):
    trial = record(motion, 40, 50)
    trial.samples[:, GYRO] += np.radians([7, -7, 7])
    assert trial.worst_deg(trial.estimate(gyro_bias_deg_s=8), 30) < 0.4


@pytest.mark.parametrize("peak_deg_s", [125, 252, 500])
def test_a_smooth_peak_at_a_usual_range_is_not_taken_for_clipping(peak_deg_s):
    trial = record(after(5, lambda t: (0 * t, 0 * t, peak_deg_s * (1 - np.cos(t)))), 20)
    assert not blamed(trial.estimate())
