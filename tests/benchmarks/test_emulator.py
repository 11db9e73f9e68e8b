"""The beds' missions in full, in real time, between two processes. Each takes about a minute."""

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools.logs.reader import load_log
from support import bed_flight
from support.bed_flight import fly
from support.stalls import again_if_stalled


@pytest.mark.parametrize(
    "setup",
    [
        "air-bearing",
        "air-bearing --drives odrive-0.6 --scramble",
        "air-bearing --drives vesc",
        "air-bearing --drives odrive-can",
        "air-bearing --drives cia402",
        "air-bearing --drives link --imu link",
        "air-bearing --swing 1 --link-fault corrupt --link-fault burst",
        "air-bearing --transport udp --link-fault loss=0.05 --link-fault reorder=0.05 --link-fault jitter=30",
        "air-bearing ser2net",
        "air-bearing-cmg",
        "one-axis-table",
        "scissored-pair",
    ],
)
@again_if_stalled
def test_the_mission_meets_its_requirement_on_the_truth(tmp_path, setup):
    scenario, *options = setup.split()
    summary, errors_deg, plant = fly(tmp_path, scenario, options)
    print(f"\n{setup}: settled within {errors_deg.max():.2f} deg; {summary['missed_ticks']} ticks missed")
    assert summary["status"] == "pass"
    assert errors_deg.max() <= (plant.scenario.require.settled_error_deg or plant.scenario.require.hold_error_deg)


@again_if_stalled
def test_motion_capture_holds_a_tenth_of_a_degree_through_an_occlusion(tmp_path):
    summary, _, plant = fly(tmp_path, "air-bearing", ["--attitude", "mocap", "--link-fault", "occlude@33-35"])
    run = load_log(summary["log"])
    armed_s, target = bed_flight.armed_at_s(run, plant), rotation.from_rpy(np.radians([15, -10, 60]))
    worst_deg = bed_flight.errors_deg(plant, armed_s, target, np.arange(30, 40, 0.01)).max()
    hidden_s = np.count_nonzero((run["attitude_valid"] == 0) & (run["enabled"] == 1)) / run.scenario.rate_hz
    print(f"\nmotion capture: within {worst_deg:.3f} deg in the hold, with no attitude for {hidden_s:.1f} s of it")
    assert summary["status"] == "pass" and not run.site.magnetometer and hidden_s > 1.5 and worst_deg < 0.1
