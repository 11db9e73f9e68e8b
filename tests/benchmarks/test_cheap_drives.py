"""Cheap drives whose data are off: how well the table holds, and false alarms on random vehicles."""

import pytest

from gyrostat.tools import load_scenario
from gyrostat.tools.run.simulation import simulated_run
from support import vehicles
from support.sizes import sized
from support.student_table import DRIVES, TABLE, limit_deg, on_a_random_vehicle, wrong_motors


@pytest.mark.parametrize("drive", DRIVES)
def test_the_table_holds(drive):
    scenarios = (
        load_scenario(TABLE, changes | {"seed": seed})
        for changes in wrong_motors(drive)
        for seed in range(sized(5, 2, 1))
    )
    worst_deg = max(simulated_run(scenario).fly(None)["hold_error_deg"] for scenario in scenarios)
    print(f"\n{drive}: {worst_deg:.2f}°")
    assert worst_deg < limit_deg(drive)


@pytest.mark.parametrize("drive", DRIVES)
def test_no_healthy_wheel_raises_an_alarm_and_a_tachometer_names_a_dead_one(drive):
    for seed in range(sized(40, 8, 1)):
        vehicle = on_a_random_vehicle(seed, drive)
        assert not vehicles.alarms(vehicles.summary_of(vehicle)), seed
        if vehicle["wheels"].get("tachometer", True):
            broken, unit = vehicles.with_a_dead_unit(vehicle)
            assert vehicles.isolated(vehicles.summary_of(broken)) == {unit}, seed
