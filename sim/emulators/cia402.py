"""A drive with the CiA 402 profile, after maxon's EPOS4: its states, velocity and torque modes, and reactions."""

import math

from gyrostat.sim.emulators.canopen import HEARTBEAT_LOST, CanopenNode, Dictionary, Key
from gyrostat.sim.emulators.device import NEVER, NS_PER_MS, clip, wrap_int32
from gyrostat.sim.emulators.shafts import Gimbal, Motor

NOMINAL_AMPS, PEAK_AMPS = 5.0, 15.0
COUNTS_PER_TURN = 4096
RAD_S_PER_RPM = math.tau / 60
STILL_RPM = 30
OVER_VOLTAGE, PDO_TIMEOUT = 0x3210, 0x8250
PROFILE_VELOCITY, CYCLIC_VELOCITY, CYCLIC_TORQUE = 3, 9, 10

# The states, as the status word shows them.
DISABLED, READY, SWITCHED_ON, ENABLED, QUICK_STOP, FAULT_REACTION, FAULT = 0x40, 0x21, 0x23, 0x27, 0x07, 0x0F, 0x08
_REMOTE = 0x200

CONTROL, STATUS, LAST_ERROR, MODE, MODE_SHOWN = (0x6040, 0), (0x6041, 0), (0x603F, 0), (0x6060, 0), (0x6061, 0)
TARGET_TORQUE, TORQUE, RATED_TORQUE = (0x6071, 0), (0x6077, 0), (0x6076, 0)
TARGET_VELOCITY, VELOCITY, POSITION, MAX_RPM = (0x60FF, 0), (0x606C, 0), (0x6064, 0), (0x6080, 0)
ON_LOST_LINK, ON_SHUTDOWN, ON_DISABLE, ON_FAULT = (0x6007, 0), (0x605B, 0), (0x605C, 0), (0x605E, 0)
CYCLE_MS = (0x60C2, 1)
_ALLOWED = {
    MODE: (1, PROFILE_VELOCITY, CYCLIC_VELOCITY, CYCLIC_TORQUE),
    ON_LOST_LINK: (2, 3),
    ON_SHUTDOWN: (0, 1),
    ON_DISABLE: (0, 1),
    ON_FAULT: (0, 1, 2),
    CYCLE_MS: range(101),
}


def _profile(serial: int, torque_constant: float) -> Dictionary:
    micro_nm_a = round(1e6 * torque_constant)
    fixed = {(0x1000, 0): 0x20192, (0x1018, 1): 0xFB, (0x1018, 2): 0x61500000, (0x1018, 3): 0, (0x1018, 4): serial}
    fixed |= {(0x3000, 5): COUNTS_PER_TURN, (0x3001, 1): round(1000 * NOMINAL_AMPS), (0x3001, 5): micro_nm_a}
    fixed |= {RATED_TORQUE: round(NOMINAL_AMPS * micro_nm_a), (0x60A8, 0): 0xB50000, (0x60A9, 0): 0xB44700}
    fixed[0x6502, 0] = sum(1 << mode - 1 for mode in _ALLOWED[MODE])
    measured = {STATUS: "H", LAST_ERROR: "H", MODE_SHOWN: "b", TORQUE: "h", VELOCITY: "i", POSITION: "i"}
    settings = {CONTROL: ("H", 0), MODE: ("b", 1), TARGET_TORQUE: ("h", 0), TARGET_VELOCITY: ("i", 0)}
    settings |= {ON_LOST_LINK: ("h", 3), ON_SHUTDOWN: ("h", 0), ON_DISABLE: ("h", 1), ON_FAULT: ("h", 2)}
    settings |= {MAX_RPM: ("I", 50_000), CYCLE_MS: ("B", 0)}
    return (
        {key: ("I", value, False) for key, value in fixed.items()}
        | {key: (layout, 0, False) for key, layout in measured.items()}
        | {key: (layout, default, True) for key, (layout, default) in settings.items()}
    )


