"""A short slew in real time with each family of devices and kind of port. The benchmarks fly the whole missions."""

import numpy as np
import pytest

from support.bed_flight import SHORT, fly
from support.stalls import again_if_stalled


@pytest.mark.parametrize(
    "setup",
    [
        "air-bearing --scramble ser2net",
        "air-bearing --drives vesc --share-ports --scramble",
        "air-bearing --drives link --imu link --scramble --link-fault corrupt=0.03",
        "air-bearing --transport udp --attitude mocap --link-fault loss --link-fault jitter --link-fault reorder",
        "air-bearing-cmg --scramble --transport tcp",
    ],
)
@again_if_stalled
def test_a_slew_settles_on_the_truth_and_ends_with_everything_off(tmp_path, setup):
    scenario, *options = setup.split()
    quick_rotors = ["cmg.rotor_spinup_s=1"] * scenario.endswith("cmg")
    summary, errors_deg, plant = fly(tmp_path, scenario, options, SHORT + quick_rotors)
    assert summary["status"] == "pass" and errors_deg.max() < 0.6
    assert np.abs(plant.vector("rotor" if quick_rotors else "wheel")[-1]).max() < 15
    assert not plant.vector("cmd")[-1].any()
