"""A half-duplex bus of Dynamixel servos that speak Protocol 2.0."""

import struct
from collections.abc import Sequence

from gyrostat.hal.drivers.codecs.dynamixel import crc
from gyrostat.sim.emulators import dynamixel_servo as table
from gyrostat.sim.emulators.device import NS_PER_MS, Device, Reply
from gyrostat.sim.emulators.dynamixel_servo import Servo
from gyrostat.sim.emulators.shafts import Gimbal

HEADER, STUFFED = b"\xff\xff\xfd\x00", b"\xff\xff\xfd\xfd"
BROADCAST = 0xFE
PING, READ, WRITE, REBOOT, STATUS, SYNC_READ, SYNC_WRITE = 0x01, 0x02, 0x03, 0x08, 0x55, 0x82, 0x83
BAD_INSTRUCTION, BAD_CRC, ALERT = 2, 3, 0x80
MAX_LENGTH = 1024
RETURN_DELAY_STEP_NS = 2000
# A servo drops a packet that pauses for 1.5 ms. A client on a busy computer pauses for longer without meaning to.
PAUSE_NS = 50 * NS_PER_MS


def _crc(data: bytes) -> bytes:
    return crc(data).to_bytes(2, "little")


def _status(servo: Servo, error: int = 0, data: bytes = b"") -> Reply:
    body = (bytes([STATUS, error | (ALERT if servo[table.HARDWARE_ERROR] else 0)]) + data).replace(STUFFED[:3], STUFFED)
    packet = HEADER + struct.pack("<BH", servo[table.ID], len(body) + 2) + body
    return Reply(packet + _crc(packet), servo[table.RETURN_DELAY] * RETURN_DELAY_STEP_NS)


class DynamixelBus(Device):
    """Ids count from 1. Each servo hears only at its own baud."""

    half_duplex = True

    def __init__(self, gimbals: Sequence[Gimbal], baud: int = 1_000_000) -> None:
        self.baud = baud
        self._servos = [Servo(gimbal, servo_id, baud) for servo_id, gimbal in enumerate(gimbals, 1)]
        self._buffer = b""
        self._heard_ns = 0

    def tune(self, baud: int) -> None:
        if any(table.BAUDS[servo[table.BAUD]] == baud for servo in self._servos):
            self.baud = baud
        else:
            self.baud = table.BAUDS[self._servos[0][table.BAUD]]

    def step(self, now_ns: int) -> None:
        for servo in self._servos:
            servo.step(now_ns)

    def watch(self, now_ns: int) -> None:
        for servo in self._servos:
            servo.watch(now_ns)

    def trip(self, now_ns: int) -> None:
        self._servos[0].overload()

    def receive(self, data: bytes, now_ns: int) -> list[Reply]:
        buffer = (self._buffer if now_ns - self._heard_ns < PAUSE_NS else b"") + data
        replies = []
        while (start := buffer.find(HEADER)) >= 0 and len(buffer := buffer[start:]) >= 7:
            length = int.from_bytes(buffer[5:7], "little")
            if not 3 <= length <= MAX_LENGTH:
                buffer = buffer[1:]
            elif len(buffer) >= 7 + length:
                packet = buffer[: 7 + length]
                whole = packet[-2:] == _crc(packet[:-2])
                replies += self._answer(packet, whole, now_ns)
                buffer = buffer[len(packet) if whole else 1 :]
            elif HEADER in buffer[1:]:  # stuffing keeps a header out of a packet, so this one was cut short
                buffer = buffer[1:]
            else:
                break
        self._buffer, self._heard_ns = buffer if start >= 0 else buffer[-3:], now_ns
        return replies

    def _answer(self, packet: bytes, whole: bool, now_ns: int) -> list[Reply]:
        listeners = [servo for servo in self._servos if table.BAUDS[servo[table.BAUD]] == self.baud]
        target, body = packet[4], packet[7:-2].replace(STUFFED, STUFFED[:3])
        instruction, parameters = body[0], body[1:]
        addressed = [servo for servo in listeners if target in (servo[table.ID], BROADCAST)]
        if not whole:
            return [_status(servo, BAD_CRC) for servo in addressed if target != BROADCAST and servo[table.RETURN_LEVEL]]
        if instruction == STATUS:
            return []
        for servo in listeners:
            servo.fed_ns = now_ns
        if target == BROADCAST and instruction in (SYNC_READ, SYNC_WRITE):
            return _obey_together({servo[table.ID]: servo for servo in listeners}, instruction, parameters, now_ns)
        replies = []
        for servo in addressed:
            level = servo[table.RETURN_LEVEL]
            before = _status(servo) if instruction == WRITE else None
            error, data = _obey(servo, instruction, parameters, now_ns)
            if instruction == PING or (target != BROADCAST and level >= (1 if instruction == READ else 2)):
                # A write that changes the id is answered under the old one.
                replies.append(before if before and not error else _status(servo, error, data))
        return replies


def _obey(servo: Servo, instruction: int, parameters: bytes, now_ns: int) -> tuple[int, bytes]:
    address = int.from_bytes(parameters[:2], "little")
    if instruction == PING:
        return 0, struct.pack("<HB", servo[table.MODEL], servo[table.FIRMWARE])
    if instruction == READ:
        count = int.from_bytes(parameters[2:], "little")
        return servo.read(address, count, now_ns) if len(parameters) == 4 else (table.TOO_SHORT, b"")
    if instruction == WRITE:
        return servo.write(address, parameters[2:]), b""
    if instruction == REBOOT:
        servo.reboot()
        return 0, b""
    return BAD_INSTRUCTION, b""


def _obey_together(servos: dict[int, Servo], instruction: int, parameters: bytes, now_ns: int) -> list[Reply]:
    if len(parameters) < 4:
        return []
    (address, count), rest = struct.unpack_from("<HH", parameters), parameters[4:]
    replies = []
    if instruction == SYNC_READ:
        for servo_id in rest:
            servo = servos.get(servo_id)
            if servo is None or not servo[table.RETURN_LEVEL]:
                break  # each servo waits for the reply before its own
            replies.append(_status(servo, *servo.read(address, count, now_ns)))
    elif len(rest) % (count + 1) == 0:
        for start in range(0, len(rest), count + 1):
            if rest[start] in servos:
                servos[rest[start]].write(address, rest[start + 1 : start + 1 + count])
    return replies
