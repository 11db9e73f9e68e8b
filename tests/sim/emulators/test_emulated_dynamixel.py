import math
import struct

import pytest
from dynamixel_sdk import Protocol2PacketHandler

from gyrostat.sim.emulators.dynamixel import DynamixelBus
from gyrostat.sim.emulators.shafts import Gimbal
from support.emulator import say

STEP = 0.229 * math.tau / 60
OK = bytes.fromhex("FF FF FD 00 01 04 00 55 00 A1 0C")
VELOCITY_MODE = bytes.fromhex("FF FF FD 00 01 06 00 03 0B 00 01 47 63")
TORQUE_ON = bytes.fromhex("FF FF FD 00 01 06 00 03 40 00 01 DB 66")
WATCHDOG_100_MS = bytes.fromhex("FF FF FD 00 01 06 00 03 62 00 05 68 E4")
READ_POSITION = bytes.fromhex("FF FF FD 00 01 07 00 02 84 00 04 00 1D 15")
REBOOT = bytes.fromhex("FF FF FD 00 01 03 00 08 2F 4E")


def packet(body, servo_id=1):
    start = b"\xff\xff\xfd\x00" + struct.pack("<BH", servo_id, len(body) + 2) + body
    return start + struct.pack("<H", Protocol2PacketHandler().updateCRC(0, start, len(start)))


def write(bus, address, layout, value, servo_id=1):
    """The error byte."""
    return say(bus, packet(struct.pack(f"<BH{layout}", 3, address, value), servo_id))[8]


def read(bus, address, layout):
    return struct.unpack_from(layout, say(bus, packet(struct.pack("<BHH", 2, address, struct.calcsize(layout)))), 9)[0]


@pytest.fixture
def gimbals():
    return [Gimbal() for _ in range(4)]


@pytest.fixture
def bus(gimbals):
    return DynamixelBus(gimbals)


def test_vendor_read(bus, gimbals):
    gimbals[0].angle = 166 * math.tau / 4096
    reply = b"".join(say(bus, bytes([byte])) for byte in b"\xff\xff" + READ_POSITION)
    assert reply == bytes.fromhex("FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0")


def test_sync_read_stuffs_its_replies(bus, gimbals):
    gimbals[0].angle, gimbals[0].rate = 253 * math.tau / 4096, -10 * STEP
    replies = bus.receive(bytes.fromhex("FF FF FD 00 FE 0B 00 82 80 00 08 00 01 02 03 04 27 DE"), 0)
    assert replies[0].data == bytes.fromhex("FF FF FD 00 01 0D 00 55 00 F6 FF FF FF FD FD 00 00 00 6F 0B")
    assert [(reply.data[4], reply.delay_ns) for reply in replies] == [(n, 500_000) for n in (1, 2, 3, 4)]


def test_a_stuffed_write_is_unstuffed(bus):
    write(bus, 11, "B", 4)
    assert say(bus, bytes.fromhex("FF FF FD 00 01 0A 00 03 74 00 FF FF FD FD FF 23 E5")) == OK
    assert read(bus, 118, "<h") == -131073 >> 16


def test_sync_write_turns_each_servo_and_draws_no_reply(bus, gimbals):
    assert say(bus, packet(b"\x03\x0b\x00\x01", 0xFE) + packet(b"\x03\x40\x00\x01", 0xFE)) == b""
    velocities = "FF FF FD 00 FE 1B 00 83 68 00 04 00 01 0A 00 00 00 02 F6 FF FF FF 03 00 00 00 00 04 64 00 00 00 15 F3"
    assert say(bus, bytes.fromhex(velocities)) == b""
    assert [gimbal.wanted_rate / STEP for gimbal in gimbals] == pytest.approx([10, -10, 0, 100])


def test_error_numbers(bus):
    assert say(bus, packet(b"\x77"))[8] == 2
    assert say(bus, READ_POSITION[:-1] + b"\0")[8] == 3
    assert write(bus, 11, "B", 2) == 4
    assert write(bus, 104, "h", 1) == 5
    assert write(bus, 104, "i", 201) == 6
    assert write(bus, 132, "i", 0) == 7
    assert say(bus, TORQUE_ON) == OK
    assert say(bus, VELOCITY_MODE)[8] == 7
    assert say(bus, packet(b"\x01", 9)) == b""


def test_any_packet_feeds_the_watchdog_and_it_latches(bus, gimbals):
    assert say(bus, VELOCITY_MODE + WATCHDOG_100_MS + TORQUE_ON) == OK * 3
    write(bus, 104, "i", 10)
    say(bus, READ_POSITION, 0.09)
    bus.watch(189_000_000)
    assert gimbals[0].wanted_rate > 0
    bus.watch(191_000_000)
    assert (read(bus, 98, "b"), write(bus, 104, "i", 10), gimbals[0].wanted_rate) == (-1, 4, 0)
    assert (write(bus, 98, "B", 0), write(bus, 104, "i", 10)) == (0, 0)


def test_position_folds_into_one_turn_at_a_reboot(bus, gimbals):
    gimbals[0].angle = -2.25 * math.tau
    assert read(bus, 132, "<i") == -9216
    say(bus, REBOOT)
    assert read(bus, 132, "<i") == 3072


def test_an_overload_raises_the_alert_and_cuts_torque_until_a_reboot(bus, gimbals):
    say(bus, TORQUE_ON)
    bus.trip(0)
    assert say(bus, TORQUE_ON) == bytes.fromhex("FF FF FD 00 01 04 00 55 80 A2 8F")
    assert (read(bus, 70, "B"), gimbals[0].enabled) == (0x20, False)
    say(bus, REBOOT + TORQUE_ON)
    assert gimbals[0].enabled


def test_a_servo_set_to_another_baud_is_heard_only_there(bus):
    assert write(bus, 8, "B", 1) == 0
    assert [reply.data[4] for reply in bus.receive(packet(b"\x01", 0xFE), 0)] == [2, 3, 4]
    bus.tune(57600)
    assert [reply.data[4] for reply in bus.receive(packet(b"\x01", 0xFE), 0)] == [1]
