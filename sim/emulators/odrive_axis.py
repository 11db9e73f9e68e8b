"""One axis of an ODrive: its states, controller, limits and watchdog."""

import math
from enum import Enum, auto

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import NEVER, SUPPLY_VOLTS, clip
from gyrostat.sim.emulators.shafts import Motor

IDLE, CLOSED_LOOP = 1, 8
CALIBRATIONS = (3, 4, 6, 7)
FULL_CALIBRATION = 3
TORQUE_CONTROL, VELOCITY_CONTROL, POSITION_CONTROL = 1, 2, 3
VELOCITY_RAMP, TORQUE_RAMP = 2, 6
CALIBRATION_NS = NS_PER_S
OVERSPEED_FACTOR = 1.2
SENSORLESS = "config.enable_sensorless_mode"
SPIN_UP_NS, SPIN_UP_RAD_S = 2 * NS_PER_S, 400.0  # of the open-loop start without a sensor; the speed is electrical

# A setting's type is that of its default. The names are those of firmware 0.5.
FACTORY_SETTINGS: dict[str, float] = {
    "config.watchdog_timeout": 0.0,
    "config.enable_watchdog": False,
    SENSORLESS: False,
    "controller.config.control_mode": POSITION_CONTROL,
    "controller.config.input_mode": 1,
    "controller.config.vel_limit": 2.0,
    "controller.config.vel_limit_tolerance": OVERSPEED_FACTOR,
    "controller.config.enable_vel_limit": True,
    "controller.config.enable_torque_mode_vel_limit": True,
    "controller.config.enable_overspeed_error": True,
    "controller.config.pos_gain": 20.0,
    "controller.config.vel_gain": 1 / 6,
    "controller.config.vel_ramp_rate": 1.0,
    "controller.config.torque_ramp_rate": 0.01,
    "controller.input_pos": 0.0,
    "controller.input_vel": 0.0,
    "controller.input_torque": 0.0,
    "motor.config.torque_constant": 0.04,
    "motor.config.current_lim": 10.0,
    "motor.config.pole_pairs": 7,
    "motor.config.motor_type": 0,
    "config.load_encoder": 1,
    "config.commutation_encoder": 1,
    "motor.config.pre_calibrated": False,
}


class Error(Enum):
    INVALID_STATE = auto()
    WATCHDOG = auto()
    OVERSPEED = auto()
    OVER_VOLTAGE = auto()
    EXCESS_REGEN = auto()


