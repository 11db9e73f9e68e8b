"""Imaging passes on `fastest`: every target is kept, and every hold is still."""

import numpy as np

from support.passes import flown_pass, imaging_pass
from support.sizes import FULL, sized

SEEDS = range(1000, 1000 + sized(300, 12))  # that the planner was not tuned on
RELEASE_2_MEDIAN_S = 6.5  # of the slews of the passes that it did not refuse


def test_every_pass_is_flown_cleanly():
    peaks_deg, holds_deg, durations_s, events = zip(*(flown_pass(imaging_pass(seed)) for seed in SEEDS), strict=True)
    median_s = np.median(durations_s)
    print(f"\n{len(SEEDS)} passes: worst peak {max(peaks_deg):.4f}°, worst hold {max(holds_deg):.4f}°", end="")
    print(f"; the median slew takes {median_s:.2f} s, {median_s / RELEASE_2_MEDIAN_S:.3f} times release 2's")
    assert max(peaks_deg) < 0.1 and max(holds_deg) < 0.005
    assert median_s < 1.05 * RELEASE_2_MEDIAN_S or not FULL
    assert not any(event["kind"] == "plan_fallback" for each in events for event in each)
