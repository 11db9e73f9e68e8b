"""The beds' missions in real time, between two processes. Each takes about a minute, unless the size is tiny."""

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools.logs.reader import load_log
from support import bed_flight
from support.bed_flight import SHORT, fly
from support.sizes import TINY, sized, some
from support.stalls import again_if_stalled

CHANGES = SHORT if TINY else []
SETUPS = [
    "air-bearing --transport udp --link-fault loss=0.05 --link-fault reorder=0.05 --link-fault jitter=30",
    "air-bearing-cmg",
    "air-bearing",
    "air-bearing --drives odrive-0.6 --scramble",
    "air-bearing --drives vesc",
    "air-bearing --drives odrive-can",
    "air-bearing --drives cia402",
    "air-bearing --drives link --imu link",
    "air-bearing --swing 1 --link-fault corrupt --link-fault burst",
    "air-bearing ser2net",
    "one-axis-table",
    "scissored-pair",
]


@pytest.mark.parametrize("setup", some(SETUPS, 2))
@again_if_stalled
def test_the_mission_settles_on_the_truth(tmp_path, setup):
    scenario, *options = setup.split()
    summary, errors_deg, _ = fly(tmp_path, scenario, options, CHANGES)
    print(f"\n{setup}: settled within {errors_deg.max():.2f} deg; {summary['missed_ticks']} ticks missed")
    assert summary["status"] == "pass"
    assert errors_deg.max() < sized(0.2, 0.2, 0.6)


@again_if_stalled
def test_motion_capture_holds_through_an_occlusion(tmp_path):
    summary, _, plant = fly(tmp_path, "air-bearing", ["--attitude", "mocap", "--link-fault", "occlude@33-35"], CHANGES)
    run = load_log(summary["log"])
    rpy_deg, hold_s = ([3, -2.5, 5], np.arange(2.1, 2.2, 0.01)) if TINY else ([15, -10, 60], np.arange(30, 40, 0.01))
    armed_s, target = bed_flight.armed_at_s(run, plant), rotation.from_rpy(np.radians(rpy_deg))
    worst_deg = bed_flight.errors_deg(plant, armed_s, target, hold_s).max()
    hidden_s = np.count_nonzero((run["attitude_valid"] == 0) & (run["enabled"] == 1)) / run.scenario.rate_hz
    print(f"\nmotion capture: within {worst_deg:.3f} deg in the hold, with no attitude for {hidden_s:.1f} s of it")
    assert summary["status"] == "pass" and not run.site.magnetometer
    assert worst_deg < 0.6 if TINY else hidden_s > 1.5 and worst_deg < 0.02
