"""Reversed parts that the loop lives with, and errors that only look like them."""

import numpy as np
import pytest

from support import vehicles


def wrong_way(vehicle):
    summary = vehicles.summary_of(vehicle)
    return summary["status"], [event["message"] for event in summary["events"] if event["kind"] == "wrong_way"]


@pytest.mark.parametrize("seed", [85, 96, 145, 168, 224])
def test_a_gyro_axis_is_named_though_a_slow_loop_leans_on_its_tracker(seed):
    status, messages = wrong_way(vehicles.with_a_reversed_gyro_axis(vehicles.healthy(seed)))
    assert status == "fault" and f"turns against the gyro's {'xyz'[seed % 3]} axis;" in messages[0]


@pytest.mark.parametrize("seed", [33, 59, 224, 369, 374, 863])
def test_a_unit_is_named_though_the_loop_is_stable_again(seed):
    healthy = vehicles.healthy(seed)
    broken = vehicles.with_a_reversed_unit(healthy)
    believed = vehicles.scenario_of(healthy)
    if believed.cmg:
        noun, signs = "gimbal", np.sum(believed.cmg.gimbal_axes_array * broken["truth"]["cmg"]["gimbal_axes"], axis=1)
    else:
        noun, signs = "wheel", np.sum(believed.wheels.axes_array * broken["truth"]["wheels"]["axes"], axis=1)
    status, messages = wrong_way(broken)
    assert status == "fault" and f"as if {noun} {signs.argmin() + 1} " in messages[0]


@pytest.mark.parametrize("sensor", ["gyro", "attitude"])
@pytest.mark.parametrize("seed", range(4))
def test_a_lasting_step_in_a_sensor_is_no_reversal(seed, sensor):
    vehicle = vehicles.healthy(seed, sensors="star-tracker", troubles=[])
    loop_s, rate = 1 / vehicle["control"]["bandwidth_rad_s"], vehicle["guidance"]["max_rate_deg_s"]
    size = rate / 5 if sensor == "gyro" else rate * loop_s
    vehicle["fault"] = [{"kind": "sensor_jump", "sensor": sensor, "at_s": 10 * loop_s, "size": size}]
    assert wrong_way(vehicle) == ("pass", [])
