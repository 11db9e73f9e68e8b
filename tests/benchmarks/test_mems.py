"""The MEMS estimator beside VQF, and in closed loop over many seeds. docs/imu.md says how to get the recordings."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.spatial.transform import Rotation
from vqf import VQF

from gyrostat.tools.config.scenario.load import load_scenario
from gyrostat.tools.run.simulation import simulated_run
from support.disturbances import FAMILIES, disturbed_case, judge, vqf_worst_deg
from support.imu import ACCEL, GYRO, MAG, new_estimator, record, tumbling
from support.journeys import JOURNEYS, journey, rms_errors_deg
from support.sizes import TIMED, TINY, repeats, sized, some

PERIOD_S = 0.0035
DISTURBED_SEEDS = range(50_000, 50_000 + sized(500, 100, 5))
# As measured from rest, and moving from the start.
JOURNEY_ERRORS_DEG = {"car": (2.6, 7.1), "multicopter": (0.8, 7.4), "aeroplane": (1.3, 20.3), "walker": (1.5, 8.3)}


def broad_trials(folder):
    """Name, samples, true attitude, and whether each row is one of movement."""
    for path in sorted(folder.glob("*.mat")):
        trial = loadmat(path)
        samples = np.hstack([trial["imu_gyr"], trial["imu_acc"], trial["imu_mag"]]).astype(float)
        yield path.stem, samples, trial["opt_quat"], trial["movement"].ravel() != 0
    for path in sorted(folder.glob("*.csv.gz")):
        name, rows = path.name.removesuffix(".csv.gz"), np.genfromtxt(path, delimiter=",", skip_header=1)
        moving = np.zeros(len(rows), bool)
        for start, stop in json.loads((folder / "trials.json").read_text())[name]["movement_rows"]:
            moving[start:stop] = True
        yield name, rows[:, 1:10], rows[:, 10:14], moving


def total_and_inclination_deg(estimated, true):
    error = Rotation.from_quat(estimated, scalar_first=True) * Rotation.from_quat(true, scalar_first=True).inv()
    inclination = np.arccos(np.clip(error.apply([0, 0, 1])[:, 2], -1, 1))
    return np.degrees(np.sqrt(np.mean(np.square([error.magnitude(), inclination]), axis=1)))


def by_sensor(samples):
    return [np.ascontiguousarray(samples[:, sensor]) for sensor in (GYRO, ACCEL, MAG)]


@pytest.fixture
def broad(tmp_path):
    """The folder of recordings. A tiny run has one simulated trial in their format."""
    if TINY:
        trial = record(tumbling, 20, 1 / PERIOD_S)
        columns = dict(zip(("imu_gyr", "imu_acc", "imu_mag"), by_sensor(trial.samples), strict=True))
        truth = {"opt_quat": trial.truth.as_quat(scalar_first=True), "movement": trial.t > 5}
        savemat(tmp_path / "simulated.mat", columns | truth)
        return tmp_path
    return Path(os.environ.get("GYROSTAT_BROAD") or pytest.skip("set GYROSTAT_BROAD to a folder of BROAD recordings"))


def test_at_least_as_accurate_as_vqf_on_broad(broad):
    scores = []
    print("\nRMS error in degrees: total, inclination; then VQF's")
    for name, samples, true, moving in broad_trials(broad):
        scored = moving & np.isfinite(true).all(axis=1)
        ours = new_estimator()[0].run(np.arange(len(samples)) * round(PERIOD_S * 1e9), samples)["q"]
        theirs = VQF(PERIOD_S).updateBatch(*by_sensor(samples))["quat9D"]
        scores.append([total_and_inclination_deg(q[scored], true[scored]) for q in (ours, theirs)])
        print(f"{name:50}", *(f"{score:5.2f}" for score in np.ravel(scores[-1])))
    assert scores, "the folder holds no recordings"
    ours, theirs = np.mean(scores, axis=0)
    print(f"{'mean':50}", *(f"{score:5.2f}" for score in (*ours, *theirs)))
    assert np.isfinite(scores).all() if TINY else (ours <= 0.9 * theirs).all()


def test_disturbances():
    rows, misses = {family: [] for family in FAMILIES}, []
    for case in map(disturbed_case, DISTURBED_SEEDS):
        (ours, overconfident_s), theirs = judge(case), vqf_worst_deg(case.trial)
        rows[case.family].append((ours, theirs, ours > 2 * theirs + 2, overconfident_s > 0))
        if any(rows[case.family][-1][2:]):
            misses.append(case)
            print(f"\n{case.description}: {ours:.1f}°, VQF {theirs:.1f}°, overconfident for {overconfident_s:.2f} s")
            print(f"  limitation: {case.limitation}")
    print(
        "\nmedian of the worst error, ours and VQF's; cases over twice VQF's plus 2°; cases settled at over 5σ and 5°"
    )
    for family, scores in rows.items():
        print(f"{family:20}", np.median(scores, axis=0)[:2].round(1), np.sum(scores, axis=0)[2:].astype(int))
    assert not [case.description for case in misses if not case.limitation]
    assert len(misses) <= 3


@pytest.mark.parametrize("from_rest", some([True, False]))
def test_journeys(from_rest):
    print(f"\nfrom rest: {from_rest}. Mean RMS error, ours and VQF's; worst final bias error, °/s")
    for kind in JOURNEYS:
        scores = []
        for trial in (journey(kind, seed, from_rest) for seed in range(100, 100 + sized(20, 20))):
            estimates = trial.estimate()
            bias_error = np.degrees(np.abs(estimates["bias"][-1] - trial.gyro_bias)).max()
            scores.append([*rms_errors_deg(trial, estimates), bias_error])
        ours, theirs, _ = np.mean(scores, axis=0)
        print(f"{kind:12} {ours:5.1f}° {theirs:5.1f}° {np.max(scores, axis=0)[2]:5.2f}")
        assert ours <= 1.1 * theirs and (ours < 1.1 * JOURNEY_ERRORS_DEG[kind][not from_rest] or TINY)


@pytest.mark.timed
def test_a_sample_costs_under_twice_vqfs():
    """Each is handed one sample at a time from Python, and its quaternion is read back."""
    trial = record(tumbling, 50)
    arrays = list(zip(*by_sensor(trial.samples), strict=True))
    lists = [(k * 10**7, *(vector.tolist() for vector in row)) for k, row in enumerate(arrays)]

    def ours():
        estimator, frames = new_estimator()
        gyro, accel, mag, q = frames.readings.gyro, frames.readings.accel, frames.readings.mag, frames.estimate.q
        gyro.valid = accel.valid = mag.valid = 1
        for now_ns, gyro.value, accel.value, mag.value in lists:
            gyro.stamp_ns = accel.stamp_ns = mag.stamp_ns = now_ns
            estimator.update(now_ns)
            _ = q[0], q[1], q[2], q[3]

    def theirs():
        vqf = VQF(0.01)
        for gyro, accel, mag in arrays:
            vqf.update(gyro, accel, mag)
            vqf.getQuat9D()

    def microseconds(run):
        start = time.process_time()
        run()
        return (time.process_time() - start) / len(arrays) * 1e6

    ours_us, theirs_us = np.min([(microseconds(ours), microseconds(theirs)) for _ in repeats(30)], axis=0)
    print(f"\nper sample: {ours_us:.2f} µs, VQF {theirs_us:.2f} µs, ratio {ours_us / theirs_us:.2f}")
    assert ours_us <= 1.8 * theirs_us or not TIMED


def settled_errors_deg(name, seeds, *overrides):
    runs = (simulated_run(load_scenario(name, [f"seed={seed}", *overrides])) for seed in range(seeds))
    errors = np.array([run.fly(None)["settled_error_deg"] for run in runs])
    print(f"\n{name} {' '.join(overrides)}: {seeds} seeds, median {np.median(errors):.2f}°, worst {errors.max():.2f}°")
    return errors


@pytest.mark.parametrize(("name", "seeds"), [("air-bearing", sized(200)), ("air-bearing-cmg", sized(50))])
def test_closed_loop_from_a_cold_start(name, seeds):
    assert settled_errors_deg(name, seeds).max() < 0.5


def test_closed_loop_without_a_magnetometer():
    """Left alone, the turn-on bias would turn the bed by a median of 4° in the mission's minute."""
    errors = settled_errors_deg("air-bearing", sized(50, 20), "sensors.magnetometer=false")
    assert errors.max() < 1.85 and (np.median(errors) < sized(0.55, 0.7) or TINY)
