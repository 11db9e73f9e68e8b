"""The low-pass filter inside the gyro."""

import numpy as np
import pytest
from scipy import signal

from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from support.blindness import share_inside_3_sigma

QUIET = {"noise_deg_rth": 0, "bias_sigma_deg_s": 0, "drift_deg_h": 0}
HUB = {
    "duration_s": 6,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [10, 10, 10]},
    "wheels": {"max_momentum_nms": 4, "max_torque_nm": 0.2, "max_speed_rpm": 6000, "coulomb_friction_nm": 0},
    "sensors": {"model": "star-tracker", "gyro": QUIET},
}
RINGING = {
    "flexible": {"measured_with": "clamped-hub", "mode": [{"frequency_hz": 8.5, "coupling_sqrt_kgm2": [0, 0, 1.5]}]}
}


def ring(rate_hz, **keys):
    """One pulse of torque, and then the free ringing."""
    scenario = load_scenario(HUB | RINGING, {"rate_hz": rate_hz, "wheels.lag_s": 0, "control.law": "off", **keys})
    with Simulator(scenario) as vehicle:
        for tick in range(scenario.ticks - 1):
            vehicle.step(commands=[0, 0, 0.1 * (tick < rate_hz / 10), 0][: scenario.units])
        return vehicle.result().log


def test_it_filters_what_happens_between_the_ticks():
    fine, log = ring(1000), ring(10, **{"sensors.gyro.bandwidth_hz": 2})
    _, filtered, _ = signal.lsim(([1], [1 / (2 * np.pi * 2), 1]), fine["w_z"], fine["t"])
    expected = filtered[::100][20 : len(log)]
    assert np.abs(log["gyro_z"][20:] - expected).max() < 0.05 * np.std(expected)
    assert np.std(expected) < 0.3 * np.std(log["w_z"][20:])


def test_the_margins_count_it_and_the_flight_agrees():
    def scenario(gain=1.0, **keys):
        nudged = {"duration_s": 40, "vehicle.initial_rate_deg_s": [0, 0, 1e-4], "sensors.tracker.rate_hz": 0.01}
        quiet = {"sensors.tracker.cross_noise_arcsec": 0, "sensors.tracker.roll_noise_arcsec": 0}
        loop = {"control.bandwidth_rad_s": 2, "wheels.tachometer_noise_rpm": 0}
        return load_scenario(HUB, nudged | quiet | loop | {"truth.vehicle.inertia_kgm2": [10 / gain] * 3, **keys})

    filtered = {"sensors.gyro.bandwidth_hz": 1}
    before, after = find_margins(Loop(scenario())), find_margins(Loop(scenario(**filtered)))
    assert after.phase_deg < before.phase_deg - 10
    for share in (0.9, 1.1):
        rates = np.abs(simulate(scenario(share * 10 ** (after.gain_db / 20), **filtered)).log["w_z"])
        assert (rates[-50:].max() > rates[0]) == (share > 1)


def test_the_filter_allows_for_the_lag():
    result = simulate(load_scenario("agile-pyramid", {"sensors.gyro.bandwidth_hz": 10, "duration_s": 40}))
    assert share_inside_3_sigma(result.log) > 0.98 and len(result.log.events) == 1


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({}, True),
        ({"sensors.gyro.bandwidth_hz": 3}, False),
        ({"rate_hz": 20}, False),
        ({"rate_hz": 20, "sensors.gyro.rate_hz": 10}, True),
    ],
)
def test_check_warns_of_a_mode_that_aliases(keys, warns):
    found = [warning for warning in check_scenario(load_scenario(HUB | RINGING, keys)).warnings if "alias" in warning]
    assert len(found) == warns
    assert all("9.66 Hz" in each and "0.34 Hz" in each and "rate_hz = 20 or" in each for each in found)
    assert all("bandwidth_hz = 3 " in each for each in found)
