import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.flight.estimation.in_orbit import triad
from gyrostat.native import rotation
from gyrostat.tools import load_scenario
from gyrostat.tools.run.replay import replay_log
from support.consistency import ACTUATORS, errors_in_sigmas, fast_slews, sun_and_field

ECLIPSE_DEG, SUNLIGHT_DEG = 150, 0  # true anomalies of the built-in's orbit


@pytest.mark.parametrize("actuators", ACTUATORS)
@pytest.mark.parametrize("rate_hz", [1, 3, 8, 25, 100])
def test_errors_agree_with_sigma_through_fast_slews(rate_hz, actuators):
    results = [fast_slews(rate_hz, actuators, seed) for seed in range(3)]
    errors = np.concatenate([errors_in_sigmas(result) for result in results])
    assert all(result.summary["completed"] for result in results)
    assert 0.7 < np.sqrt(np.mean(errors**2)) < 1.3 and np.abs(errors).max() < 5


def test_triad_agrees_with_scipy():
    random = np.random.default_rng(0)
    for vectors in [*random.normal(size=(20, 4, 3)), np.array([[0, 0, 1.0], [1, 0, 0], [0, 0, -1], [0, 1, 0]])]:
        expected, _ = Rotation.align_vectors(vectors[2:], vectors[:2], [np.inf, 1])
        assert rotation.angle_between(triad(*vectors), expected.as_quat(scalar_first=True)) < 1e-7


def test_the_sun_and_the_field_hold_nadir_through_eclipse():
    results = [sun_and_field(seed) for seed in range(2)]
    errors = np.concatenate([errors_in_sigmas(result) for result in results])
    assert 0.7 < np.sqrt(np.nanmean(errors**2)) < 1.3 and np.nanmax(np.abs(errors)) < 5
    for result in results:
        holding = result["t"] > result.summary["slews"][0]["arrive_s"] + 60
        assert result.summary["fault"] is None and result["eclipse"][holding].any()
        assert np.degrees(result["error"][holding].max()) < 5


@pytest.mark.parametrize("seed", range(3))
def test_the_field_alone_finds_the_attitude_and_nothing_is_claimed_before(seed):
    result = sun_and_field(seed, 0.15, **{"orbit.anomaly_deg": ECLIPSE_DEG})
    assert result["eclipse"].all() and not result["est_valid"][0] and result["est_valid"][-1]
    assert np.nanmax(np.abs(errors_in_sigmas(result))) < 5
    assert not replay_log(result.log).differences


def test_a_large_magnetometer_offset_is_learnt():
    sensors = {"model": "sun-magnetometer", "magnetometer": {"bias_ut": [1.5, -1, 0.8]}}
    result = sun_and_field(0, 0.25, sensors=sensors, **{"orbit.anomaly_deg": SUNLIGHT_DEG})
    errors = np.degrees(rotation.angle_between(result.log.vector("q"), result.log.vector("qest")))
    assert errors[:40].max() > 1 and errors[-400:].max() < 0.1


def test_the_sun_alone_is_refused():
    with pytest.raises(ValueError, match=r'estimator\.kalman\.use: .* add "field"'):
        load_scenario("cubesat-nadir", {"estimator.kalman.use": ["sun"]})
