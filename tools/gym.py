"""A Gymnasium environment, for reinforcement learning."""

import inspect
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.analysis.campaign.draws import Design
from gyrostat.tools.config.scenario.load import checked_scenario
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.stepping import State
from gyrostat.tools.simulation import Result, ScenarioSource, Simulator

try:
    import gymnasium
except ImportError:
    raise ImportError("AttitudeEnv needs Gymnasium: install Gyrostat with its `gym` extra") from None

__all__ = ["AttitudeEnv"]

Vector = NDArray[np.float32]

OBSERVATION_LIMIT = 10.0  # each part is scaled to about 1, so a larger value means that control is lost
EFFORT_COST = 0.01  # of the default reward, for an action at its limits
FIELD_SCALE = 50e-6  # T: about the Earth's at its surface
MAX_DRAWS = 100  # a wide distribution can draw an impossible vehicle now and then


def _true_error(state: State) -> float:
    cosine = abs(float(state.reference_attitude @ state.truth.attitude))
    return 0.0 if state.rate_only else 2 * math.acos(min(cosine, 1.0))


class AttitudeEnv(gymnasium.Env[Vector, Vector]):
    """One episode flies the scenario once, and one step is one tick. Each reset draws a seed and `[campaign]`'s values.

    An action runs from −1 to 1. With `action="torque"` it is the torque on the body, as a share of the most that the
    actuators give about each axis (on a one-axis table, about that one). With `"commands"` it is each unit's
    command, from its least to its most: the wheels' or CMGs', then the rods' or thrusters' if those point the vehicle.

    An observation holds `attitude_error`, `rate_error`, `rate`, `reference_accel` and `momentum`, three numbers each,
    and then each wheel's speed, or the sine and then the cosine of each gimbal angle. Where rods point, it ends with
    `mag`. All are scaled to about 1.

    `reward(state, action)` gets the `State` after the step. The default is 1 − √(true error / π), less a little for
    effort. `state` is that state too, and `info` has its time `t` and the true `error`, in rad.

    The agent has the vehicle to itself, unless `protected` is set. Then rate damping, fault detection and safe mode
    act as in any run, a stop terminates the episode, and `result()` has a verdict on pointing.
    It draws nothing, whatever `render_mode` a library hands it. Other keywords go to `Simulator`.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        action: Literal["torque", "commands"] = "torque",
        reward: Callable[[State, Array], float] | None = None,
        *,
        protected: bool = False,
        render_mode: str | None = None,
        **parts: Any,
    ) -> None:
        if action not in ("torque", "commands"):
            raise InputError(f'action: must be "torque" or "commands", not {action!r}')
        inspect.signature(Simulator).bind(scenario, None, **parts)  # an unknown keyword fails now, not at the reset
        nominal = checked_scenario(scenario)
        self._design, self._parts, self._protected = Design(nominal), parts, protected
        self._action, self._reward = action, reward or self._pointing_reward
        self._actuators = actuators = nominal.actuators
        axes, primary = actuators.controlled_axes, nominal.primary
        moments = np.diag(axes @ nominal.vehicle.inertia @ axes.T)
        if isinstance(primary, Torquer):  # it has no momentum to fill, so the scale is what a radian's run-up gives
            torque = np.array([min(primary.torque_reach(axis), primary.torque_reach(-axis)) for axis in axes])
            momentum = np.maximum(np.sqrt(torque * moments), actuators.largest_momentum)
        else:
            torque = np.array([actuators.torque_envelope().reach(axis) for axis in axes])
            momentum = np.array([actuators.momentum_envelope().reach(axis) for axis in axes])
        # For `commands`: each keyword of `Simulator.step`, with the least and the most of each unit's command.
        command, self._ranges = actuators.command, {}
        if actuators.units:
            least = -command.limit if command.least is None else command.least
            self._ranges["commands"] = np.full(actuators.units, least), np.full(actuators.units, command.limit)
        self._sees_field = isinstance(primary, Torquer) and primary.underactuated
        if isinstance(primary, Torquer):
            self._ranges[primary.keyword] = primary.command_range
        self._limits = torque if action == "torque" else np.concatenate([most for _, most in self._ranges.values()])
        rate, accel = float(np.max(momentum / moments)), float(np.max(torque / moments))
        self._scales = np.repeat([1.0, rate, rate, accel, momentum.max()], 3)
        size = len(self._scales) + len(actuators.unit_states(np.zeros(actuators.units), np.zeros(actuators.units)))
        size += 3 * self._sees_field
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, self._limits.shape)
        self.observation_space = gymnasium.spaces.Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, (size,))
        self._simulator: Simulator | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Starts an episode. `options={"out": folder}` keeps its log."""
        super().reset(seed=seed)
        self.close()
        self._simulator = Simulator(self._draw(), (options or {}).get("out"), **self._parts)
        return self._observe(self._simulator.state)

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Flies one tick. The episode is truncated at `duration_s`, and terminated by a stop."""
        simulator = self._running()
        shares = np.clip(np.asarray(action, dtype=float), -1.0, 1.0)
        if shares.shape != self._limits.shape:
            raise ValueError(f"an action must be {len(self._limits)} numbers, not {action}")
        if self._action == "torque":
            simulator.step(torque=(shares * self._limits) @ self._actuators.controlled_axes)
        else:
            given, start = {}, 0
            for keyword, (least, most) in self._ranges.items():
                given[keyword] = (most + least) / 2 + shares[start : start + len(most)] * (most - least) / 2
                start += len(most)
            simulator.step(**given)
        stopped = simulator.done and not simulator.result().summary["completed"]
        observation, info = self._observe(simulator.state)
        return observation, float(self._reward(simulator.state, shares)), stopped, simulator.done and not stopped, info

    @property
    def state(self) -> State:
        """The whole `State` behind the last observation."""
        return self._running().state

    def result(self) -> Result:
        """Ends the present episode, if it has not ended, and gives its summary and log."""
        return self._running().result()

    def close(self) -> None:
        """Closes the present episode's log."""
        if self._simulator is not None:
            self._simulator.result()

    def _running(self) -> Simulator:
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._simulator

    def _draw(self) -> Scenario:
        for attempt in range(1, MAX_DRAWS + 1):
            try:
                scenario = self._design.scenario_for(int(self.np_random.integers(2**31)))
                break
            except InputError:
                if attempt == MAX_DRAWS:
                    raise
        if not self._protected:
            scenario.control.law, scenario.control.parameters = "off", None
        return scenario

    def _observe(self, state: State) -> tuple[Vector, dict[str, Any]]:
        body = state.attitude_error, state.rate_error, state.rate, state.reference_accel, state.momentum
        units = self._actuators.unit_states(state.gimbal_angles, state.rotor_speeds)
        field = state.mag / FIELD_SCALE if self._sees_field else np.zeros(0)
        values = np.concatenate([np.concatenate(body) / self._scales, units, field])
        observation = values.clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT).astype(np.float32)
        return observation, {"t": state.t, "error": _true_error(state)}

    def _pointing_reward(self, state: State, action: Array) -> float:
        if state.rate_only:
            error = min(float(np.linalg.norm(state.truth.rate - state.reference_rate)) / self._scales[3], 1.0)
        else:
            error = _true_error(state) / math.pi
        return 1 - math.sqrt(error) - EFFORT_COST * float(np.mean(action**2))


gymnasium.register("Attitude-v0", f"{__name__}:AttitudeEnv")
