"""The link's driver against the board's C. The two are joined directly, so no test depends on timing."""

import math

import pytest

from gyrostat.hal.drivers import GimbalChannel, ImuChannel, MotorChannel, Wiring
from gyrostat.hal.drivers.link import LinkDriver
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.sim.emulators.board import Board
from gyrostat.sim.emulators.shafts import Gimbal, Motor
from support.emulator import LEVEL_AND_STILL, say

TICK_NS = 10_000_000
WHEEL = MotorChannel(name="wheel 1", index=0, id=2, ratio=-2.0)


class Rig:
    def __init__(self, start_ns=0, **channels):
        self.motors, self.gimbals = [Motor(), Motor()], [Gimbal()]
        self.now_ns, self.start_ns, self.sample, self.incoming = 0, start_ns, LEVEL_AND_STILL, b""
        self.board = Board(lambda: self.sample, self.motors, self.gimbals)
        self.readings, self.commands = new_readings(), new_commands()
        self.driver = LinkDriver(Wiring(port="unused", baud=500_000, **channels))
        self.driver.port.send, self.driver.port.receive = self.send, self.receive
        self.identity = self.driver.identify()

    def send(self, data):
        self.incoming += data + say(self.board, data, (self.start_ns + self.now_ns) / 1e9)  # an adapter that echoes

    def receive(self):
        data, self.incoming = self.incoming, b""
        return data

    def drive(self):
        self.driver.arm()
        self.driver.enable()
        self.tick()
        return self

    def tick(self, write=False, sample=True):
        if sample:
            self.sample = self.sample._replace(stamp_ns=self.start_ns + self.now_ns - 2_000_000)
        if write:
            self.driver.write(self.commands, self.now_ns)
        self.driver.poll(self.now_ns)
        self.now_ns += TICK_NS
        self.driver.read(self.readings, self.now_ns)


def test_every_signal_passes_through_the_rig_files_conversions():
    gimbal = GimbalChannel(name="gimbal 2", index=1, id=1, ratio=-3.0, zero=0.5)
    rotor = MotorChannel(name="rotor 2", index=1, id=1, rotor=True, by_speed=True, ratio=4.0)
    rig = Rig(imu=ImuChannel((0, 1, 0, 0), magnetometer=True), motors=(WHEEL, rotor), gimbals=(gimbal,)).drive()
    rig.motors[1].speed, rig.gimbals[0].angle, rig.gimbals[0].rate = 50, 2.0, 0.75
    rig.sample = rig.sample._replace(gyro=(1, 2, 3))
    rig.commands.unit, rig.commands.rotor = [0.5, 0.25], [0, 100]
    rig.tick(write=True)
    assert rig.driver.driving and rig.identity == "emulated board, link version 1"
    assert (rig.motors[1].wanted_torque, rig.motors[0].wanted_speed, rig.gimbals[0].wanted_rate) == (-0.25, 400, -0.75)
    assert (rig.readings.spin.speed[0], rig.readings.gimbal.angle[1], rig.readings.gimbal.rate[1]) == (-25, -0.5, -0.25)
    assert [*rig.readings.gyro.value, rig.readings.mag.value[2]] == pytest.approx([1, -2, -3, 4.3e-5])
    rig.commands.coast = [1, 1]
    rig.tick(write=True)
    assert not any(motor.enabled for motor in rig.motors)


def test_samples_keep_their_spacing_when_the_boards_clock_wraps():
    rig, stamps = Rig(start_ns=2**32 * 1000 - 3 * TICK_NS, imu=ImuChannel()), []
    for _ in range(6):
        rig.tick()
        stamps.append(rig.readings.gyro.stamp_ns)
    assert stamps == [tick * TICK_NS - 2_000_000 for tick in range(1, 7)]


def test_a_stuck_imu_and_a_missing_speed_are_not_reported_as_new():
    rig = Rig(imu=ImuChannel(), motors=(WHEEL,))
    rig.tick()
    before = rig.readings.gyro.stamp_ns, rig.readings.spin.stamp_ns[0]
    rig.motors[1].speed = math.nan
    rig.tick(sample=False)
    assert (rig.readings.gyro.stamp_ns, rig.readings.spin.stamp_ns[0]) == before


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda rig: rig.board.watch(10**9), "timeout has fired"),
        (lambda rig: rig.board.trip(0), "reports fault 1"),
        (lambda rig: setattr(rig, "board", Board(lambda: rig.sample, rig.motors, rig.gimbals)), "has restarted"),
    ],
)
def test_a_board_that_stops_by_itself_is_a_fault_and_stays_stopped(mishap, message):
    rig = Rig(motors=(WHEEL,)).drive()
    rig.commands.unit = [0.1]
    mishap(rig)
    with pytest.raises(DeviceError, match=message):
        rig.tick(write=True)
    assert not rig.motors[1].enabled


@pytest.mark.parametrize("way_out", ["stop", "close"])
def test_commands_do_nothing_after_a_stop_or_a_close(way_out):
    rig = Rig(motors=(WHEEL,)).drive()
    getattr(rig.driver, way_out)()
    rig.commands.unit = [0.1]
    rig.tick(write=True)
    assert not rig.motors[1].enabled


def test_a_channel_that_the_board_lacks_is_refused():
    with pytest.raises(DeviceError, match="wheel 3 has id 3, but the board has 2 motor channels"):
        Rig(motors=(MotorChannel(name="wheel 3", index=2, id=3),))
