"""What a VN-100 measures, in its own units and frames, as binary packets and as text."""

import math
import struct
from binascii import crc_hqx
from collections.abc import Callable, Sequence

from gyrostat.hal.ports import GRAVITY, NS_PER_S
from gyrostat.sim.emulators.shafts import ImuSample

GAUSS_PER_TESLA = 1e4
NOTHING = (math.nan,) * 3

Values = Sequence[float]


class Outputs:
    """The sensor's own filter is taken to be perfect: it knows the attitude and the gyro's bias."""

    def __init__(self, sample: ImuSample, time_ns: int, interval_ns: int = 0) -> None:
        self.time_ns, self.interval_s = time_ns, interval_ns / NS_PER_S
        self.raw_rate = sample.gyro or NOTHING
        self.rate = [rate - bias for rate, bias in zip(self.raw_rate, sample.gyro_bias, strict=True)]
        self.accel = sample.accel or NOTHING
        self.mag = [GAUSS_PER_TESLA * value for value in sample.mag or (0.0, 0.0, 0.0)]
        # North-East-Down is East-North-Up turned half a turn about north-east.
        w, x, y, z = (value * math.sqrt(0.5) for value in sample.attitude)
        sign = math.copysign(1.0, -x - y)
        self.quaternion = (sign * (w + z), sign * (w - z), sign * (y - x), sign * (-x - y))

    def ned_axes(self) -> list[Values]:
        """North, east and down in the sensor's axes: the columns of the matrix from NED to the sensor."""
        x, y, z, w = self.quaternion
        return [
            (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
            (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
            (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
        ]

    def in_ned(self, vector: Values) -> Values:
        return [sum(a * b for a, b in zip(axis, vector, strict=True)) for axis in self.ned_axes()]

    def yaw_pitch_roll(self) -> Values:
        north, east, down = self.ned_axes()
        pitch = math.atan2(-down[0], math.hypot(down[1], down[2]))
        return [math.degrees(angle) for angle in (math.atan2(east[0], north[0]), pitch, math.atan2(down[1], down[2]))]

    def linear_accel(self) -> Values:
        return [force + GRAVITY * down for force, down in zip(self.accel, self.ned_axes()[2], strict=True)]

    def delta_theta(self) -> Values:
        return [self.interval_s, *(math.degrees(rate) * self.interval_s for rate in self.raw_rate)]

    def delta_velocity(self) -> Values:
        return [force * self.interval_s for force in self.accel]


Field = tuple[str, Callable[[Outputs], Values]]
_CELSIUS, _KILOPASCALS = 25.0, 101.325
_TIME: Field = ("Q", lambda out: [out.time_ns])
_COUNT: Field = ("I", lambda out: [0])
_STATUS: Field = ("H", lambda out: [0])
_ANGLES: Field = ("3f", Outputs.yaw_pitch_roll)
_QUATERNION: Field = ("4f", lambda out: out.quaternion)
_RATE: Field = ("3f", lambda out: out.rate)
_ACCEL: Field = ("3f", lambda out: out.accel)
_MAG: Field = ("3f", lambda out: out.mag)

# By group bit, then by field bit.
_FIELDS: dict[int, dict[int, Field]] = {
    0: {
        0: _TIME,
        2: _TIME,
        3: _ANGLES,
        4: _QUATERNION,
        5: _RATE,
        8: _ACCEL,
        9: ("6f", lambda out: [*out.accel, *out.raw_rate]),
        10: ("5f", lambda out: [*out.mag, _CELSIUS, _KILOPASCALS]),
        11: ("7f", lambda out: [*out.delta_theta(), *out.delta_velocity()]),
        12: _STATUS,
        13: _COUNT,
    },
    1: {0: _TIME, 4: _TIME, 7: _COUNT, 8: _COUNT, 9: ("B", lambda out: [0])},
    2: {
        0: _STATUS,
        1: _MAG,
        2: _ACCEL,
        3: ("3f", lambda out: out.raw_rate),
        4: ("f", lambda out: [_CELSIUS]),
        5: ("f", lambda out: [_KILOPASCALS]),
        6: ("4f", Outputs.delta_theta),
        7: ("3f", Outputs.delta_velocity),
        8: _MAG,
        9: _ACCEL,
        10: _RATE,
    },
    4: {
        0: _STATUS,
        1: _ANGLES,
        2: _QUATERNION,
        3: ("9f", lambda out: [value for column in out.ned_axes() for value in column]),
        4: ("3f", lambda out: out.in_ned(out.mag)),
        5: ("3f", lambda out: out.in_ned(out.accel)),
        6: ("3f", Outputs.linear_accel),
        7: ("3f", lambda out: out.in_ned(out.linear_accel())),
        8: ("3f", lambda out: (0.5, 0.05, 0.05)),
    },
}


def _set_bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


class BinaryLayout:
    """Raises KeyError for a group or field that this model does not have."""

    def __init__(self, groups: int, masks: Sequence[int]) -> None:
        chosen = zip((_FIELDS[group] for group in _set_bits(groups)), masks, strict=True)
        self._fields = [group[bit] for group, mask in chosen for bit in _set_bits(mask)]
        self._header = struct.pack(f"<B{len(masks)}H", groups, *masks)
        self._payload = struct.Struct("<" + "".join(code for code, _ in self._fields))
        self.size = len(self._header) + self._payload.size + 3

    def packet(self, outputs: Outputs) -> bytes:
        body = self._header + self._payload.pack(*(value for _, get in self._fields for value in get(outputs)))
        return b"\xfa" + body + crc_hqx(body, 0).to_bytes(2, "big")


_TEXT: dict[str, tuple[str, Callable[[Outputs], Values]]] = {
    "Y": ("+08.3f", Outputs.yaw_pitch_roll),
    "Q": ("+09.6f", _QUATERNION[1]),
    "M": ("+08.4f", _MAG[1]),
    "A": ("+07.3f", _ACCEL[1]),
    "R": ("+010.6f", _RATE[1]),
}
# Each measurement register's quantities, and each value of register 6 as a sentence's name and its register.
TEXT_REGISTERS = {8: "Y", 9: "Q", 15: "QMAR", 17: "M", 18: "A", 19: "R", 20: "MAR", 27: "YMAR"}
SENTENCES = {
    1: ("YPR", 8),
    2: ("QTN", 9),
    8: ("QMR", 15),
    10: ("MAG", 17),
    11: ("ACC", 18),
    12: ("GYR", 19),
    13: ("MAR", 20),
    14: ("YMR", 27),
}


def as_text(register: int, outputs: Outputs) -> str:
    quantities = (_TEXT[letter] for letter in TEXT_REGISTERS[register])
    return ",".join(format(value, style) for style, get in quantities for value in get(outputs))
