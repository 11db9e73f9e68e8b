import math

import pytest

from gyrostat.sim.emulators.odrive import ODrive
from gyrostat.sim.emulators.shafts import Motor
from support.emulator import say

WATCHDOG = b"w axis0.config.watchdog_timeout 0.1\nu 0\nw axis0.config.enable_watchdog 1\n"
CLOSE_LOOP = b"w axis0.requested_state 8\n"


@pytest.fixture
def motor():
    return Motor()


@pytest.fixture
def drive(motor):
    return ODrive([motor])


def read(drive, name):
    return float(say(drive, f"r {name}\n".encode()))


@pytest.mark.parametrize(
    ("request_line", "reply"),
    [
        (b"f 0*118\n", b"1.250000 -50.000000*62\r\n"),
        (b"f 0\n", b"1.250000 -50.000000\r\n"),
        (b"f 0 ; a comment!", b"1.250000 -50.000000\r\n"),
        (b"f 0\r\n", b"1.250000 -50.000000\r\nunknown command\r\n"),
        (b"f 0*119\n", b""),
        (b"f 2\n", b"invalid motor 2\r\n"),
        (b"c 10\n", b"invalid command format\r\n"),
        (b"r x*42\n", b"invalid property*86\r\n"),
        (b"r axis0.vel_estimate\n", b"invalid property\r\n"),
        (b"r axis0.encoder.vel_estimate\n", b"-50.00000\r\n"),
        (b"w vbus_voltage 3\n", b"not implemented\r\n"),
        (b"c 0 0.0125*75\nv 0 50 0*83\nu 0*101\nsc*16\n", b""),
        (b"f 0" + b" " * 300 + b"\n", b""),
    ],
)
def test_replies_whole_or_byte_by_byte(drive, motor, request_line, reply):
    motor.angle, motor.speed = 1.25 * math.tau, -50 * math.tau
    assert say(drive, request_line) == reply
    assert b"".join(say(drive, bytes([byte])) for byte in request_line) == reply


def test_firmware_052_leaves_the_line_end_off_a_checked_reply(motor):
    assert say(ODrive([motor], (0, 5, 2)), b"r x*42\n") == b"invalid property*86"


def test_firmware_06_has_one_axis_and_other_names(motor):
    drive = ODrive([motor], (0, 6, 10))
    assert read(drive, "axis0.config.motor.torque_constant") == 0.04
    assert say(drive, b"r axis0.error\nr axis0.motor.config.torque_constant\n") == b"invalid property\r\n" * 2
    assert say(drive, b"f 1\n") == b"invalid motor 1\r\n"


def test_an_old_torque_acts_as_soon_as_the_loop_closes(drive, motor):
    say(drive, b"c 0 0.05\n")
    assert not motor.enabled
    say(drive, b"w axis0.requested_state 8*10\n")
    assert motor.wanted_torque == pytest.approx(0.05)


def test_a_wrong_torque_constant_scales_the_torque(drive, motor):
    say(drive, b"w axis0.motor.config.torque_constant 0.08\nc 0 0.05\n" + CLOSE_LOOP)
    assert motor.wanted_torque == pytest.approx(0.025)


def test_velocity_keeps_the_last_torque_unless_given_one(drive, motor):
    say(drive, b"c 0 0.05\nv 0 1\n" + CLOSE_LOOP)
    assert motor.wanted_speed > 1.2 * math.tau
    say(drive, b"v 0 1 0\n")
    assert motor.wanted_speed == pytest.approx(math.tau)


def test_the_velocity_limit_caps_torque_and_then_trips(drive, motor):
    motor.speed = 1.94 * math.tau
    say(drive, b"c 0 0.05\n" + CLOSE_LOOP)
    assert motor.wanted_torque == pytest.approx(0.06 / 6)
    motor.speed = -2.5 * math.tau
    drive.step(0)
    assert (motor.enabled, read(drive, "axis0.controller.error")) == (False, 1)


def test_braking_past_the_regeneration_limit_trips(drive, motor):
    motor.speed, motor.torque = 10.0, -0.05
    say(drive, b"w config.dc_max_negative_current -0.01\nc 0 -0.05\n" + CLOSE_LOOP)
    assert (motor.enabled, read(drive, "error")) == (False, 8)


@pytest.mark.parametrize(
    ("firmware", "name", "bit"), [((0, 5, 6), "error", 0x800), ((0, 6, 10), "disarm_reason", 0x1000000)]
)
def test_only_set_points_feed_the_watchdog_and_it_latches(motor, firmware, name, bit):
    drive = ODrive([motor], firmware)
    say(drive, WATCHDOG + CLOSE_LOOP)
    say(drive, b"c 0 0.05\n", 0.05)
    say(drive, b"f 0\nr vbus_voltage\n", 0.14)
    drive.watch(149_000_000)
    assert motor.enabled
    drive.watch(151_000_000)
    say(drive, b"c 0 0.05\n" + CLOSE_LOOP, 0.2)
    assert (motor.enabled, read(drive, f"axis0.{name}"), read(drive, "axis0.current_state")) == (False, bit, 1)
    say(drive, b"u 0\nsc\n" + CLOSE_LOOP, 0.2)
    assert motor.enabled


def test_a_watchdog_enabled_before_it_is_fed_fires_at_once(drive):
    say(drive, WATCHDOG.replace(b"u 0\n", b""))
    drive.watch(1000)
    assert read(drive, "axis0.error") == 0x800


def test_a_reboot_emits_a_stray_byte_and_forgets_what_was_not_saved(drive):
    limit = "axis0.controller.config.vel_limit"
    assert say(drive, f"w {limit} 50\nss\nw {limit} 60\nsr\n".encode()) == b"\0\0"
    assert read(drive, limit) == 50
    say(drive, b"se\n" + CLOSE_LOOP)
    assert (read(drive, limit), read(drive, "axis0.error")) == (2, 1)
