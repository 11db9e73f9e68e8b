"""Plans on gimbals that lag, accelerate slowly, wind up and stick. The large samples are benchmarks."""

import numpy as np
import pytest

from gyrostat.flight.steering import Cluster
from support.flying import error_deg, fly, kinds
from support.gimballed import flown, imaging_rounds, real_gimbals, stretch, sweep_deg, with_a_stuck_gimbal


def least_sigma(result):
    return np.linalg.svd(Cluster.roof().jacobian(result.log.vector("gimbal")), compute_uv=False)[:, -1]


def test_smooth_slews_are_followed_closely_on_random_vehicles():
    vehicles = [real_gimbals(seed) for seed in range(8)]
    results = [flown(vehicle) for vehicle in vehicles]
    peaks = [result.summary["peak_error_deg"] for result in results]
    assert np.median(peaks) < 0.01 and max(peaks) < 0.1
    assert max(map(stretch, vehicles, results)) <= 1.25


def test_a_repeating_mission_winds_no_gimbal_up():
    result = flown(imaging_rounds(6))
    assert sweep_deg(result) < 360
    assert result.summary["peak_error_deg"] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_stuck_gimbal_costs_less_than_with_dde(seed):
    vehicle = with_a_stuck_gimbal(real_gimbals(seed))
    result = flown(vehicle)
    assert "gimbal_stuck" in kinds(result)
    assert result.summary["peak_error_deg"] < flown(vehicle, steering__law="dde").summary["peak_error_deg"]


def test_gravity_on_a_bearing_is_forecast():
    changes = {"sensors__model": "ideal", "air_bearing__cm_offset_m": [2e-5, 0, -1e-4], "duration_s": 45}
    result = fly("air-bearing-cmg", steering__law="planned", **changes)
    assert np.ptp(result.log.vector("h")[(result["t"] > 26) & (result["t"] < 40)], axis=0).max() > 0.03
    assert kinds(result) == ["armed"] and result.summary["peak_error_deg"] < 0.02


def test_ground_targets_are_forecast():
    """The gimbals stay on a plan that was made up to half a minute before, with no correction."""
    result = fly("imaging-pass", duration_s=130)
    assert kinds(result) == ["armed"]
    assert np.abs(result.log.vector("planned") - result.log.vector("gimbal"))[result["t"] > 1].max() < 0.02


def test_a_roof_does_not_rest_at_a_singularity():
    result = fly(
        "agile-roof", steering__law="planned", cmg__initial_deg=[-30, -140, 150, 40], guidance__slews=[], duration_s=30
    )
    sigma = least_sigma(result)
    assert sigma[0] < 1e-9 and sigma[-1] > 0.3
    assert error_deg(result).max() < 0.05


def test_a_roofs_fastest_slew_keeps_its_feedback():
    """The quickest path that is clean on paper starts where all four torque axes are parallel."""
    cmg = {"momentum_nms": 2132, "max_rate_rad_s": 1.319, "max_accel_rad_s2": 3.698, "servo_bandwidth_hz": 7.19}
    vehicle = {
        "rate_hz": 16,
        "duration_s": 30,
        "vehicle": {"inertia_kgm2": [30612, 36441, 35846]},
        "cmg": cmg | {"layout": "roof"},
        "sensors": {"model": "ideal"},
        "control": {"bandwidth_rad_s": 1.058},
        "guidance": {"profile": "fastest", "slews": [{"at_s": 18.5, "by_deg": 10.6, "about": [0.32, 0.51, -1.49]}]},
        "steering": {"law": "planned"},
    }
    result = flown(vehicle)
    assert result.summary["peak_error_deg"] < 0.02 and least_sigma(result)[-1] > 0.3
