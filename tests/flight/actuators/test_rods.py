"""Pointing on rods, in orbit and on a table; their rests; and their faults."""

import numpy as np
import pytest

from gyrostat.hal.errors import InputError
from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.run.replay import replay_log
from support import magnetic
from support.flying import error_deg, event, kinds, rate_deg_s
from support.magnetic import last_orbit_deg, satellite
from support.thrusters import named

TUMBLING = {
    "duration_s": 1500,
    "rate_hz": 4,
    "vehicle": {"inertia_kgm2": [0.03, 0.035, 0.012], "initial_rate_deg_s": [5, 42, 12]},
    "wheels": {"layout": "orthogonal", "max_momentum_nms": 0.004, "max_torque_nm": 0.001, "max_speed_rpm": 6000},
    "magnetorquers": {"max_dipole_am2": 0.2},
    "orbit": {"altitude_km": 500, "inclination_deg": 97.4},
    "control": {"bandwidth_rad_s": 0.3},
    "sensors": {"model": "star-tracker"},
}
TABLE = {
    "duration_s": 400,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [0.002, 0.002, 0.003]},
    "air_bearing": {"axis": [0, 0, 1], "mass_kg": 1, "drag_nm_s": 0},
    "magnetorquers": {"axes": [[1, 0, 0], [0, 1, 0]], "max_dipole_am2": 1, "stray_ut_per_am2": 40},
    "control": {"bandwidth_rad_s": 0.1},
    "guidance": {"max_rate_deg_s": 1, "max_accel_deg_s2": 0.05, "slews": [{"at_s": 5, "to_rpy_deg": [0, 0, 120]}]},
}


@pytest.mark.parametrize(("size", "wheel", "inclination_deg"), [("3U", False, 97.4), ("12U", True, 52)])
def test_it_finds_nadir_from_any_attitude_and_holds_it(size, wheel, inclination_deg):
    result = simulate(satellite(0, size, wheel, inclination_deg))
    assert last_orbit_deg(result) < 0.1 and not magnetic.alarms(result) and result.summary["status"] == "pass"
    if wheel:
        assert result.log.vector("h")[-1] == pytest.approx([0, -0.02, 0], abs=0.004)


def test_a_magnetic_run_replays():
    assert not replay_log(simulate(satellite(1, wheel=True, orbits=0.6)).log).differences


def test_a_cubesat_that_loses_a_wheel_flies_on_with_its_rods():
    fault = [{"at_s": 4000, "kind": "wheel_off", "unit": 2}]
    result = simulate(load_scenario("cubesat-nadir", {"fault": fault, "duration_s": 17000, "rate_hz": 2}))
    assert named(result, "wheel_lost") == [2] and "taken_over" in kinds(result) and last_orbit_deg(result) < 1.5


def test_a_slow_magnetometer_still_detumbles():
    rate = rate_deg_s(simulate(load_scenario(TUMBLING, {"sensors.magnetometer.rate_hz": 0.2})))
    assert rate[-1] < 0.7 * rate[0]


def test_a_fast_tumble_is_no_fault_of_the_gyro():
    result = simulate(load_scenario(TUMBLING, {"vehicle.initial_rate_deg_s": [60, 55, 58], "duration_s": 200}))
    assert kinds(result) == ["armed", "detumbling"]


def test_reversed_rods_are_named_and_switched_off():
    changes = {"truth.magnetorquers.axes": (-np.eye(3)).tolist(), "vehicle.initial_rate_deg_s": [10, -8, 9]}
    result = simulate(load_scenario(TUMBLING, changes))
    assert sorted(named(result, "rod_lost")) == [1, 2, 3] and rate_deg_s(result).max() < 30
    assert not result.log.vector("dipole_cmd")[-1].any()


def test_a_dead_rod_is_named_and_the_others_detumble():
    changes = {"fault": [{"at_s": 0, "kind": "rod_off", "unit": 3}], "vehicle.initial_rate_deg_s": [10, -8, 9]}
    result = simulate(load_scenario(TUMBLING, changes))
    assert named(result, "rod_lost") == [3] and "no" in event(result, "rod_lost")["message"]
    assert rate_deg_s(result)[-1] < 8


def test_rods_turn_a_table_and_rest_while_the_field_is_read():
    result = simulate(TABLE)
    assert result.summary["status"] == "pass" and error_deg(result)[-1] < 0.005
    on = result.log.vector("dipole_cmd")[100:600].any(axis=1)
    assert on.mean() == pytest.approx(0.8, abs=0.01)


def test_a_script_sets_the_dipoles_itself():
    simulator = Simulator(TABLE | {"duration_s": 1, "magnetorquers": {"max_dipole_am2": 1, "off_s": 0}})
    while not simulator.done:
        simulator.step(dipoles=[0.3, 0.5, 0])
    log = simulator.result().log
    torque = np.cross([0.3, 0.5, 0], log.vector("mag")[0])[2]
    assert torque and log.vector("w")[-1, 2] == pytest.approx(torque * log["t"][-1] / 0.003, rel=1e-3)
    assert not replay_log(log).differences


def test_check_foresees_how_well_it_holds_against_drag():
    scenario = satellite(2, wheel=True)
    findings = check_scenario(load_scenario(scenario))
    assert all("tracker" in warning for warning in findings.warnings) and findings.fields["gain_margin_db"] is None
    assert 1 / 3 < findings.fields["magnetic_hold_deg"] / last_orbit_deg(simulate(scenario)) < 3
    del scenario["wheels"]
    assert any("drag" in warning for warning in check_scenario(load_scenario(scenario)).warnings)


def test_in_an_equatorial_orbit_check_names_the_axis_that_rods_cannot_hold():
    warnings = check_scenario(load_scenario(satellite(0, inclination_deg=0))).warnings
    assert any("the field stays near the body axis y" in warning for warning in warnings)


@pytest.mark.parametrize("slew", [{"to": "sun"}, {"to_ground_deg": [10, 20]}])
def test_a_target_that_rods_cannot_follow_is_refused(slew):
    with pytest.raises(InputError, match=r"guidance\.slews\[1\].*only nadir"):
        load_scenario(satellite(0), {"guidance.slews": [{"at_s": 0} | slew]})
