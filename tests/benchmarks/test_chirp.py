"""`[excitation]` and `identify` on random beds with a lag, a delay and friction that their scenarios do not know."""

import numpy as np

from support.excited_beds import errors_of_identifying
from support.sizes import sized

LIMITS = {"gain_db": 1, "phase_deg": 1, "lag_and_delay": 0.12, "prediction": 0.1, "alarms": 0}


def test_the_measured_loop_is_the_true_one(tmp_path):
    errors = [errors_of_identifying(seed, tmp_path) for seed in range(sized(50, 20, 1))]
    for key in LIMITS:
        sizes = np.abs([each[key] for each in errors])
        print(f"\n{key}: {np.median(sizes):.2g} at the median, {sizes.max():.2g} at worst", end="")
    missed = [
        (seed, key, each[key]) for seed, each in enumerate(errors) for key in LIMITS if abs(each[key]) > LIMITS[key]
    ]
    assert not missed
