"""The air-bearing missions in full, in real time, over pseudo-terminals. Each takes over a minute."""

import pytest

from support.bed_flight import fly


@pytest.mark.parametrize(
    "setup",
    [
        "air-bearing",
        "air-bearing --drives odrive-0.6 --scramble",
        "air-bearing --drives vesc",
        "air-bearing --drives link --imu link",
        "air-bearing --swing 1 --link-fault corrupt --link-fault burst",
        "air-bearing-cmg",
    ],
)
def test_the_mission_meets_its_requirement_on_the_truth(tmp_path, setup):
    scenario, *options = setup.split()
    summary, errors_deg, plant = fly(tmp_path, scenario, options)
    print(f"\n{setup}: settled within {errors_deg.max():.2f} deg; {summary['missed_ticks']} ticks missed")
    assert summary["status"] == "pass"
    assert errors_deg.max() <= plant.scenario.require.settled_error_deg
