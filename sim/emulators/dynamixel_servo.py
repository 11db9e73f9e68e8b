"""One Dynamixel XM430-W350: its control table, operating modes and bus watchdog."""

import math
from typing import NamedTuple

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import NS_PER_MS, clip, wrap_int32
from gyrostat.sim.emulators.shafts import Gimbal

BAUDS = (9600, 57600, 115200, 1_000_000, 2_000_000, 3_000_000, 4_000_000, 4_500_000)
COUNTS_PER_TURN = 4096
RAD_S_PER_STEP = 0.229 * math.tau / 60
RAD_S2_PER_STEP = 214.577 * math.tau / 3600
NO_LOAD_RAD_S = 46 * math.tau / 60
WATCHDOG_STEP_NS = 20 * NS_PER_MS
POSITION_GAIN_PER_S = 8.0
TABLE_SIZE = 662

CURRENT_MODE, VELOCITY_MODE, POSITION_MODE, PWM_MODE = 0, 1, 3, 16
OUT_OF_RANGE, TOO_SHORT, OVER_LIMIT, ACCESS_DENIED = 4, 5, 6, 7
OVERLOAD = 0x20


class Item(NamedTuple):
    address: int
    size: int
    default: int = 0
    allowed: range | tuple[int, ...] | None = None  # None: read-only
    signed: bool = False


MODEL = Item(0, 2, 1020)
FIRMWARE = Item(6, 1, 45)
ID = Item(7, 1, 1, range(253))
BAUD = Item(8, 1, 1, range(len(BAUDS)))
RETURN_DELAY = Item(9, 1, 250, range(255))
DRIVE_MODE = Item(10, 1, 0, range(16))
OPERATING_MODE = Item(11, 1, POSITION_MODE, (0, 1, 3, 4, 5, 16))
HOMING_OFFSET = Item(20, 4, 0, range(-1044479, 1044480), signed=True)
PWM_LIMIT = Item(36, 2, 885, range(886))
CURRENT_LIMIT = Item(38, 2, 1193, range(1194))
VELOCITY_LIMIT = Item(44, 4, 200, range(1024))
MAX_POSITION = Item(48, 4, 4095, range(4096))
MIN_POSITION = Item(52, 4, 0, range(4096))
SHUTDOWN = Item(63, 1, 52, range(64))
TORQUE_ENABLE = Item(64, 1, 0, range(2))
RETURN_LEVEL = Item(68, 1, 2, range(3))
HARDWARE_ERROR = Item(70, 1)
WATCHDOG = Item(98, 1, 0, range(128), signed=True)
GOAL_PWM = Item(100, 2, 0, range(-(2**15), 2**15), signed=True)
GOAL_CURRENT = Item(102, 2, 0, range(-(2**15), 2**15), signed=True)
GOAL_VELOCITY = Item(104, 4, 0, range(-(2**31), 2**31), signed=True)
PROFILE_ACCELERATION = Item(108, 4, 0, range(32768))
PROFILE_VELOCITY = Item(112, 4, 0, range(32768))
GOAL_POSITION = Item(116, 4, 0, range(-1048575, 1048576), signed=True)
TICK = Item(120, 2)
MOVING = Item(122, 1)
VELOCITY = Item(128, 4, signed=True)
POSITION = Item(132, 4, signed=True)

_GOAL_LIMITS = {GOAL_PWM: PWM_LIMIT, GOAL_CURRENT: CURRENT_LIMIT, GOAL_VELOCITY: VELOCITY_LIMIT}
_GOALS = (*_GOAL_LIMITS, GOAL_POSITION)
_ITEMS = {
    item.address: item
    for item in (
        *(MODEL, FIRMWARE, ID, BAUD, RETURN_DELAY, DRIVE_MODE, OPERATING_MODE, HOMING_OFFSET, *_GOAL_LIMITS.values()),
        *(MAX_POSITION, MIN_POSITION, SHUTDOWN, TORQUE_ENABLE, RETURN_LEVEL, HARDWARE_ERROR, WATCHDOG, *_GOALS),
        *(PROFILE_ACCELERATION, PROFILE_VELOCITY),
        # These are kept, but do not change how the servo moves.
        Item(13, 1, 2),  # protocol
        Item(24, 4, 10, range(1024)),  # moving threshold
        Item(31, 1, 80, range(101)),  # temperature limit
        Item(32, 2, 160, range(95, 161)),  # voltage limits
        Item(34, 2, 95, range(95, 161)),
        Item(65, 1, 0, range(2)),  # LED
        *(Item(76 + 2 * index, 2, gain, range(16384)) for index, gain in enumerate((1920, 100, 0, 0, 800))),
        Item(144, 2, 120),  # voltage
        Item(146, 1, 32),  # temperature
    )
}


