"""ODrive's CANSimple protocol, firmware 0.5 and 0.6. Its units are turns, turns/s and N m."""

import struct

from gyrostat.hal.drivers.codecs.can import REMOTE, Frame

VERSION, HEARTBEAT, ERRORS, STATE, ESTIMATES, MODE = 0x00, 0x01, 0x03, 0x07, 0x09, 0x0B
VELOCITY, TORQUE, LIMITS, SUPPLY, CLEAR_ERRORS = 0x0D, 0x0E, 0x0F, 0x17, 0x18
TORQUE_CONTROL, VELOCITY_CONTROL = 1, 2
WATCHDOG_BITS = {5: 0x800, 6: 0x1000000}  # by the firmware's generation

_COMMAND_BITS = 5
_LAYOUTS = {
    VERSION: struct.Struct("<4x3B"),
    HEARTBEAT: struct.Struct("<IB"),  # errors, state
    ERRORS: struct.Struct("<II"),  # in 0.6: those active, and the reason for disarming
    STATE: struct.Struct("<I"),
    ESTIMATES: struct.Struct("<ff"),  # position, velocity
    MODE: struct.Struct("<II"),  # control mode, input mode
    VELOCITY: struct.Struct("<ff"),  # and the torque that is fed forward
    TORQUE: struct.Struct("<f"),
    LIMITS: struct.Struct("<ff"),  # velocity, current
    SUPPLY: struct.Struct("<f"),
    CLEAR_ERRORS: struct.Struct("<x"),
}


def command(node: int, kind: int, *values: float) -> Frame:
    return Frame(node << _COMMAND_BITS | kind, _LAYOUTS[kind].pack(*values))


def request(node: int, kind: int) -> Frame:
    """A remote frame. An empty one would do, but can collide with the drive's own."""
    return Frame(node << _COMMAND_BITS | kind | REMOTE)


def parse(frame: Frame) -> tuple[int, int, tuple[float, ...]]:
    """The node, the kind and the values. A frame that is unknown or too short has none."""
    node, kind = divmod(frame.id, 1 << _COMMAND_BITS)
    layout = _LAYOUTS.get(kind)
    return node, kind, layout.unpack_from(frame.data) if layout and len(frame.data) >= layout.size else ()
