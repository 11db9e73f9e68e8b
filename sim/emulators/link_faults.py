"""What can go wrong between a device and its client."""

import math
import random
from dataclasses import dataclass

from gyrostat.hal.ports import NS_PER_S

# Each kind's default and greatest value, or None if it takes none. Chances are for each message, either way.
KINDS: dict[str, tuple[float, float] | None] = {
    "drop": (0.02, 1.0),  # the chance of losing a byte
    "corrupt": (0.02, 1.0),  # of a flipped bit
    "noise": (0.02, 1.0),  # of stray bytes before it
    "delay": (20.0, 10_000.0),  # milliseconds added to each reply
    "burst": (16.0, 10_000.0),  # milliseconds for which an adapter holds what it has received
    "jitter": (30.0, 10_000.0),  # the most milliseconds by which each message is late, at random
    "loss": (0.05, 1.0),  # the chance of losing a datagram
    "duplicate": (0.05, 1.0),  # of its coming twice
    "reorder": (0.05, 1.0),  # of its coming after later ones
    "occlude": None,
    "echo": None,
    "silent": None,
    "unplug": None,
    "trip": None,
}
DATAGRAM_KINDS = ("loss", "duplicate", "reorder")
BYTE_KINDS = ("drop", "corrupt", "noise", "echo")  # CAN and USB check every frame, and send a bad one again
CAMERA_KINDS = ("occlude", "delay", "burst", "jitter", "silent", "unplug")  # all that motion capture can suffer


@dataclass(frozen=True)
class LinkFault:
    kind: str
    value: float = 1.0
    start_s: float | None = None  # after an actuator is first enabled; None: from the very start
    end_s: float = math.inf

    def is_active(self, since_enabled_ns: int | None) -> bool:
        if self.start_s is None:
            return True
        return since_enabled_ns is not None and self.start_s <= since_enabled_ns / NS_PER_S < self.end_s


def damage(message: bytes, faults: dict[str, float], chance: random.Random) -> bytes:
    if not faults:
        return message
    if "silent" in faults:
        return b""
    damaged = bytearray(message)
    if chance.random() < faults.get("corrupt", 0):
        damaged[chance.randrange(len(damaged))] ^= 1 << chance.randrange(8)
    if chance.random() < faults.get("drop", 0):
        del damaged[chance.randrange(len(damaged))]
    if chance.random() < faults.get("noise", 0):
        damaged[:0] = chance.randbytes(chance.randint(1, 8))
    return bytes(damaged)


def garble(message: bytes, sent_baud: int, heard_baud: int, chance: random.Random) -> bytes:
    """What a receiver at the wrong baud makes of a message: runs of equal bits, and the wrong number of them."""
    count = math.ceil(len(message) * min(2.0, heard_baud / max(sent_baud, 1)))
    return bytes(chance.choices(b"\x00\x80\xe0\xf8\xfe\x1c\x78\x9e", k=count))
