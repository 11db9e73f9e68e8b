import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.sim.emulators.vn100 import Vn100
from support.emulator import LEVEL_AND_STILL, say

NED_TO_ENU = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def sensor(yaw_pitch_roll=(0, 0, 0), **measured):
    to_enu = NED_TO_ENU * Rotation.from_euler("ZYX", yaw_pitch_roll, degrees=True)
    accel = tuple(to_enu.inv().apply([0, 0, 9.80665]))
    sample = LEVEL_AND_STILL._replace(attitude=tuple(to_enu.as_quat(scalar_first=True)), accel=accel, **measured)
    return Vn100(lambda: sample)


def streamed(imu, until_s):
    messages = []
    while imu.due_ns <= until_s * 1e9:
        messages += [reply.data for reply in imu.stream(imu.due_ns)]
    return messages


@pytest.mark.parametrize(
    ("line", "start"),
    [
        (b"$VNASY,0*4F", b"$VNASY,0*4F\r\n"),
        (b"$VNRRG,01*72", b"$VNRRG,01,VN-100"),
        (b"noise$VNWRG,06,0*6C", b"$VNWRG,06,0*6C\r\n"),
        (b"$VNWRG,06,0*306F", b"$VNWRG,06,0*6C\r\n"),
        (b"$VNWRG,75,1,8,01,1031*7F", b"$VNWRG,75,1,8,01,1031*7F\r\n"),
        (b"$VNWNV*57", b"$VNWNV*57\r\n"),
        (b"$VNRRG,8*XX", b"$VNRRG,08,-114.314,+000.058,-001.773*5F\r\n"),
        (b"$VNRRG,01*73", b"$VNERR,03*72\r\n"),
        (b"$VNFOO*XX", b"$VNERR,04"),
        (b"$VNWRG,75,1,8,05,1031*XX", b"$VNERR,05"),
        (b"$VNWRG,75,1,8,01,1031,0008*XX", b"$VNERR,06"),
        (b"$VNWRG,75,1,8,08,0001*XX", b"$VNERR,07"),
        (b"$VNWRG,05,12345*XX", b"$VNERR,07"),
        (b"$VNRRG,250*XX", b"$VNERR,08"),
        (b"$VNWRG,01,X*XX", b"$VNERR,09"),
        (b"$VNWRG,75,1,2,01,1031*XX", b"$VNERR,0C*02\r\n"),
        (b"$" + b"V" * 300, b"$VNERR,02"),
    ],
)
def test_replies(line, start):
    assert say(sensor((-114.314, 0.058, -1.773)), line + b"\r\n").startswith(start)


def test_register_30_selects_the_crc():
    assert say(sensor(), b"$VNWRG,30,0,0,0,0,3,0,1*XX\r\n$VNWRG,06,0*XX\r\n").endswith(b"$VNWRG,06,0*306F\r\n")


def test_a_packet_matches_one_that_the_vendors_parser_accepts():
    east_z_down = (0.0, -1.0, 0.0, 0.0)
    sample = LEVEL_AND_STILL._replace(attitude=east_z_down, gyro=(0.25, -0.125, 0.75), gyro_bias=(0.125, 0.125, 0.25))
    imu = Vn100(lambda: sample)
    say(imu, b"$VNWRG,75,1,8,01,1031*7F\r\n")
    assert say(imu, b"$VNBOM,1*45\r\n", 1.0) == bytes.fromhex(
        "FA 01 31 10 00 CA 9A 3B 00 00 00 00 00 00 00 00 00 00 00 00 F3 04 35 3F F3 04 35 3F"
        "00 00 00 3E 00 00 80 BE 00 00 00 3F 00 00 D3 2C"
    )


def test_the_attitude_group_agrees_with_itself_and_with_the_vendor():
    imu = sensor((30, 10, -20))
    say(imu, b"$VNWRG,75,0,8,10,006E*XX\r\n")
    angles, quaternion, dcm, accel_ned, linear = np.split(
        struct.unpack("<4x22f2x", say(imu, b"$VNBOM,1*45\r\n")), [3, 7, 16, 19]
    )
    assert angles == pytest.approx([30, 10, -20], abs=1e-5)
    assert quaternion == pytest.approx([-0.1893079, 0.0381346, 0.2685358, 0.9437143], abs=1e-6)
    assert dcm.reshape(3, 3, order="F") == pytest.approx(Rotation.from_quat(quaternion).inv().as_matrix(), abs=1e-6)
    assert accel_ned == pytest.approx([0, 0, -9.80665], abs=1e-5)
    assert linear == pytest.approx([0, 0, 0], abs=1e-5)


def test_text_and_binary_streams_are_switched_apart():
    imu = sensor()
    say(imu, b"$VNWRG,75,1,8,05,1031,0008*5F\r\n")
    messages = streamed(imu, 1)
    assert sum(message.startswith(b"$VNYMR,") for message in messages) == 40
    assert sum(len(message) == 58 for message in messages) == 100
    say(imu, b"$VNWRG,06,0*6C\r\n", 1)
    assert [len(message) for message in streamed(imu, 2)] == [58] * 100
    say(imu, b"$VNASY,0*4F\r\n", 2)
    assert streamed(imu, 3) == []
    say(imu, b"$VNRST*4D\r\n", 3)
    assert len(streamed(imu, 4)) == 40
