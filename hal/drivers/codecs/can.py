"""CAN frames as the bytes of a `Port`: 16 for each, laid out as Linux's `struct can_frame`."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

_RECORD = struct.Struct("<IB3x8s")
RECORD_BYTES = _RECORD.size
REMOTE, ERROR = 0x40000000, 0x20000000  # flags in an id: a request for that frame, and trouble on the bus
MAX_ID = 0x7FF

_FRAMING_BITS, _STUFFING = 47, 1.15  # of a frame with an 11-bit id; stuff bits add a fifth at worst


class Frame(NamedTuple):
    id: int
    data: bytes = b""


def pack(frames: Iterable[Frame]) -> bytes:
    return b"".join(_RECORD.pack(frame.id, len(frame.data), frame.data) for frame in frames)


def unpack(records: bytes) -> list[Frame]:
    return [Frame(number, data[:size]) for number, size, data in _RECORD.iter_unpack(records)]


def frame_bits(data_bytes: float) -> float:
    """How long a frame holds the bus."""
    return _STUFFING * (_FRAMING_BITS + 8 * data_bytes)
