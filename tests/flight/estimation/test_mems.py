"""Accuracy and timing of the MEMS estimator, against made-up motions."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.imu import (
    ACCEL,
    GYRO,
    MAG,
    after,
    deliver,
    new_estimator,
    record,
    slow_turn,
    still,
    swinging,
    tumbling,
)

TILT, HEADING = slice(0, 2), slice(2, 3)


def yaw_deg(q):
    return Rotation.from_quat(np.array(list(q)), scalar_first=True).as_euler("xyz", degrees=True)[2]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("motion", [still, swinging])
def test_cold_start_is_valid_at_once_and_settles_in_east_north_up(motion, seed):
    trial = record(motion, 15, seed=seed)
    estimates = trial.estimate()
    assert estimates["valid"].all()
    assert not estimates["settled"][:50].any() and estimates["settled"][400:].all()
    assert trial.worst_deg(estimates, 0) < 1.5
    assert trial.worst_deg(estimates, 4) < 0.45
    assert np.degrees(np.abs(estimates["bias"][-1] - trial.gyro_bias)).max() < 0.006


def test_sigma_matches_the_errors():
    scores = []
    for seed in range(20):
        trial = record(swinging, 10, seed=seed)
        estimates = trial.estimate()
        scores.append((np.radians(trial.errors_deg(estimates["q"])) / estimates["sigma"])[300::100])
    assert np.sqrt(np.mean(np.square(scores), axis=(0, 1))) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize(("rate_hz", "jitter"), [(20, 0), (50, 0.8), (285, 0.3), (2000, 0)])
def test_any_rate_and_uneven_steps(rate_hz, jitter):
    trial = record(tumbling, 15, rate_hz, jitter=jitter)
    assert trial.worst_deg(trial.estimate(), 8) < 0.5 + 30 / rate_hz


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_the_field_may_be_in_any_unit(scale):
    trial = record(tumbling, 10)
    expected = trial.estimate()["q"]
    trial.samples[:, MAG] *= scale
    assert trial.estimate()["q"] == pytest.approx(expected, abs=1e-9)


def test_upside_down_start():
    trial = record(lambda t: (180 + 0 * t, 0 * t, -90 + 0 * t), 6)
    assert trial.worst_deg(trial.estimate(), 3) < 0.5


def test_a_large_bias_is_learned_in_motion():
    trial = record(tumbling, 40)
    extra = np.radians([1.5, -1, 2])
    trial.samples[:, GYRO] += extra
    estimates = trial.estimate()
    assert np.degrees(estimates["bias"][-1]) == pytest.approx(np.degrees(trial.gyro_bias + extra), abs=0.06)
    assert trial.worst_deg(estimates, 25) < 0.5


def test_shaking_is_not_taken_for_tilt():
    trial = record(swinging, 40)
    shake = 5 * np.cos(np.outer(trial.t - 10, [2 * np.pi, 3 * np.pi, 4 * np.pi])) * (trial.t > 10)[:, None]
    trial.samples[:, ACCEL] += trial.truth.inv().apply(shake)
    assert trial.worst_deg(trial.estimate(), 5, TILT) < 0.25


@pytest.mark.parametrize("field_noise", [0, 0.7])
@pytest.mark.parametrize("motion", [slow_turn, after(20, slow_turn)])
def test_a_slow_steady_turn_is_not_taken_for_bias(motion, field_noise):
    trial = record(motion, 200)
    trial.samples[:, MAG] += np.random.default_rng(1).normal(0, field_noise, (len(trial.t), 3))
    estimates = trial.estimate()
    assert np.degrees(estimates["w"][-5000:, 2].mean()) == pytest.approx(0.1, abs=0.005)
    assert trial.worst_deg(estimates, 10) < 0.6


def test_nor_is_it_once_a_slew_ends_it():
    trial = record(lambda t: (0 * t, 0 * t, 0.1 * t + np.maximum(t - 30, 0) ** 2), 33)
    assert np.degrees(trial.estimate()["bias"][-1, 2] - trial.gyro_bias[2]) == pytest.approx(0, abs=0.01)


def test_rest_is_found_with_a_gyro_noisier_than_stated():
    trial = record(still, 30, magnetometer=False)
    trial.samples[:, GYRO] += np.radians(np.random.default_rng(2).normal((0, 0, 0.4), 0.5, (3000, 3)))
    assert np.degrees(trial.estimate()["bias"][-1, 2] - trial.gyro_bias[2]) == pytest.approx(0.4, abs=0.03)


def test_without_a_magnetometer_yaw_starts_at_zero_and_rest_gives_the_bias():
    trial = record(still, 60, magnetometer=False)
    estimates = trial.estimate()
    assert yaw_deg(estimates["q"][0]) == pytest.approx(0, abs=1e-9)
    assert yaw_deg(estimates["q"][-1]) == pytest.approx(0, abs=0.15)
    assert trial.worst_deg(estimates, 0, HEADING) > 100
    assert estimates["settled"][400:].all()


def test_without_a_magnetometer_a_slow_turn_after_rest_is_followed():
    trial = record(after(20, slow_turn), 80, magnetometer=False)
    assert trial.worst_deg(trial.estimate(), 0) < 0.3  # of a turn of 5.9°


def test_without_a_magnetometer_a_swing_in_yaw_is_not_taken_for_bias():
    trial = record(lambda t: (0 * t, 0 * t, 2 * np.sin(0.6 * t)), 30, magnetometer=False)
    assert abs(np.degrees(trial.estimate()["bias"][-1, 2] - trial.gyro_bias[2])) < 0.2  # the swing starts at 1.2°/s


def test_the_magnetometer_can_be_switched_off():
    with_field, without = record(still, 2), record(still, 2, magnetometer=False)
    assert (with_field.estimate(use_magnetometer=False) == without.estimate()).all()


def test_a_known_delay_is_predicted_over():
    trial = record(lambda t: (0 * t, 0 * t, 50 * t), 10)
    lead = trial.errors_deg(trial.estimate(delay_s=0.02)["q"]) - trial.errors_deg(trial.estimate()["q"])
    assert lead[-1, 2] == pytest.approx(50 * 0.02, abs=0.01)


def test_ticks_give_what_a_batch_gives_and_ignore_repeated_samples():
    trial = record(tumbling, 6)
    expected = trial.estimate()
    estimator, frames = new_estimator()
    for stamp_ns, row, wanted in zip(np.rint(trial.t * 1e9).astype(int), trial.samples, expected, strict=True):
        deliver(frames, [stamp_ns] * 3, row)
        estimator.update(stamp_ns)
        estimator.update(stamp_ns)
        assert list(frames.estimate.q) == wanted["q"].tolist()


def test_late_samples_are_used_at_their_own_time():
    trial = record(lambda t: (10 + 0 * t, 0 * t, 20 * t), 20)
    estimator, frames = new_estimator()
    estimates = np.tile([1.0, 0, 0, 0], (len(trial.t), 1))
    for tick in range(20, len(trial.t)):
        rows = (tick - 3, tick - 8, (tick - 10) // 5 * 5)
        row = [trial.samples[row, sensor] for row, sensor in zip(rows, (GYRO, ACCEL, MAG), strict=True)]
        deliver(frames, [row * 10**7 for row in rows], row)
        estimator.update(tick * 10**7)
        estimates[tick] = list(frames.estimate.q)
    assert trial.worst_deg({"q": estimates}, 8) < 0.25  # the delays are worth 0.6° to 2.8°


@pytest.mark.parametrize("magnetometer", [True, False])
def test_set_heading_holds_for_good(magnetometer):
    trial = record(still, 60, magnetometer=magnetometer)
    stamps_ns = np.rint(trial.t * 1e9)
    estimator, frames = new_estimator()
    estimator.run(stamps_ns[:500], trial.samples[:500])
    estimator.set_heading(np.radians(-30))
    assert yaw_deg(frames.estimate.q) == pytest.approx(-30, abs=1e-9)
    assert yaw_deg(estimator.run(stamps_ns[500:], trial.samples[500:])["q"][-1]) == pytest.approx(-30, abs=0.2)


def test_set_heading_before_the_first_sample_and_before_north_is_found():
    trial = record(still, 20)
    trial.samples[:600, MAG] = np.nan
    estimator, _ = new_estimator()
    estimator.set_heading(np.radians(25))
    estimates = estimator.run(np.rint(trial.t * 1e9), trial.samples)
    assert yaw_deg(estimates["q"][0]) == pytest.approx(25, abs=1e-9)
    assert yaw_deg(estimates["q"][-1]) == pytest.approx(25, abs=1)


def test_a_batch_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="shape"):
        new_estimator()[0].run([0, 1], np.zeros((2, 6)))
