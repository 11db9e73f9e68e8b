"""Thrusters and fans: propellant against SciPy's linear programme, momentum against the logged pulses, and faults."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.hal.errors import InputError
from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.gym import AttitudeEnv
from gyrostat.tools.run.replay import replay_log
from support import thrusters
from support.flying import error_deg, event, kinds
from support.thrusters import CANTED, COUPLES, cold_gas, least_impulse, named, used

SLEW = {"max_rate_deg_s": 2, "slews": [{"at_s": 10, "to_rpy_deg": [30, 20, -40]}]}
WHEELS = {"layout": "orthogonal", "max_momentum_nms": 2, "max_torque_nm": 0.05, "max_speed_rpm": 6000}
FANS = {
    "positions_m": [[0.2, 0, 0], [0.2, 0, 0]],
    "directions": [[0, 1, 0], [0, -1, 0]],
    "thrust_n": 0.3,
    "kind": "proportional",
    "lag_s": 0.05,
}


def jets(positions, directions, **others):
    directions = np.array(directions) / np.linalg.norm(directions, axis=1, keepdims=True)
    return ThrusterSet(positions=np.array(positions), directions=directions, thrusts=np.ones(len(positions)), **others)


@pytest.mark.parametrize("seed", range(10))
def test_any_layout_uses_the_least_propellant(seed):
    random = np.random.default_rng(seed)
    layout = {"positions_m": random.normal(size=(14, 3)), "directions": random.normal(size=(14, 3))}
    group, torque = jets(*layout.values()), 0.01 * random.normal(size=3)
    duties = group.duties(torque)
    assert duties.min() >= 0 and duties @ thrusters.torques(layout) == pytest.approx(torque)
    assert duties.sum() == pytest.approx(least_impulse(layout, torque))


def test_too_much_torque_keeps_its_direction():
    group, torque = jets(*CANTED.values()), np.array([9.0, -4.0, 2.0])
    duties = group.duties(torque)
    assert duties.max() == pytest.approx(1) and np.cross(duties @ group.torques, torque) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("lag_s", [0.0, 0.03, 0.4])
def test_a_pulses_lead_is_its_mean_time_before_the_middle_of_a_tick(lag_s):
    def thrust(t):
        if not lag_s:
            return float(t < 0.03)
        return -np.expm1(-min(t, 0.03) / lag_s) * np.exp(-max(t - 0.03, 0) / lag_s)

    ticks = [quad(lambda t, k=k: thrust(0.1 * k + t) * (0.05 - t), 0, 0.1, points=[0.03])[0] for k in range(80)]
    group = jets([[1, 0, 0]], [[0, 1, 0]], lag=lag_s)
    assert group.lead(np.array([0.3]), 0.1) == pytest.approx([0, 0, sum(ticks)], rel=1e-6)


@pytest.mark.parametrize(("layout", "seed", "most"), [(CANTED, 0, 12), (CANTED, 1, 12), (COUPLES, 3, 1.3 * 6.36)])
def test_a_slew_and_its_hold_use_little_propellant(layout, seed, most):
    slew, hold = thrusters.slew_and_hold(layout, seed)
    assert slew < 1.15 and hold < most


def test_the_momentum_changes_by_the_logged_pulses_and_the_run_replays():
    scenario = cold_gas(duration_s=20, guidance=SLEW | {"slews": [{"at_s": 1, "to_rpy_deg": [30, 20, -40]}]})
    result = simulate(scenario | {"vehicle": {"inertia_kgm2": [10, 10, 10]}})  # a sphere has no gyroscopic torque
    shares = result.log.vector("thruster_cmd")[:-1]
    assert 10 * result.log.vector("w")[-1] == pytest.approx(
        0.1 * shares.sum(axis=0) @ thrusters.torques(CANTED), rel=1e-6
    )
    starting = shares[1:][shares[:-1] < 1]
    assert starting[starting > 0].min() >= 0.2 - 1e-9  # the least on-time
    assert result.summary["impulse_n_s"] == pytest.approx(used(result, 0, 20), rel=1e-3)
    assert result.summary["propellant_kg"] == pytest.approx(result.summary["impulse_n_s"] / 60 / 9.80665)
    assert not replay_log(result.log).differences


def test_beside_wheels_they_unload_with_the_least_and_hardly_move_the_body():
    wheels = WHEELS | {"initial_rpm": [3000, -1500, 900]}
    result = simulate(cold_gas(duration_s=200, wheels=wheels, control={"bandwidth_rad_s": 0.5}))
    stored = result.log.vector("h")
    assert np.linalg.norm(stored[-1]) < 0.03 and error_deg(result).max() < 0.05
    assert used(result, 0, 200) < 1.01 * least_impulse(CANTED, stored[-1] - stored[0])


def test_beside_wheels_they_detumble():
    vehicle = {"inertia_kgm2": [10, 12, 8], "initial_rate_deg_s": [20, -10, 15]}
    result = simulate(cold_gas(duration_s=250, vehicle=vehicle, wheels=WHEELS, control={"bandwidth_rad_s": 0.5}))
    assert result.summary["status"] == "pass" and event(result, "pointing")["t"] < 20


def test_fans_turn_a_table():
    table = {"duration_s": 30, "rate_hz": 20, "vehicle": {"inertia_kgm2": [0.1, 0.1, 0.15]}, "thrusters": FANS}
    guidance = {"max_rate_deg_s": 10, "max_accel_deg_s2": 5, "slews": [{"at_s": 1, "to_rpy_deg": [0, 0, 60]}]}
    result = simulate(table | {"air_bearing": {"axis": [0, 0, 1], "mass_kg": 3}, "guidance": guidance})
    turned = Rotation.from_quat(result.log.vector("q")[-1], scalar_first=True).as_rotvec(degrees=True)
    assert result.summary["status"] == "pass" and turned == pytest.approx([0, 0, 60], abs=0.1)


@pytest.mark.parametrize("kind", ["thruster_off", "thruster_on"])
def test_a_failed_one_is_named_and_the_others_fly_on(kind):
    fault = [{"at_s": 3, "kind": kind, "unit": 1}]
    result = simulate(cold_gas(COUPLES, duration_s=80, guidance=SLEW, fault=fault, sensors={"model": "star-tracker"}))
    assert named(result) == [1] and result.summary["status"] == "pass"
    assert {"thruster_off": "no thrust", "thruster_on": "stuck open"}[kind] in event(result, "thruster_lost")["message"]


@pytest.mark.parametrize(
    ("seed", "kind", "unit"), [(52, "thruster_on", 5), (21, "thruster_off", 11)], ids=["beside wheels", "with a twin"]
)
def test_the_right_one_is_named(seed, kind, unit):
    result = simulate(thrusters.random_vehicle(seed) | {"fault": [{"at_s": 2, "kind": kind, "unit": unit}]})
    assert named(result) == [unit]


@pytest.mark.parametrize("seed", range(4))
def test_a_healthy_vehicle_raises_no_alarm(seed):
    result = simulate(thrusters.random_vehicle(seed))
    assert result.summary["status"] == "pass" and not thrusters.alarms(result)


def test_thrusters_that_miss_an_axis_are_refused_by_its_name():
    no_yaw = {key: value[:8] for key, value in COUPLES.items()}
    with pytest.raises(InputError, match=r"thrusters\.directions.*about .z, .z alone"):
        load_scenario(cold_gas(no_yaw))


def test_check_foresees_the_propellant_and_gives_no_margins():
    scenario = cold_gas(duration_s=200, guidance=SLEW)
    fields, actual = check_scenario(load_scenario(scenario)).fields, simulate(scenario).summary["impulse_n_s"]
    assert actual / 1.1 < fields["impulse_n_s"] < 2 * actual and fields["gain_margin_db"] is None


def test_a_campaign_lists_the_impulse(cli):
    vary = 'campaign.vary=[{key="truth.thrusters.thrust_n", sigma_percent=5}]'
    changes = "--set", vary, "--set", "duration_s=20", "--set", "guidance.slews=[{at_s=1, to_rpy_deg=[9, 0, 0]}]"
    assert "Impulse (N s)" in cli("campaign", "thrusters", "--runs", 2, "--workers", 1, *changes).out


def test_a_users_law_is_given_by_pulses():
    class Law:
        def torque(self, state):
            return -5 * state.attitude_error - 9 * state.rate_error

    result = simulate(cold_gas(duration_s=80, guidance=SLEW), control=Law())
    assert error_deg(result)[-1] < 0.025 and result.summary["pulses"] > 0 and kinds(result) == ["armed"]


def test_a_script_fires_them_itself_and_that_replays():
    simulator = Simulator(cold_gas(COUPLES, duration_s=1))
    while not simulator.done:
        simulator.step(thrusters=[0.5, 0.5] + [0] * 10)
    log = simulator.result().log
    assert log.vector("w")[-1] == pytest.approx([0.5 * log["t"][-1] / 10, 0, 0])
    assert not replay_log(log).differences


@pytest.mark.parametrize("action", ["torque", "commands"])
def test_an_agent_can_act_through_them(action):
    env = AttitudeEnv(cold_gas(COUPLES, duration_s=2), action)
    env.reset(seed=0)
    for _ in range(5):
        env.step([1, 0, 0] if action == "torque" else [1, 1] + [-1] * 10)
    assert env.state.truth.rate == pytest.approx([0.05, 0, 0], abs=1e-6)
