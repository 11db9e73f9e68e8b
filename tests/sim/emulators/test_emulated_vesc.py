import math
import struct
from binascii import crc_hqx

import pytest

from gyrostat.sim.emulators.shafts import Motor
from gyrostat.sim.emulators.vesc import Vesc
from support.emulator import say

FORWARD = bytes.fromhex("02 05 06 00 00 05 DC 38 81 03")  # 1.5 A
ALIVE = bytes.fromhex("02 01 1E F3 FF 03")
SELECTIVE = bytes.fromhex("02 05 32 00 22 81 A0 3D 88 03")


def frame(layout, *values):
    payload = struct.pack(layout, *values)
    return bytes([2, len(payload)]) + payload + struct.pack(">HB", crc_hqx(payload, 0), 3)


def fault_and_status(vesc, now_s):
    reply = say(vesc, SELECTIVE, now_s)
    return reply[-6], reply[-4]


@pytest.fixture
def motor():
    return Motor(torque_constant=0.02, pole_pairs=7)


def test_selective_reply(motor):
    motor.speed, motor.torque = -3000.01 * math.tau / 60, -0.02501
    vendor = bytes.fromhex("32 00 22 81 A0 FF FF FF 83 FF FF AD F8 00 F5 00 02 00")
    at_24_volts = vendor.replace(b"\xf5", b"\xf0")
    assert say(Vesc([motor], first_id=2), SELECTIVE) == frame("18s", at_24_volts)


def test_full_reply_has_the_firmware_layout(motor):
    motor.speed, motor.angle = 3000.01 * math.tau / 60, 1.25 * math.tau
    reply = say(Vesc([motor], first_id=2), bytes.fromhex("02 01 04 40 84 03"))
    fields = struct.unpack(">BBB hh 4i h i h 4i ii B i B 3h ii B HB", reply)
    assert fields[:3] == (2, 0x4A, 4)
    assert (fields[10], fields[16], fields[19], fields[20]) == (21000, 52, 90_000_000, 2)


def test_can_forwarding_reaches_only_its_target(motor):
    second = Motor(torque_constant=0.02)
    vesc = Vesc([motor, second])
    say(vesc, bytes.fromhex("02 07 22 02 06 00 00 05 DC BD D4 03"))
    assert (motor.wanted_torque, second.wanted_torque) == (0, pytest.approx(0.03))
    assert say(vesc, bytes.fromhex("02 03 22 02 04 CE 40 03"))[2] == 4
    assert say(vesc, frame(">BBB", 34, 9, 4)) == b""


def test_a_bad_frame_is_skipped_in_silence(motor):
    vesc = Vesc([motor])
    assert say(vesc, b"\xff" + FORWARD[:-2] + b"\0\0" + b"\x01" * 8) == b""
    assert not motor.enabled
    for byte in FORWARD:
        say(vesc, bytes([byte]))
    assert motor.wanted_torque == pytest.approx(0.03)


def test_dead_zones_and_the_speed_ramp(motor):
    vesc = Vesc([motor])
    say(vesc, frame(">Bi", 6, 49))
    assert not motor.enabled
    say(vesc, frame(">Bi", 8, 899))
    vesc.step(100_000_000)
    assert not motor.enabled
    say(vesc, bytes.fromhex("02 05 08 00 00 52 08 EB F8 03"), 0.1)
    vesc.step(300_000_000)
    assert motor.wanted_speed == pytest.approx((899 + 5000) / 7 * math.tau / 60)


def test_the_timeout_ignores_reads_and_does_not_latch(motor):
    vesc = Vesc([motor], timeout_ms=200)
    say(vesc, FORWARD)
    say(vesc, ALIVE, 0.15)
    vesc.watch(345_000_000)
    assert (motor.enabled, fault_and_status(vesc, 0.345)) == (True, (0, 0))
    vesc.watch(361_000_000)
    assert (motor.enabled, fault_and_status(vesc, 0.361)) == (False, (0, 1))
    say(vesc, FORWARD, 0.4)
    assert (motor.enabled, fault_and_status(vesc, 0.4)) == (True, (0, 0))


def test_a_timeout_of_zero_is_off(motor):
    vesc = Vesc([motor], timeout_ms=0)
    say(vesc, FORWARD)
    vesc.watch(10**11)
    assert motor.enabled


def test_a_fault_clears_itself(motor):
    vesc = Vesc([motor])
    vesc.trip(0)
    say(vesc, FORWARD, 0.49)
    assert (motor.enabled, fault_and_status(vesc, 0.49)) == (False, (1, 0))
    say(vesc, FORWARD, 0.51)
    assert (motor.enabled, fault_and_status(vesc, 0.51)) == (True, (0, 0))
