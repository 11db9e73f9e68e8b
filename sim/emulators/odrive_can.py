"""One ODrive axis as a node of the CANSimple protocol, in firmware 0.5 and 0.6."""

import math
import struct

from gyrostat.hal.drivers.codecs.can import MAX_ID, REMOTE, Frame
from gyrostat.sim.emulators.can_bus import Node
from gyrostat.sim.emulators.device import NS_PER_MS, SUPPLY_VOLTS
from gyrostat.sim.emulators.odrive import AXIS_ERRORS_05, BITS_06, SET_UP_REGEN_A, error_bits
from gyrostat.sim.emulators.odrive_axis import FACTORY_SETTINGS, Axis, Error
from gyrostat.sim.emulators.shafts import Gimbal, Motor

VERSION, HEARTBEAT, ERRORS, STATE, ESTIMATES, SUPPLY, CLEAR_ERRORS = 0x00, 0x01, 0x03, 0x07, 0x09, 0x17, 0x18
BROADCAST = 0x3F
SAVED_WATCHDOG_S = 0.2  # as its owner has set it; the factory's is off
_SET_POINTS = (0x0D, 0x0E)
# What each command's values set, and their types.
_SETTERS = {
    0x0B: ("<ii", "controller.config.control_mode", "controller.config.input_mode"),
    0x0D: ("<ff", "controller.input_vel", "controller.input_torque"),
    0x0E: ("<f", "controller.input_torque"),
    0x0F: ("<ff", "controller.config.vel_limit", "motor.config.current_lim"),
}


class ODriveNode(Node):
    """It is calibrated, its supply takes current back and its watchdog is saved. All else is the factory's."""

    def __init__(
        self,
        number: int,
        shaft: Motor | Gimbal,
        firmware: tuple[int, int, int] = (0, 5, 6),
        watchdog_s: float = SAVED_WATCHDOG_S,
    ) -> None:
        super().__init__(number, shaft)
        self._firmware, self._legacy = firmware, firmware < (0, 6, 0)
        saved = {"config.watchdog_timeout": watchdog_s, "config.enable_watchdog": watchdog_s > 0}
        saved |= {"motor.config.pre_calibrated": True, "motor.config.torque_constant": self.motor.torque_constant}
        self.axis = Axis(self.motor, FACTORY_SETTINGS | saved)
        self.periods_ms = {HEARTBEAT: 100, ESTIMATES: 10}
        self.due_ns = 0

    def _message(self, kind: int) -> list[Frame]:
        axis = self.axis
        errors = error_bits(axis.errors, AXIS_ERRORS_05["error"] if self._legacy else BITS_06)
        if kind == HEARTBEAT:
            data = struct.pack("<IB3x", errors, axis.state)
        elif kind == ESTIMATES:
            data = struct.pack("<ff", axis.turns, axis.turns_per_s)
        elif kind == SUPPLY:
            data = struct.pack("<ff", SUPPLY_VOLTS, axis.bus_current)
        elif kind == ERRORS:
            data = bytes(8) if self._legacy else struct.pack("<II", errors, errors)
        elif kind == VERSION and not self._legacy:
            data = bytes([2, 5, 2, 0, *self._firmware, 0])
        else:
            return []
        return [Frame(self.id << 5 | kind, data)]

    def hear(self, frame: Frame, now_ns: int) -> list[Frame]:
        number, kind = divmod(frame.id & MAX_ID, 32)
        if number != self.id and (self._legacy or number != BROADCAST):
            return []
        if self._legacy or kind in _SET_POINTS:
            self.axis.feed(now_ns)
        data = frame.data.ljust(8, b"\0")
        if kind == CLEAR_ERRORS:
            self.axis.errors.clear()
        elif frame.id & REMOTE or not frame.data:
            return [] if kind == HEARTBEAT and self._legacy else self._message(kind)
        elif kind == STATE:
            self.axis.request_state(int.from_bytes(data[:4], "little"), now_ns)
        elif kind in _SETTERS:
            layout, *names = _SETTERS[kind]
            values = zip(names, struct.unpack_from(layout, data), strict=True)
            self.axis.settings.update((name, value) for name, value in values if math.isfinite(value))
        return []

    def stream(self, now_ns: int) -> list[Frame]:
        periods_ns = {kind: period * NS_PER_MS for kind, period in self.periods_ms.items() if period}
        due = [kind for kind, period in periods_ns.items() if self.due_ns % period == 0]
        self.due_ns = min((now_ns // period + 1) * period for period in periods_ns.values())
        return [frame for kind in due for frame in self._message(kind)]

    def step(self, now_ns: int) -> None:
        self.axis.step(now_ns)
        if self.motor.enabled and self.axis.bus_current < SET_UP_REGEN_A:
            self.axis.fail(Error.EXCESS_REGEN)

    def watch(self, now_ns: int) -> None:
        self.axis.watch(now_ns)

    def trip(self, now_ns: int) -> None:
        self.axis.fail(Error.OVER_VOLTAGE)
