"""`gyrostat tune` on random flexible vehicles: whether they fly, what filters gain, and what a tune costs."""

import time

import numpy as np
import pytest

from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from gyrostat.tools.analysis.tuning.tune import tune
from support import tuning, vehicles
from support.sizes import TIMED, sized


def cpu_s(function, *arguments):
    began = time.process_time()
    result = function(*arguments)
    return time.process_time() - began, result


@pytest.mark.timed
def test_every_tuned_loop_flies_and_none_is_slower_than_with_no_filter():
    troubled, gains, costs = [], [], []
    for seed in range(sized(100, 10, 1)):
        vehicle = tuning.flexible(seed)
        scenario = vehicles.scenario_of(vehicle)
        tune_s, found = cpu_s(tune, scenario, tuning.USUAL)
        margins_s = np.median([cpu_s(lambda each: find_margins(Loop(each)), scenario)[0] for _ in range(3)])
        bandwidth = found.after["bandwidth_rad_s"]
        alarms = [vehicles.alarms(vehicles.summary_of(tuning.tuned(vehicle, found, scale))) for scale in (0.9, 1.1)]
        if any(alarms) or tuning.some_faster_loop_needs_no_filter(scenario, bandwidth):
            troubled.append((seed, found.unfiltered_rad_s, bandwidth, found.limited_by, alarms))
        gains.append(bandwidth / found.unfiltered_rad_s)
        costs.append(tune_s / margins_s)
    helped = [gain for gain in gains if gain > 1]
    print(f"\nfilters help {len(helped)} of {len(gains)}, by a factor of {np.median(helped or [1]):.2g} at the median")
    print(f"a tune costs {np.median(costs):.0f} runs of the margins at the median, and {max(costs):.0f} at most")
    assert not troubled, "\n".join(map(str, troubled))
    assert not TIMED or max(costs) <= 300