class Cia402Node(CanopenNode):
    """Its motor's data have been entered. All else is the factory's, so its reactions brake and it has no watchdog."""

    def __init__(self, number: int, shaft: Motor | Gimbal) -> None:
        constant = (shaft if isinstance(shaft, Motor) else Motor()).torque_constant
        super().__init__(number, shaft, _profile(number, constant), (0x60400010, 0x60410010))

    def restart(self) -> None:
        super().restart()
        self.state, self._commanded_ns = DISABLED, NEVER
        self._braking_to: int | None = None  # the state that follows, once it stands still

    @property
    def _rated_torque(self) -> float:
        return NOMINAL_AMPS * self.motor.torque_constant

    def refresh(self) -> None:
        values, motor = self.values, self.motor
        values[STATUS], values[MODE_SHOWN] = self.state | _REMOTE, values[MODE]
        values[VELOCITY] = wrap_int32(motor.speed / RAD_S_PER_RPM)
        values[POSITION] = wrap_int32(motor.angle * COUNTS_PER_TURN / math.tau)
        values[TORQUE] = round(clip(1000 * motor.torque / self._rated_torque, 2**15 - 1))

    def accepts(self, key: Key, value: int) -> bool:
        return key not in _ALLOWED or value in _ALLOWED[key]

    def store(self, key: Key, value: int) -> None:
        before, self.values[key] = self.values[key], value
        if key == CONTROL:
            self._obey(value, resets=bool(value & ~before & 0x80))
        elif key in (TARGET_TORQUE, TARGET_VELOCITY):
            self._commanded_ns = self._now_ns

    def _leave_for(self, state: int, brakes: bool, meanwhile: int) -> None:
        powered = self.state in (ENABLED, QUICK_STOP, FAULT_REACTION)
        self.state, self._braking_to = (meanwhile, state) if brakes and powered else (state, None)

    def _obey(self, word: int, resets: bool) -> None:
        if self.state == FAULT and resets:
            self.state, self.values[LAST_ERROR] = DISABLED, 0
            self.emergency(0)
        if self.state in (FAULT, FAULT_REACTION) or word & 0x80:
            return
        if not word & 0x02:
            self._leave_for(DISABLED, False, DISABLED)
        elif not word & 0x04:
            self._leave_for(DISABLED, True, QUICK_STOP)
        elif self.state == QUICK_STOP:
            return
        elif not word & 0x01:
            self._leave_for(READY, bool(self.values[ON_SHUTDOWN]), ENABLED)
        elif self.state != DISABLED and word & 0x08:
            self.state, self._braking_to = ENABLED, None
        elif self.state != DISABLED:
            self._leave_for(SWITCHED_ON, bool(self.values[ON_DISABLE]), ENABLED)

    def fail(self, code: int) -> None:
        brakes = self.values[ON_LOST_LINK] == 3 if code == HEARTBEAT_LOST else self.values[ON_FAULT] != 0
        self._leave_for(FAULT, brakes and code != OVER_VOLTAGE, FAULT_REACTION)
        self.values[LAST_ERROR] = code
        self.emergency(code)

    def trip(self, now_ns: int) -> None:
        self._now_ns = now_ns
        self.fail(OVER_VOLTAGE)

    def watch(self, now_ns: int) -> None:
        super().watch(now_ns)
        cyclic = self.state == ENABLED and self.values[MODE] >= CYCLIC_VELOCITY and self.values[CYCLE_MS]
        if cyclic and now_ns - self._commanded_ns > 2 * self.values[CYCLE_MS] * NS_PER_MS:
            self.fail(PDO_TIMEOUT)

    def step(self, now_ns: int) -> None:
        motor, values = self.motor, self.values
        most, top = PEAK_AMPS * motor.torque_constant, values[MAX_RPM] * RAD_S_PER_RPM
        if self._braking_to is not None and abs(motor.speed) < STILL_RPM * RAD_S_PER_RPM:
            self.state, self._braking_to = self._braking_to, None
        if self._braking_to is not None:
            motor.run_at(0.0, most)
        elif self.state != ENABLED:
            motor.coast()
        elif values[MODE] == CYCLIC_TORQUE:
            torque = clip(values[TARGET_TORQUE] * self._rated_torque / 1000, most)
            motor.push(0.0 if abs(motor.speed) >= top and torque * motor.speed > 0 else torque)
        else:  # in the factory's position mode, it only holds still
            motor.run_at(clip(values[TARGET_VELOCITY] * RAD_S_PER_RPM, top) * (values[MODE] != 1), most)
