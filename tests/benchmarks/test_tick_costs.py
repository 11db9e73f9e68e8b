"""No tick stands out: on the wall clock at 100 Hz, without polling. It needs an idle machine."""

import time

import numpy as np
import pytest

from support.sizes import TIMED, repeats, some
from support.tick_costs import CASES, tick_costs_ns

RUNS = 3
USUAL, ARMING_OR_FAULT = 10, 25  # times the median


@pytest.mark.timed
@pytest.mark.parametrize("name", some(CASES, 2))
def test_no_tick_stands_out(name, tmp_path):
    """Each tick's least cost over the runs is free of the machine's own hiccups."""
    runs = []
    for run in repeats(RUNS):
        (folder := tmp_path / str(run)).mkdir()
        runs.append(tick_costs_ns(*CASES[name], time.perf_counter_ns, folder))
    costs = np.min([each[0] for each in runs], axis=0)
    ratios, special = costs / np.median(costs), sorted({slot for each in runs for slot in each[1]})
    others = np.delete(ratios, special)
    print(f"\n{name}: median {np.median(costs) / 1e3:.0f} µs; worst {others.max():.1f} times that", end="")
    print(f", and {ratios[special].max():.1f} on a tick that arms or answers a fault")
    if TIMED:  # a missed tick costs infinitely much, and a busy machine makes jobs late
        assert others.max() <= USUAL and ratios[special].max() <= ARMING_OR_FAULT and np.isfinite(costs).all()
        assert not any(event.kind.startswith("job_") for each in runs for event in each[2])
    assert "armed" in [event.kind for event in runs[0][2]]
