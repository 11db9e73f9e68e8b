"""Safe mode that turns to the Sun, and its recovery."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.replay import replay_log
from support import magnetic, sun_safe
from support.flying import kinds, rate_deg_s


@pytest.mark.parametrize("seed", [1, 2], ids=["thrusters", "wheels"])
def test_it_finds_the_sun_keeps_it_and_resumes(seed):
    result = simulate(sun_safe.lost_tracker(seed))
    assert sun_safe.worst_in_sunlight_deg(result) < 1.2
    assert "resumed" in kinds(result) and result.summary["status"] == "pass"


@pytest.mark.parametrize("seed", [8, 9], ids=["wheels", "thrusters"])
def test_it_needs_no_gyro_either(seed):
    scenario = sun_safe.lost_tracker(seed, lost_s=3000)
    scenario["fault"].append({"at_s": 30, "duration_s": 2900, "kind": "sensor_silent", "sensor": "gyro"})
    result = simulate(scenario)
    times, angles_deg, sunlit = sun_safe.off_the_sun_deg(result)
    assert angles_deg[sunlit & (times > 2000) & (times < 2900)].max() < 1 and "sensor_jump" not in kinds(result)
    assert result.summary["status"] == "pass" and not replay_log(result.log).differences


def outages(count, duration_s):
    faults = [
        {"at_s": 100 + 500 * k, "duration_s": 150, "kind": "sensor_silent", "sensor": "attitude"} for k in range(count)
    ]
    changes = {"fault": faults, "protection.attitude_timeout_s": 30, "protection.recover_after_s": 20}
    return simulate(load_scenario(sun_safe.lost_tracker(2), changes | {"duration_s": duration_s}))


def test_after_three_recoveries_from_one_cause_it_stays_safe():
    result = outages(4, 2200)
    assert kinds(result).count("resumed") == 3 and result.summary["status"] == "fault"
    assert result["t"][-1] > 2198


def test_a_run_that_ends_in_safe_mode_is_a_fault():
    assert outages(1, 200).summary["status"] == "fault"


def test_on_rods_alone_it_only_damps_the_rate():
    scenario = magnetic.satellite(0, orbits=1) | {
        "protection": {"safe_mode": "sun", "sun_axis": [0, 0, -1], "attitude_timeout_s": 30},
        "fault": [{"at_s": 0, "kind": "sensor_silent", "sensor": "attitude"}],
    }
    scenario["sensors"]["sun"], scenario["vehicle"]["initial_rate_deg_s"] = {}, [1, -1, 1]
    result = simulate(scenario)
    assert result["t"][-1] > 5600 and np.mean(rate_deg_s(result)[-500:]) < 0.12
