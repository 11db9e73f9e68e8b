"""Wheels on motor bridges, one-way ESCs and steppers, in the plant and in the loop."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gyrostat.hal.ports import NS_PER_S, new_commands
from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.simulation import simulated_run
from support import vehicles
from support.flying import kinds
from support.student_table import DRIVES, TABLE, limit_deg, on_a_random_vehicle, wrong_motors

FREE_SPEED = 5000 * math.tau / 60
NO_FRICTION = {"wheels.coulomb_friction_nm": 0, "wheels.viscous_friction_nm_s": 0}


def speeds_on_a_held_table(changes, commands, coast=False):
    """After each command has lasted a tick."""
    simulation, given, speeds = build_simulation(load_scenario(TABLE, NO_FRICTION | changes)), new_commands(), []
    simulation.plant.held, given.enabled, given.coast[0] = True, True, coast
    for tick, command in enumerate(commands):
        given.unit[0] = command
        simulation.write(given, tick * NS_PER_S // 50)
        simulation.read((tick + 1) * NS_PER_S // 50)
        speeds.append(simulation.truth.spin[0])
    return np.array(speeds)


@pytest.mark.parametrize(("duty", "beyond"), [(1, 1), (-0.525, -0.5), (0.04, 0), (0, 0)])
def test_a_duty_gives_the_torque_of_a_motor_with_back_emf(duty, beyond):
    def slope(t, state):
        speed, torque = state
        return torque / 5e-5, (0.03 * (beyond - speed / FREE_SPEED) - torque) / 0.005

    exact = solve_ivp(slope, (0, 2), (1000 * math.tau / 60, 0), "Radau", np.arange(1, 101) / 50, rtol=1e-8).y[0]
    assert speeds_on_a_held_table({"wheels.initial_rpm": [1000]}, [duty] * 100) == pytest.approx(exact, abs=0.05)


def test_an_open_bridge_does_not_brake_and_a_one_way_esc_does_not_reverse():
    assert speeds_on_a_held_table(DRIVES["ESC"], [0] * 50, coast=True) == pytest.approx(FREE_SPEED / 2)
    assert speeds_on_a_held_table(DRIVES["ESC"], [-1] * 300)[-1] == pytest.approx(0, abs=0.5)


def test_a_stepper_follows_a_ramp_within_its_torque_and_stalls_on_a_steeper_one():
    full = 0.03 / 5e-5 * np.arange(1, 26) / 50
    assert speeds_on_a_held_table(DRIVES["stepper"], 0.9 * full)[-1] == pytest.approx(0.9 * full[-1], rel=0.03)
    assert speeds_on_a_held_table(DRIVES["stepper"], 1.3 * full)[-1] < 0.2 * full[-1]


def test_a_wheel_sticks_until_its_motor_breaks_it_away():
    sticky = {"wheels.command": "torque", "wheels.dead_band": 0}
    sticky |= {"wheels.coulomb_friction_nm": 2e-4, "wheels.stiction_nm": 3e-4}
    speeds = speeds_on_a_held_table(sticky, [2.9e-4] * 50 + [3.1e-4] * 100 + [0] * 100)
    assert np.abs(speeds[:50]).max() < 1e-9 and np.abs(speeds[-20:]).max() < 1e-9
    assert speeds[149] - speeds[99] == pytest.approx((3.1e-4 - 2e-4) / 5e-5)


def test_the_observer_cuts_the_error_of_a_zero_crossing():
    wheels = {"layout": "orthogonal", "inertia_kgm2": 0.02, "max_torque_nm": 0.1, "max_speed_rpm": 6000}
    wheels |= {"initial_rpm": [-28.6, 0, 0], "coulomb_friction_nm": 0, "viscous_friction_nm_s": 0}
    crossing = {
        "duration_s": 100,
        "vehicle": {"inertia_kgm2": [10, 10, 10]},
        "wheels": wheels,
        "control": {"bandwidth_rad_s": 0.5, "damping": 0.7},
        "disturbance": {"torque_nm": [1e-3, 0, 0]},
        "truth": {"wheels": {"coulomb_friction_nm": 2e-3, "stiction_nm": 3e-3, "viscous_friction_nm_s": 5e-6}},
    }
    runs = (simulate(load_scenario(crossing, {"control.observer_rad_s": each})) for each in (0, 2))
    plain, observed = (np.degrees(np.ptp(2 * run["q_x"][run["t"] > 30])) for run in runs)
    assert plain == pytest.approx(math.degrees(2 * 2e-3 / (10 * 0.5**2)), rel=0.2) and observed < plain / 5


@pytest.mark.parametrize("drive", DRIVES)
def test_the_table_holds_with_a_motor_whose_data_are_off(drive):
    for changes in wrong_motors(drive):
        summary = simulated_run(load_scenario(TABLE, changes)).fly(None)
        assert summary["hold_error_deg"] < limit_deg(drive) and [each["kind"] for each in summary["events"]] == [
            "armed"
        ]


@pytest.mark.parametrize("drive", DRIVES)
def test_a_random_vehicle_raises_no_alarm(drive):
    assert not vehicles.alarms(vehicles.summary_of(on_a_random_vehicle(1, drive)))


@pytest.mark.parametrize("drive", DRIVES)
def test_a_dead_wheel_is_named_if_it_has_a_tachometer_and_ends_the_mission_anyway(drive):
    result = simulate(load_scenario(TABLE, DRIVES[drive] | {"fault": [{"kind": "wheel_off", "unit": 1, "at_s": 1}]}))
    assert "safe" in kinds(result) and ("wheel_lost" in kinds(result)) == result.log["wheel_valid_1"].all()


@pytest.mark.parametrize("drive", ["bridge", "ESC with no tachometer", "stepper"])
def test_the_simulated_loop_turns_unstable_where_the_margins_say(drive):
    changes = DRIVES[drive] | NO_FRICTION | {"wheels.dead_band": 0, "guidance": {}, "sensors.model": "ideal"}
    changes |= {"vehicle.initial_rate_deg_s": [0, 0, 1e-6], "duration_s": 4, "rate_hz": 20, "wheels.lag_s": 0.02}
    changes |= {"vehicle.inertia_kgm2": [0.4, 0.4, 0.5], "air_bearing.drag_nm_s": 0}
    factor = 10 ** (find_margins(Loop(load_scenario(TABLE, changes))).gain_db / 20)
    for share in (0.96, 1.04):
        lighter = {"truth.vehicle.inertia_kgm2": np.array([0.4, 0.4, 0.5]) / (share * factor)}
        rates = np.abs(simulate(load_scenario(TABLE, changes | lighter))["w_z"])
        assert (rates[-20:].max() > rates[20:40].max()) == (share > 1)


@pytest.mark.parametrize("drive", ["bridge", "ESC", "stepper"])
def test_the_fastest_slews_allow_for_the_drive(drive):
    slews = [{"at_s": 1, "to_rpy_deg": [0, 0, 170]}]
    changes = DRIVES[drive] | {"guidance": {"profile": "fastest", "slews": slews}, "duration_s": 8}
    result = simulate(load_scenario(TABLE, changes | {"sensors.model": "ideal"}))
    effort = np.abs(result["motor_torque_1"]).max() / 0.021 if drive == "stepper" else np.abs(result["cmd_1"]).max()
    shortfall = result.log.vector("hdot") - result.log.vector("delivered")
    assert effort > 0.6 and np.abs(shortfall).max() < 3e-5 and kinds(result) == ["armed"]


def test_check_warns_of_a_slew_that_back_emf_spoils_and_its_advice_mends_it():
    quick = DRIVES["ESC with no tachometer"] | {"guidance.max_rate_deg_s": 120, "guidance.max_accel_deg_s2": 110}
    findings = check_scenario(load_scenario(TABLE, quick))
    assert any("cannot see a dead" in note for note in findings.notes) and findings.fields["duty_share"] > 1.2
    advice = findings.warnings[-1].rpartition("; ")[2].removesuffix(" would do").split(" with ")
    gentler = {f"guidance.{key}": float(value) for key, value in (each.split(" = ") for each in advice)}
    assert not check_scenario(load_scenario(TABLE, quick | gentler)).warnings


def test_a_script_gives_duties_of_its_own():
    simulator = Simulator(load_scenario(TABLE, {"vehicle.inertia_kgm2": [4, 4, 5], "guidance": {}}))
    for _ in range(300):
        simulator.step(commands=[0.525])
    assert simulator.state.rotor_speeds[0] == pytest.approx(FREE_SPEED / 2, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"wheels.command": "torque"}, "wheels.dead_band"),
        ({"wheels.command": "torque", "wheels.dead_band": 0, "wheels.tachometer": False}, "wheels.tachometer"),
        ({"wheels.reversible": False, "wheels.initial_rpm": [-5]}, "wheels.initial_rpm"),
        ({"wheels.stiction_nm": 1e-6}, "wheels.stiction_nm"),
        ({"truth.wheels.tachometer": False}, "truth.wheels.tachometer"),
    ],
)
def test_a_drive_that_cannot_be_is_refused_by_name(changes, key):
    with pytest.raises(ValueError, match=key):
        load_scenario(TABLE, changes)


def test_thrusters_do_not_unload_the_idle_momentum_of_a_one_way_wheel():
    jets = {"positions_m": [[0.1, 0, 0]] * 2, "directions": [[0, 1, 0], [0, -1, 0]], "thrust_n": 0.05}
    result = simulate(load_scenario(TABLE, DRIVES["ESC"] | {"thrusters": jets, "duration_s": 12}))
    assert result["wheel_1"][-1] == pytest.approx(FREE_SPEED / 2, rel=0.02) and not result.summary["pulses"]
