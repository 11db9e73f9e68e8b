"""The MEMS estimator with bad samples, gaps and disturbed fields."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from support.imu import ACCEL, FIELD, GYRO, MAG, after, deliver, new_estimator, record, still, swinging, tumbling

TILT = slice(0, 2)


def fastest_correction_deg_s(trial, estimates):
    errors = Rotation.from_rotvec(trial.errors_deg(estimates["q"]), degrees=True)
    steps = np.degrees((errors[1:] * errors[:-1].inv()).magnitude()) / np.diff(trial.t)
    return steps[estimates["settled"][1:] == 1].max()


@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e300, 60, -12, 0])
@pytest.mark.parametrize("column", [0, 5, 7, GYRO, ACCEL, MAG], ids=str)
def test_one_bad_sample_changes_next_to_nothing(column, value):
    trial = record(swinging, 8)
    clean = trial.errors_deg(trial.estimate()["q"])
    for row in (0, 1, 2, 50, 500):
        spoiled = trial.keep(np.arange(len(trial.t)))
        spoiled.samples[row, column] = value
        estimates = spoiled.estimate()
        assert np.abs(trial.errors_deg(estimates["q"]) - clean)[400:].max() < 0.05, row
        assert np.degrees(np.abs(estimates["w"][3:])).max() < 5, row
        assert estimates["settled"][400:].all(), row


def test_a_real_jump_in_rate_is_kept():
    trial = record(lambda t: (0 * t, 0 * t, 200 * np.clip(t - 5, 0, 0.5)), 8, magnetometer=False)
    assert trial.worst_deg(trial.estimate(), 5.6) < 0.2


@given(st.lists(st.tuples(st.integers(0, 299), st.integers(0, 8), st.floats()), max_size=30))
def test_the_estimate_is_always_a_finite_rotation(damage):
    trial = record(tumbling, 3)
    for row, column, value in damage:
        trial.samples[row : row + 3, column] = value
    estimates = trial.estimate()
    assert all(np.isfinite(estimates[key]).all() for key in ("w", "bias", "sigma"))
    assert np.linalg.norm(estimates["q"], axis=1) == pytest.approx(1)


@pytest.mark.parametrize("stamp_ns", [-(2**63), 2**63 - 1, 4_900_000_000, 0])
def test_one_wrong_stamp_changes_next_to_nothing(stamp_ns):
    trial = record(lambda t: (0 * t, 0 * t, 10 * t), 6)
    estimator, frames = new_estimator()
    for tick, row in enumerate(trial.samples):
        deliver(frames, [stamp_ns if tick == 500 else tick * 10**7] * 3, row)
        estimator.update(tick * 10**7)
    assert list(frames.estimate.q) == pytest.approx(trial.estimate()["q"][-1], abs=2e-4)


def test_missed_ticks():
    trial = record(tumbling, 30)
    trial = trial.keep((np.random.default_rng(0).uniform(size=3000) > 0.2) & (np.arange(3000) % 500 < 490))
    assert trial.worst_deg(trial.estimate(), 10) < 0.4


def test_a_silent_gyro_ends_validity_and_the_attitude_is_found_afresh():
    trial = record(tumbling, 40)
    trial.samples[1000:1500] = np.nan
    estimates = trial.estimate()
    assert estimates["valid"][:1040].all() and estimates["valid"][1502:].all()
    assert not estimates["valid"][1060:1500].any() and not estimates["settled"][1060:1540].any()
    assert estimates["settled"][-1]
    assert trial.worst_deg(estimates, 22) < 0.4


def test_the_gyro_carries_on_without_the_other_sensors():
    trial = record(swinging, 50)
    trial.samples[2000:4000, 3:] = np.nan
    estimates = trial.estimate()
    assert estimates["valid"].all() and trial.worst_deg(estimates, 5) < 0.4


def test_no_estimate_until_gravity_is_seen():
    trial = record(still, 1)
    trial.samples[:30, ACCEL] = 0
    assert trial.estimate()["valid"].argmax() in (30, 31)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_turn_that_the_gyro_missed_is_made_good_without_a_jump(axis):
    trial = record(lambda t: (0 * t, 0 * t, 0 * t), 90)
    trial.samples[1000:1010, axis] += np.radians(200)
    estimates = trial.estimate()
    assert trial.worst_deg(estimates, 10) > 15
    assert trial.worst_deg(estimates, 50) < 0.25
    later = slice(1020, None)
    assert fastest_correction_deg_s(trial.keep(later), estimates[later]) < 5


@pytest.mark.parametrize("axis", [0, 2])
def test_a_jump_in_bias_is_learned(axis):
    trial = record(swinging, 120)
    trial.samples[2000:, axis] += np.radians(1)
    assert trial.worst_deg(trial.estimate(), 80) < 0.3


@pytest.mark.parametrize("stray", [(30, 0, 10), (8, 8, 0), (-3, 0, 4)])
def test_a_passing_magnet_leaves_the_tilt_alone_and_barely_moves_the_heading(stray):
    trial = record(swinging, 60)
    clean = trial.errors_deg(trial.estimate()["q"])
    trial.samples[2000:3500, MAG] += trial.truth[2000:3500].inv().apply(stray)
    change = np.abs(trial.errors_deg(trial.estimate()["q"]) - clean)
    assert change[:, TILT].max() < 0.0006
    assert change[:, 2].max() < 0.1  # the field itself turns by 7° to 50°


def test_a_start_beside_a_magnet_is_forgotten_without_a_jump_once_the_body_turns():
    trial = record(after(30, tumbling), 70)
    trial.samples[:500, MAG] += trial.truth[:500].inv().apply([15, 0, 30])
    estimates = trial.estimate()
    assert abs(trial.errors_deg(estimates["q"])[2900, 2]) > 25 and not estimates["settled"][700:2900].any()
    assert trial.worst_deg(estimates, 60) < 0.25 and estimates["settled"][-1]
    assert fastest_correction_deg_s(trial, estimates) < 20  # a fifth of the body's rate


def test_a_new_field_is_adopted_once_the_body_has_turned_in_it():
    trial = record(tumbling, 150)
    moved = trial.t > 60
    trial.samples[moved, MAG] = trial.truth[moved].inv().apply(Rotation.from_euler("z", 10, True).apply(FIELD / 2))
    heading = trial.errors_deg(trial.estimate()["q"])[:, 2]
    assert heading[7500] == pytest.approx(0, abs=1.5)
    assert heading[-1] == pytest.approx(-10, abs=1)


def test_a_magnet_that_turns_with_the_body_is_never_adopted():
    trial = record(lambda t: (0 * t, 0 * t, 10 * t), 90)
    trial.samples[3500:, MAG] += (400, 0, 0)
    assert trial.worst_deg(trial.estimate(), 10) < 0.4


def test_a_stuck_magnetometer_does_not_hold_the_heading_back():
    trial = record(lambda t: (0 * t, 0 * t, 10 * np.maximum(t - 20, 0)), 60)
    trial.samples[2000:, MAG] = trial.samples[1999, MAG]
    assert trial.worst_deg(trial.estimate(), 5) < 0.6