class Axis:
    def __init__(self, motor: Motor, settings: dict[str, float]) -> None:
        self.motor = motor
        self.settings = settings
        self.state = IDLE
        self.errors: set[Error] = set()
        self._calibrated = bool(settings["motor.config.pre_calibrated"])
        self._calibration_ends_ns = NEVER
        self._watchdog_left_ns = 0.0
        self._watched_ns = self._stepped_ns = self._closed_ns = 0
        self._velocity = self._torque = 0.0  # the set-points, after any ramp
        motor.coast()

    @property
    def turns(self) -> float:
        return 0.0 if self.settings[SENSORLESS] else self.motor.angle / math.tau

    @property
    def turns_per_s(self) -> float:
        """As the encoder has it. An axis in sensorless mode has none."""
        return 0.0 if self.settings[SENSORLESS] else self.motor.speed / math.tau

    @property
    def bus_current(self) -> float:
        return self.motor.torque * self.motor.speed / SUPPLY_VOLTS

    def feed(self, now_ns: int) -> None:
        self._watchdog_left_ns = self.settings["config.watchdog_timeout"] * NS_PER_S
        self._watched_ns = now_ns

    def set(self, name: str, value: float, now_ns: int) -> None:
        if name == "config.enable_watchdog" and not self.settings[name]:
            self._watched_ns = now_ns  # the count stands still while the watchdog is off
        self.settings[name] = value

    def watch(self, now_ns: int) -> None:
        if self.settings["config.enable_watchdog"] and now_ns > self._watched_ns:
            self._watchdog_left_ns -= now_ns - self._watched_ns
            self._watched_ns = now_ns
            if self._watchdog_left_ns < 0:
                self.fail(Error.WATCHDOG)

    def fail(self, error: Error) -> None:
        self.errors.add(error)
        self.state = IDLE
        self.motor.coast()

    def request_state(self, state: int, now_ns: int) -> None:
        if state == IDLE or self.errors:
            self.state = IDLE
        elif state in CALIBRATIONS:
            self.state, self._calibration_ends_ns = state, now_ns + CALIBRATION_NS
        elif state == CLOSED_LOOP and self._calibrated:
            # The position input is made safe. The torque and velocity inputs are not.
            self.state, self.settings["controller.input_pos"] = state, self.turns
            self._velocity, self._torque, self._closed_ns = self.turns_per_s, 0.0, now_ns
        elif state:
            self.fail(Error.INVALID_STATE)

    def step(self, now_ns: int) -> None:
        dt, self._stepped_ns = (now_ns - self._stepped_ns) / NS_PER_S, now_ns
        if self.state == CLOSED_LOOP and self.settings[SENSORLESS] and now_ns - self._closed_ns < SPIN_UP_NS:
            speed = SPIN_UP_RAD_S / self.motor.pole_pairs * (now_ns - self._closed_ns) / SPIN_UP_NS
            self.motor.run_at(speed, abs(self.settings["motor.config.current_lim"]) * self.motor.torque_constant)
            return
        if self.state == CLOSED_LOOP:
            self._follow_inputs(dt)
            self._control()
            return
        self.motor.coast()
        if self.state != IDLE and now_ns >= self._calibration_ends_ns:
            self._calibrated |= self.state == FULL_CALIBRATION
            self.state = IDLE

    def _follow_inputs(self, dt: float) -> None:
        settings = self.settings
        velocity, torque = settings["controller.input_vel"], settings["controller.input_torque"]
        mode = settings["controller.config.input_mode"]
        if mode == VELOCITY_RAMP:
            self._velocity += clip(velocity - self._velocity, dt * abs(settings["controller.config.vel_ramp_rate"]))
            self._torque = 0.0
        elif mode == TORQUE_RAMP:
            self._torque += clip(torque - self._torque, dt * abs(settings["controller.config.torque_ramp_rate"]))
        elif mode:
            self._velocity, self._torque = velocity, torque

    def _control(self) -> None:
        settings, speed = self.settings, self.turns_per_s
        limit, gain = abs(settings["controller.config.vel_limit"]), settings["controller.config.vel_gain"]
        overspeed = abs(speed) > limit * settings["controller.config.vel_limit_tolerance"]
        if overspeed and settings["controller.config.enable_overspeed_error"]:
            self.fail(Error.OVERSPEED)
            return
        # The drive sets a current, so its torque is only as right as the constant it was given.
        believed = settings["motor.config.torque_constant"]
        scale = self.motor.torque_constant / believed if believed > 0 else 0.0
        most = abs(settings["motor.config.current_lim"]) * self.motor.torque_constant
        mode = settings["controller.config.control_mode"]
        if mode < VELOCITY_CONTROL:
            torque = self._torque
            if settings["controller.config.enable_torque_mode_vel_limit"]:
                torque = max((-limit - speed) * gain, min((limit - speed) * gain, torque))
            self.motor.push(clip(torque * scale, most))
            return
        velocity = self._velocity + (self._torque / gain if gain > 0 else 0.0)
        if mode == POSITION_CONTROL:
            velocity += settings["controller.config.pos_gain"] * (settings["controller.input_pos"] - self.turns)
        if settings["controller.config.enable_vel_limit"]:
            velocity = clip(velocity, limit)
        self.motor.run_at(velocity * math.tau, most)
