import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from gyrostat.tools import load_scenario
from gyrostat.tools.gym import AttitudeEnv
from gyrostat.tools.run.replay import replay_log

VARIED = {
    "duration_s": 8,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [2, 3, 4]},
    "wheels": {"max_momentum_nms": 2.0, "max_torque_nm": 0.5, "max_speed_rpm": 5000},
    "sensors": {"model": "star-tracker"},
    "guidance": {"slews": [{"at_s": 0.5, "to_rpy_deg": [10, -5, 8]}], "max_rate_deg_s": 10, "max_accel_deg_s2": 5},
    "campaign": {"vary": [{"key": "truth.vehicle.inertia_kgm2", "sigma_percent": 20}]},
}


def episode(env, policy, seed=0):
    observation, info = env.reset(seed=seed)
    rewards, ended = [], False
    while not ended:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        rewards.append(reward)
        ended = terminated or truncated
    return np.array(rewards), terminated, info


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action", ["torque", "commands"])
@pytest.mark.parametrize("scenario", [VARIED, "agile-dispersed", "one-axis-table"], ids=["wheels", "cmgs", "one axis"])
def test_gymnasium_accepts_it(scenario, action):
    with gymnasium.make("gyrostat.tools.gym:Attitude-v0", scenario=scenario, action=action) as env:
        check_env(env.unwrapped)


def test_a_seed_fixes_the_vehicles_that_are_drawn():
    def inertias(seed):
        env = AttitudeEnv(VARIED)
        for each in (seed, None, None):
            env.reset(seed=each)
            yield tuple(env.result().log.scenario.truth["vehicle"]["inertia_kgm2"])

    assert list(inertias(1)) == list(inertias(1))
    assert len({*inertias(1), *inertias(2)}) == 6


def test_a_stabilising_policy_earns_more_than_a_random_one_and_replays():
    env = AttitudeEnv(VARIED)
    env.action_space.seed(0)
    wild, terminated, _ = episode(env, lambda observation: env.action_space.sample())
    assert len(wild) == 80 and not terminated
    steady, _, info = episode(env, lambda observation: -15 * observation[:3] - 22 * observation[3:6])
    assert steady[-1] > 0.95 and steady.mean() > wild.mean() + 0.05
    assert info["t"] == env.state.t == pytest.approx(8) and info["error"] < 0.003
    assert not replay_log(env.result().log).differences


def test_a_full_action_is_all_the_torque_there_is():
    env = AttitudeEnv(load_scenario(VARIED, {"wheels.layout": "orthogonal", "duration_s": 0.5}))
    episode(env, lambda observation: [0, -3, 0])
    assert env.result().log.vector("cmd")[0] == pytest.approx([0, 0.5, 0], abs=0.01)


def test_the_reward_can_be_replaced():
    env = AttitudeEnv(VARIED, "commands", lambda state, action: state.t + action.sum())
    rewards, _, _ = episode(env, lambda observation: [0.1, 0, 0, 0])
    assert rewards == pytest.approx(np.arange(1, 81) / 10 + 0.1)


def test_protection_terminates_an_episode_only_if_asked():
    def runaway(observation):
        return np.sign(observation[3:6] + 1e-9)

    scenario = load_scenario(VARIED, {"duration_s": 60})
    assert not episode(AttitudeEnv(scenario), runaway)[1]
    assert episode(AttitudeEnv(scenario, protected=True), runaway)[1]


def test_mistakes_are_named():
    with pytest.raises(ValueError, match='must be "torque" or "commands"'):
        AttitudeEnv(VARIED, "force")
    env = AttitudeEnv(VARIED)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0, 0])
    env.reset()
    with pytest.raises(ValueError, match="must be 3 numbers"):
        env.step([0, 0])


def test_a_render_mode_is_taken_and_an_unknown_keyword_is_refused_at_once():
    assert AttitudeEnv(VARIED, render_mode="rgb_array").reset(seed=0)[1]["t"] == 0
    with pytest.raises(TypeError, match="colour"):
        AttitudeEnv(VARIED, colour="red")
