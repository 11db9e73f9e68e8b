"""Imaging passes on `fastest`: every target is kept, and every hold is still."""

import numpy as np

from support.passes import flown_pass, imaging_pass
from support.sizes import sized

SEEDS = range(1399, 1399 - sized(300, 12), -1)
# Release 2 was timed on these passes. It refused the three that are left out.
COMPARED, RELEASE_2_MEDIAN_S = set(range(1350, 1400)) - {1371, 1378, 1383}, 6.226


def test_every_pass_is_flown_cleanly():
    peaks_deg, holds_deg, durations_s, events = zip(*(flown_pass(imaging_pass(seed)) for seed in SEEDS), strict=True)
    print(f"\n{len(SEEDS)} passes: worst peak {max(peaks_deg):.4f}°, worst hold {max(holds_deg):.4f}°")
    assert max(peaks_deg) < 0.1 and max(holds_deg) < 0.005
    assert not any(event["kind"] == "plan_fallback" for each in events for event in each)
    if COMPARED.issubset(SEEDS):
        ratio = np.median([durations_s[SEEDS.index(seed)] for seed in COMPARED]) / RELEASE_2_MEDIAN_S
        print(f"the median slew takes {ratio:.3f} times as long as on release 2")
        assert ratio < 1.05