class Servo:
    def __init__(self, gimbal: Gimbal, servo_id: int, baud: int) -> None:
        self.gimbal = gimbal
        self._table = bytearray(TABLE_SIZE)
        for item in _ITEMS.values():
            self[item] = item.default
        self[ID], self[BAUD] = servo_id, BAUDS.index(baud)
        self.fed_ns = self._stepped_ns = 0
        self.reboot()

    def __getitem__(self, item: Item) -> int:
        return int.from_bytes(self._table[item.address : item.address + item.size], "little", signed=item.signed)

    def __setitem__(self, item: Item, value: int) -> None:
        self._table[item.address : item.address + item.size] = value.to_bytes(item.size, "little", signed=item.signed)

    def reboot(self) -> None:
        for item in _ITEMS.values():
            if item.address >= TORQUE_ENABLE.address:
                self[item] = item.default
        self._fold()
        self._stop()

    @property
    def _direction(self) -> int:
        return -1 if self[DRIVE_MODE] & 1 else 1

    def _counts(self) -> int:
        return round(self._direction * self.gimbal.angle * COUNTS_PER_TURN / math.tau)

    def _position(self) -> int:
        return wrap_int32(self._counts() - self._folded + self[HOMING_OFFSET])

    def _fold(self) -> None:
        self._folded = self._counts() // COUNTS_PER_TURN * COUNTS_PER_TURN

    def _stop(self) -> None:
        self[GOAL_PWM] = self[GOAL_CURRENT] = self[GOAL_VELOCITY] = 0
        self[GOAL_POSITION] = self._position()
        self.gimbal.enabled, self.gimbal.wanted_rate = bool(self[TORQUE_ENABLE]), 0.0

    def watch(self, now_ns: int) -> None:
        if self[TORQUE_ENABLE] and 0 < self[WATCHDOG] * WATCHDOG_STEP_NS < now_ns - self.fed_ns:
            self[WATCHDOG] = -1
            self._stop()

    def overload(self) -> None:
        self[HARDWARE_ERROR] |= OVERLOAD
        if self[SHUTDOWN] & OVERLOAD:
            self[TORQUE_ENABLE] = 0
            self._stop()

    def step(self, now_ns: int) -> None:
        dt, self._stepped_ns = (now_ns - self._stepped_ns) / NS_PER_S, now_ns
        gimbal = self.gimbal
        if gimbal.enabled:
            rate = self._direction * clip(self._goal_rate(), NO_LOAD_RAD_S)
            if acceleration := self[PROFILE_ACCELERATION]:
                rate = gimbal.wanted_rate + clip(rate - gimbal.wanted_rate, acceleration * RAD_S2_PER_STEP * dt)
            gimbal.wanted_rate = rate

    def _goal_rate(self) -> float:
        mode = self[OPERATING_MODE]
        if mode == VELOCITY_MODE:
            return self[GOAL_VELOCITY] * RAD_S_PER_STEP
        if mode == PWM_MODE:
            return NO_LOAD_RAD_S * self[GOAL_PWM] / PWM_LIMIT.default
        if mode == CURRENT_MODE:  # nothing loads the servo, so any current runs it up to full speed
            return NO_LOAD_RAD_S * clip(self[GOAL_CURRENT], 1)
        error = (self[GOAL_POSITION] - self._position()) * math.tau / COUNTS_PER_TURN
        return clip(POSITION_GAIN_PER_S * error, self[PROFILE_VELOCITY] * RAD_S_PER_STEP or NO_LOAD_RAD_S)

    def read(self, address: int, count: int, now_ns: int) -> tuple[int, bytes]:
        """An error number, and the data."""
        if address + count > TABLE_SIZE:
            return ACCESS_DENIED, b""
        velocity = round(self._direction * self.gimbal.rate / RAD_S_PER_STEP)
        self[VELOCITY], self[POSITION], self[MOVING] = velocity, self._position(), int(velocity != 0)
        self[TICK] = now_ns // NS_PER_MS % 32768
        return 0, bytes(self._table[address : address + count])

    def write(self, address: int, data: bytes) -> int:
        """Writes whole items, all or none, and gives an error number."""
        values = []
        while data:
            item = _ITEMS.get(address)
            if item is None:
                return ACCESS_DENIED
            if len(data) < item.size:
                return TOO_SHORT
            value = int.from_bytes(data[: item.size], "little", signed=item.signed)
            if error := self._refusal(item, value):
                return error
            values.append((item, value))
            address, data = address + item.size, data[item.size :]
        for item, value in values:
            self._store(item, value)
        return 0 if values else TOO_SHORT

    def _refusal(self, item: Item, value: int) -> int:
        if item.allowed is None or (item.address < TORQUE_ENABLE.address and self[TORQUE_ENABLE]):
            return ACCESS_DENIED
        if value not in item.allowed or (self[WATCHDOG] < 0 and (item in _GOALS or (item is WATCHDOG and value))):
            return OUT_OF_RANGE
        if item in _GOAL_LIMITS and abs(value) > self[_GOAL_LIMITS[item]]:
            return OVER_LIMIT
        if item is GOAL_POSITION and self[OPERATING_MODE] == POSITION_MODE:
            return 0 if self[MIN_POSITION] <= value <= self[MAX_POSITION] else OVER_LIMIT
        return 0

    def _store(self, item: Item, value: int) -> None:
        if item is TORQUE_ENABLE and (value == self[item] or self[HARDWARE_ERROR] & self[SHUTDOWN]):
            return
        self[item] = value
        if item is OPERATING_MODE:
            self[PROFILE_ACCELERATION] = self[PROFILE_VELOCITY] = 0
        if item is OPERATING_MODE or item is TORQUE_ENABLE:
            if value and self[OPERATING_MODE] == POSITION_MODE:
                self._fold()
            velocity = self[GOAL_VELOCITY]
            self._stop()
            if item is TORQUE_ENABLE and value:  # a goal written beforehand acts at once
                self[GOAL_VELOCITY] = velocity
