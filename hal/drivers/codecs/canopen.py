"""CANopen (CiA 301) as far as one drive needs it, and the objects of the drive profile, CiA 402."""

import math
import struct
from dataclasses import dataclass
from enum import Enum, auto

from gyrostat.hal.drivers.codecs.can import Frame

# Frame ids, to which all but the first two add the node's.
NMT, SYNC, EMERGENCY, TPDO, RPDO, SDO_REPLY, SDO_REQUEST, HEARTBEAT = 0, 0x80, 0x80, 0x180, 0x200, 0x580, 0x600, 0x700
NEXT_PDO = 0x100
START, PRE_OPERATIONAL = 0x01, 0x80
BOOTED, OPERATIONAL = b"\x00", b"\x05"
HOST = 127  # our own node id
PDO_OFF = 1 << 31
ON_SYNC, ON_ARRIVAL = 1, 255  # transmission types
RPDO_SETTINGS, TPDO_SETTINGS, MAPPING = 0x1400, 0x1800, 0x200  # the last is added to either of the others

DRIVE_PROFILE, MAXON = 402, 0xFB
CYCLIC_VELOCITY, CYCLIC_TORQUE = 9, 10
DISABLE_VOLTAGE, SHUT_DOWN, SWITCH_ON, ENABLE, RESET_FAULT = 0x00, 0x06, 0x07, 0x0F, 0x80  # control words
HEARTBEAT_LOST = 0x8130
ERROR_NAMES = {
    0x2310: "over-current",
    0x3210: "over-voltage: braking needs a battery or a brake resistor",
    0x3220: "under-voltage",
    HEARTBEAT_LOST: "watchdog expired",
    0x8210: "a command was too short",
    0x8250: "a command was late",
}

_READ, _WRITTEN = 0x40, 0x60
_EXPEDITED_READ, _EXPEDITED_WRITE = 0x42, 0x23
_SDO = struct.Struct("<BHB4s")


@dataclass(frozen=True)
class Entry:
    index: int
    sub: int
    layout: str  # as `struct` writes its type

    @property
    def size(self) -> int:
        return struct.calcsize(f"<{self.layout}")

    @property
    def mapped(self) -> int:
        """As a PDO's mapping names it."""
        return self.index << 16 | self.sub << 8 | 8 * self.size

    def __str__(self) -> str:
        return f"object {self.index:04X}" + f":{self.sub}" * bool(self.sub)


DEVICE_TYPE, VENDOR, WATCHED_HEARTBEAT = Entry(0x1000, 0, "I"), Entry(0x1018, 1, "I"), Entry(0x1016, 1, "I")
CONTROL_WORD, STATUS_WORD, LAST_ERROR = Entry(0x6040, 0, "H"), Entry(0x6041, 0, "H"), Entry(0x603F, 0, "H")
MODE, CYCLE_MS, MAX_RPM = Entry(0x6060, 0, "b"), Entry(0x60C2, 1, "B"), Entry(0x6080, 0, "I")
ON_LOST_LINK, ON_DISABLE, ON_FAULT = Entry(0x6007, 0, "h"), Entry(0x605C, 0, "h"), Entry(0x605E, 0, "h")
TARGET_TORQUE, RATED_TORQUE = Entry(0x6071, 0, "h"), Entry(0x6076, 0, "I")
TARGET_VELOCITY, VELOCITY, POSITION = Entry(0x60FF, 0, "i"), Entry(0x606C, 0, "i"), Entry(0x6064, 0, "i")
POSITION_UNIT, VELOCITY_UNIT = Entry(0x60A8, 0, "I"), Entry(0x60A9, 0, "I")
ENCODER_COUNTS, ENCODER_TURNS = Entry(0x608F, 1, "I"), Entry(0x608F, 2, "I")
MAXON_COUNTS, MAXON_MILLIAMPS, MAXON_MICRO_NM_A = Entry(0x3000, 5, "I"), Entry(0x3001, 1, "I"), Entry(0x3001, 5, "I")
COAST, CUT_VOLTAGE, QUICK_STOP = 0, 2, 3  # reactions: the first to a fault or a disable, the others to a lost link

COUNTS = 0xB5  # a unit's code
_RADIANS = {0x10: 1.0, 0x41: math.tau / 360, 0xB4: math.tau}
_SECONDS = {0x00: 1.0, 0x03: 1.0, 0x47: 60.0}


class State(Enum):
    OFF = auto()  # also while it starts or makes a quick stop
    READY = auto()
    SWITCHED_ON = auto()
    ENABLED = auto()
    FAULT = auto()


def state_of(status_word: int) -> State:
    if status_word & 0x08:
        return State.FAULT
    return {0x21: State.READY, 0x23: State.SWITCHED_ON, 0x27: State.ENABLED}.get(status_word & 0x6F, State.OFF)


def unit_in_si(code: int, radians_per_count: float = math.nan) -> float:
    """Of an angle or a speed, as objects 60A8 and 60A9 give it: a power of ten, a unit and a time. NaN if unknown."""
    power, unit, time = struct.unpack(">bBBx", code.to_bytes(4))
    radians = radians_per_count if unit == COUNTS else _RADIANS.get(unit, math.nan)
    return float(10.0**power * radians / _SECONDS.get(time, math.nan))


def sdo(node: int, entry: Entry, value: int | None = None) -> Frame:
    """Writes the value; or, with none, reads."""
    if value is None:
        return Frame(SDO_REQUEST + node, _SDO.pack(_READ, entry.index, entry.sub, b""))
    data = struct.pack(f"<{entry.layout}", value)
    return Frame(SDO_REQUEST + node, _SDO.pack(_EXPEDITED_WRITE | (4 - len(data)) << 2, entry.index, entry.sub, data))


def answers(request: Frame, reply: Frame) -> bool:
    same_entry = reply.id == request.id - SDO_REQUEST + SDO_REPLY and reply.data[1:4] == request.data[1:4]
    return same_entry and len(reply.data) == _SDO.size and not (request.data[0] == _READ and reply.data[0] == _WRITTEN)


def sdo_value(entry: Entry, reply: Frame) -> int | None:
    """What was read, or 0 for a write. None if the node refused."""
    if reply.data[0] == _WRITTEN:
        return 0
    if reply.data[0] & 0xE2 != _EXPEDITED_READ:
        return None
    return int(struct.unpack_from(f"<{entry.layout}", reply.data, 4)[0])
