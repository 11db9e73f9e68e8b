"""The cost of judging `[[require.pointing]]`."""

import time

import pytest

from gyrostat.tools import load_scenario
from gyrostat.tools.run.simulation import simulated_run
from support.sizes import TIMED, sized
from support.small_cases import CUBESAT

RATE_HZ = 10
NOISY = {"sensors": {"model": "star-tracker"}}
SWINGING = {"sensors": {}, "disturbance": {"amplitude_nm": [1e-5, 2e-5, 0], "period_s": 9}}


def seconds(ticks, window_ticks, errors):
    window = {"limit_deg": 1, "window_s": window_ticks / RATE_HZ}
    indices = [{"index": "MPE"}, {"index": "RPE"}, {"index": "RPE", "confidence": 0.683}, {"index": "PDE", "gap_s": 5}]
    require = {"pointing": [window | index for index in indices]} if window_ticks else {}
    changes = {"rate_hz": RATE_HZ, "duration_s": ticks / RATE_HZ, "guidance": {}, "require": require}
    run = simulated_run(load_scenario(CUBESAT | changes | errors))
    started = time.process_time()
    assert run.fly(None)["status"] == "pass"
    return time.process_time() - started


@pytest.mark.timed
@pytest.mark.parametrize("errors", [NOISY, SWINGING], ids=["noisy", "swinging"])
def test_judging_takes_time_in_proportion_to_the_ticks_whatever_the_window(errors):
    ticks = sized(300_000, 60_000, 3000)
    costs = {window: seconds(ticks, window, errors) / ticks for window in (0, 10, ticks // 300, ticks // 3)}
    longer = seconds(4 * ticks, ticks // 3, errors) / (4 * ticks)
    listed = ", ".join(f"{1e6 * cost:.1f} with {window:,}" for window, cost in costs.items())
    print(f"\nµs a tick, by the ticks in a window: {listed}; {1e6 * longer:.1f} in a run four times as long")
    if TIMED:
        assert max(costs.values()) <= 1.5 * costs[10] and longer <= 1.25 * costs[ticks // 3]
