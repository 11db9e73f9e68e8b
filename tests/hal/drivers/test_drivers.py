"""Each driver against its emulated device, joined directly and on a virtual clock."""

import math
import random
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.hal.drivers import DeviceError, GimbalChannel, ImuChannel, MassChannel, MotorChannel, Port, Wiring
from gyrostat.hal.drivers import vesc as vesc_module
from gyrostat.hal.drivers.channels import DeviceClock
from gyrostat.hal.drivers.codecs import dynamixel as dxl
from gyrostat.hal.drivers.codecs import vesc
from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.hal.drivers.dynamixel import DynamixelDriver
from gyrostat.hal.drivers.odrive import OdriveDriver
from gyrostat.hal.drivers.vesc import VescDriver
from gyrostat.hal.drivers.vn100 import Vn100Driver
from gyrostat.hal.ports import new_commands
from gyrostat.sim.emulators.dynamixel import DynamixelBus
from gyrostat.sim.emulators.link_faults import damage
from gyrostat.sim.emulators.odrive import ODrive
from gyrostat.sim.emulators.shafts import Gimbal, ImuSample, Motor
from gyrostat.sim.emulators.vesc import Vesc
from gyrostat.sim.emulators.vn100 import Vn100
from support.emulator import say


class Wire(Port):
    """A port with the device at its other end. It is the clock too."""

    def __init__(self, device, baud):
        super().__init__("wire", baud)
        self.device, self.now_ns, self.inbox = device, 0, b""
        self.spoil = self.spoil_request = lambda message: message
        self.cut = False

    def monotonic(self):
        return self.now_ns / 1e9

    def sleep(self, seconds):
        self.now_ns += round(seconds * 1e9)
        self.device.watch(self.now_ns)
        self.device.step(self.now_ns)
        self._take(self.device.stream(self.now_ns))

    def _take(self, replies):
        self.inbox += b"".join(self.spoil(reply.data) for reply in replies)

    def send(self, data):
        if not self.cut and self.baud == self.device.baud:
            self._take(self.device.receive(self.spoil_request(data), self.now_ns))
            self.device.step(self.now_ns)

    def receive(self):
        data, self.inbox = self.inbox, b""
        return data

    def wait(self, decode, timeout_s):
        if (reply := next(iter(decode(self.receive())), None)) is None:
            self.sleep(timeout_s)
        return reply

    def set_baud(self, baud):
        self.baud = baud

    open = discard_backlog = lambda self: None


@pytest.fixture
def bench(monkeypatch):
    class Bench:
        def __init__(self, kind, device, baud=None, arm=True, **channels):
            wiring = Wiring(port="wire", baud=baud or device.baud, **channels)
            self.driver, self.commands = kind(wiring), new_commands()
            self.wire = self.driver.port = Wire(device, wiring.baud)
            monkeypatch.setattr(vesc_module, "time", self.wire)
            self.devices = Devices([Connection(wiring, self.driver)], self.wire.monotonic).__enter__()
            self.readings = self.devices.readings
            if arm:
                self.devices.arm()
                self.wire.sleep(1)  # the estimator settles, and idle watchdogs run out
                self.commands.enabled = 1
                self.run(25)
                assert self.devices.driving

        def run(self, ticks):
            for _ in range(ticks):
                self.wire.sleep(0.01)
                self.devices.read(self.wire.now_ns)
                self.devices.write(self.commands, self.wire.now_ns)

    return Bench


def motor(index=0, **settings):
    defaults = {
        "name": f"wheel {index + 1}",
        "index": index,
        "torque_constant": 0.04,
        "pole_pairs": 7,
        "max_speed": 400.0,
    }
    return MotorChannel(**defaults | settings)


DRIVES = {
    "odrive 0.5.6": (OdriveDriver, ODrive),
    "odrive 0.5.2": (OdriveDriver, lambda shafts: ODrive(shafts, (0, 5, 2))),
    "odrive 0.6": (OdriveDriver, lambda shafts: ODrive(shafts, (0, 6, 10))),
    "vesc": (VescDriver, lambda shafts: Vesc(shafts, timeout_ms=250)),
}
drives = pytest.mark.parametrize(("kind", "device"), DRIVES.values(), ids=DRIVES)


@drives
def test_sign_gears_and_limit_apply_to_torque_and_speed_alike(bench, kind, device):
    shaft = Motor()
    rig = bench(kind, device([shaft]), motors=(motor(ratio=-2, max_torque=0.1),))
    shaft.speed, rig.commands.unit[0] = -700, 0.06
    rig.run(2)
    assert shaft.wanted_torque == pytest.approx(-0.03)
    assert rig.readings.spin.speed[0] == pytest.approx(350, rel=1e-4)
    rig.commands.unit[0] = -5
    rig.run(1)
    assert shaft.wanted_torque == pytest.approx(0.05)
    rig.commands.enabled = 0
    rig.run(1)
    assert not shaft.enabled and rig.devices.fault is None


@drives
def test_a_rotor_takes_a_speed_and_coasts_when_told(bench, kind, device):
    shaft = Motor(speed=-300)
    rig = bench(kind, device([shaft]), motors=(motor(rotor=True, by_speed=True, ratio=-1),))
    rig.commands.rotor[0] = 300
    rig.run(5)
    assert shaft.wanted_speed == pytest.approx(-300, rel=1e-4)
    shaft.speed, rig.commands.rotor[0] = -10, 0  # below a VESC's least speed
    rig.run(3)
    assert shaft.wanted_speed == 0
    rig.commands.coast[0] = 1
    rig.run(1)
    assert (shaft.wanted_speed, shaft.wanted_torque) == (None, 0)


@drives
@pytest.mark.parametrize("mishap", ["trip", "cut", "freeze"])
def test_a_drive_that_has_stopped_is_never_started_again(bench, kind, device, mishap):
    shaft = Motor()
    rig = bench(kind, device([shaft]), motors=(motor(),))
    rig.commands.unit[0] = 0.05
    rig.run(2)
    if mishap == "trip":
        rig.wire.device.trip(rig.wire.now_ns)
    elif mishap == "cut":
        rig.wire.cut = True
        rig.run(29)
        rig.wire.cut = False
    else:
        rig.wire.sleep(0.29)
    for _ in range(100):  # longer than a VESC remembers a fault
        assert not shaft.enabled
        rig.run(1)
    rig.devices.finish()
    assert {"trip": "over-voltage", "cut": "silent" if kind is VescDriver else "watchdog expired", "freeze": "frozen"}[
        mishap
    ] in rig.devices.fault


@drives
def test_a_hiccup_is_ridden_out(bench, kind, device):
    shaft = Motor()
    rig = bench(kind, device([shaft]), motors=(motor(),))
    rig.commands.unit[0] = 0.05
    rig.wire.sleep(0.12)
    rig.run(1)
    assert rig.readings.spin.valid[0]
    rig.run(20)
    assert shaft.wanted_torque == pytest.approx(0.05) and rig.devices.fault is None


def test_an_odrive_that_restarts_is_a_fault(bench):
    rig = bench(OdriveDriver, ODrive([Motor()]), motors=(motor(),))
    rig.wire.send(b"sr\n")
    rig.run(10)
    assert "left closed loop" in rig.devices.fault


def test_an_odrive_that_restarts_while_the_estimator_settles_still_gets_its_watchdog(bench):
    shaft = Motor()
    rig = bench(OdriveDriver, ODrive([shaft]), motors=(motor(),), arm=False)
    rig.devices.arm()
    rig.wire.send(b"sr\n")
    rig.commands.enabled = 1
    rig.run(10)
    assert shaft.enabled
    rig.wire.sleep(0.29)
    assert not shaft.enabled


def test_an_odrive_that_refuses_closed_loop_is_a_fault(bench):
    rig = bench(OdriveDriver, ODrive([Motor()]), motors=(motor(),), arm=False)
    rig.wire.send(b"se\n")  # erases its calibration
    rig.devices.arm()
    rig.commands.enabled = 1
    rig.run(150)
    assert "calibrate" in rig.devices.fault and not rig.devices.driving


def test_the_rig_s_torque_constant_and_regen_limit_reach_the_odrive(bench):
    shaft = Motor(torque_constant=0.04)
    rig = bench(OdriveDriver, ODrive([shaft]), motors=(motor(torque_constant=0.08, max_regen_current=3),))
    rig.commands.unit[0] = 0.08
    rig.run(1)
    assert shaft.wanted_torque == pytest.approx(0.04)  # 1 A
    assert rig.wire.device.receive(b"r config.dc_max_negative_current\n", 0)[0].data.startswith(b"-3.0")


def test_an_odrive_with_no_limit_on_regeneration_opens_and_is_not_paced(bench):
    unlimited, with_resistor = ODrive([Motor()]), ODrive([Motor()])
    say(unlimited, b"w config.dc_max_negative_current -inf\n")
    with_resistor.brake_resistor = True
    drives = (unlimited, with_resistor, ODrive([Motor()]))
    assert [bench(OdriveDriver, each, motors=(motor(),)).driver.max_regen_w for each in drives] == [np.inf, np.inf, 240]


def test_an_odrive_that_takes_no_state_is_refused_with_the_firmware_to_flash(bench):
    with pytest.raises(DeviceError, match=r"not implemented.*0\.5\.4"):
        bench(OdriveDriver, ODrive([Motor()], (0, 5, 3)), motors=(motor(),))


def test_half_a_line_left_in_an_odrive_is_not_obeyed(bench):
    for ending, torque in ((b"*\n", 0.09), (b"", 0)):  # the first is what the drive makes of a bare star
        drive = ODrive([Motor()])
        say(drive, b"c 0 0.09" + ending)
        bench(OdriveDriver, drive, motors=(motor(),), arm=False)
        assert float(say(drive, b"r axis0.controller.input_torque\n")) == torque


@pytest.mark.parametrize("firmware", [(0, 5, 6), (0, 6, 10)])
def test_a_sensorless_odrive_is_refused_since_it_would_spin_unseen(bench, firmware):
    drive = ODrive([shaft := Motor(speed=50)], firmware)
    say(drive, b"w axis0.config.enable_sensorless_mode 1\n")
    with pytest.raises(DeviceError, match="enable_sensorless_mode is on"):
        bench(OdriveDriver, drive, motors=(motor(),))
    assert not shaft.enabled
    say(drive, b"w axis0.requested_state 8\n", 10)
    assert say(drive, b"f 0\n", 11) == b"0.000000 0.000000\r\n" and shaft.wanted_speed > 10


@pytest.mark.parametrize("setting", ["load_encoder", "commutation_encoder"])
def test_firmware_0_6_is_sensorless_by_its_encoder(bench, setting):
    say(drive := ODrive([Motor()], (0, 6, 10)), b"w axis0.config.%s 4\n" % setting.encode())
    with pytest.raises(DeviceError, match=f"{setting} is sensorless"):
        bench(OdriveDriver, drive, motors=(motor(),))


@pytest.mark.parametrize(("firmware", "place"), [((0, 5, 6), b"motor.config"), ((0, 6, 10), b"config.motor")])
def test_a_gimbal_motor_gets_no_torques_since_it_takes_them_as_volts(bench, firmware, place):
    say(drive := ODrive([Motor()], firmware), b"w axis0.%s.motor_type 2\n" % place)
    for unit in (motor(), motor(rotor=True, by_speed=True)):
        with pytest.raises(DeviceError, match="gimbal motor"):
            bench(OdriveDriver, drive, motors=(unit,))
    assert "brakes" in bench(OdriveDriver, drive, motors=(motor(by_speed=True),)).driver.advice[-1]


def test_an_odrive_that_does_not_know_sensorless_mode_is_not_in_it(bench):
    drive = ODrive([Motor()])
    drive._value = lambda name, known=drive._value: None if "sensorless" in name else known(name)
    assert bench(OdriveDriver, drive, motors=(motor(),)).devices.driving


def test_vescs_behind_can_are_asked_one_at_a_time_and_all_stay_fresh(bench):
    drive = Vesc([Motor(speed=speed) for speed in (10, 20, 30, 40)], timeout_ms=250, baud=460800)
    assert say(drive, b"".join(vesc.frame(vesc.select("erpm"), can_id) for can_id in (2, 3))) == b""
    rig = bench(VescDriver, drive, motors=tuple(motor(index, id=index + 1 if index else None) for index in range(4)))
    for _ in range(20):
        rig.run(1)
        assert rig.wire.now_ns - min(rig.readings.spin.stamp_ns[0:4]) <= 30_000_000
    assert list(rig.readings.spin.speed[0:4]) == pytest.approx([10, 20, 30, 40], rel=1e-2)


@pytest.mark.parametrize(("family", "ids"), [("odrive 0.5.6", (0, 1)), ("vesc", (None, 2))])
def test_lost_replies_never_mix_up_two_motors_on_one_port(bench, family, ids):
    kind, device = DRIVES[family]
    shafts = [Motor(speed=100), Motor(speed=-200)]
    rig = bench(kind, device(shafts), motors=(motor(0, id=ids[0]), motor(1, id=ids[1])))
    chance = np.random.default_rng(3)
    rig.wire.spoil = lambda reply: b"" if chance.random() < 0.1 else reply
    rig.commands.unit[0:2] = [0.02, -0.04]
    for _ in range(500):
        rig.run(1)
        assert list(rig.readings.spin.speed[0:2]) == pytest.approx([100, -200], rel=1e-3)
    assert [shaft.wanted_torque for shaft in shafts] == pytest.approx([0.02, -0.04])


@pytest.mark.parametrize(("timeout_ms", "cause"), [(1000, "about 1.0"), (310, "too long"), (0, "off"), (15, "short")])
def test_a_vesc_s_timeout_is_measured_and_a_bad_one_refused(bench, timeout_ms, cause):
    with pytest.raises(DeviceError, match=rf"{cause}.*VESC Tool"):
        bench(VescDriver, Vesc([Motor()], timeout_ms), motors=(motor(),))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("timeout_ms", [250, 310])
def test_a_vesc_s_timeout_is_judged_rightly_over_a_bad_link(bench, timeout_ms, seed):
    rig, chance = bench(VescDriver, Vesc([Motor()], timeout_ms), motors=(motor(),), arm=False), random.Random(seed)
    rig.wire.spoil = rig.wire.spoil_request = lambda message: damage(message, {"drop": 0.1}, chance)
    with nullcontext() if timeout_ms == 250 else pytest.raises(DeviceError, match=r"about 0.[23].*too long"):
        rig.devices.arm()
        assert 0.19 < rig.devices.watchdog_s <= 0.25


def test_a_stop_reaches_a_vesc_that_is_waiting_for_the_rest_of_a_false_frame(bench):
    shaft = Motor()
    rig = bench(VescDriver, Vesc([shaft], timeout_ms=250), motors=(motor(),))
    rig.commands.unit[0] = 0.05
    rig.run(1)
    rig.wire.send(b"\x03\x01\xff")
    rig.run(1)
    rig.devices.close()
    assert not shaft.enabled


@pytest.mark.parametrize("rotor", [False, True])
def test_no_lost_byte_makes_an_odrive_read_a_checksum_as_part_of_the_command(bench, rotor):
    shaft, sent = Motor(), []
    rig = bench(OdriveDriver, ODrive([shaft]), motors=(motor(rotor=rotor, by_speed=rotor),))
    rig.wire.spoil_request = lambda request: sent.append(request) or request
    rig.run(1)
    for lost in range(len(line := sent[0])):
        rig.wire.send(line[:lost] + line[lost + 1 :] + b"\n")
        assert (shaft.wanted_speed if rotor else shaft.wanted_torque) == 0


def test_the_host_latches_at_a_vesc_s_own_timeout_if_that_is_shorter(bench):
    shaft = Motor()
    rig = bench(VescDriver, Vesc([shaft], timeout_ms=100), motors=(motor(),))
    rig.commands.unit[0] = 0.05
    rig.wire.sleep(0.11)
    rig.run(5)
    assert not shaft.enabled and "frozen" in rig.devices.fault


def test_torques_inside_a_vesc_s_dead_zone_are_delivered_on_average(bench):
    shaft = Motor()
    rig = bench(VescDriver, Vesc([shaft], timeout_ms=250), motors=(motor(),))
    rig.commands.unit[0] = 0.0005
    assert np.mean([rig.run(1) or shaft.wanted_torque for _ in range(200)]) == pytest.approx(0.0005, rel=0.03)


def gimbal(**settings):
    return GimbalChannel(**{"name": "gimbal 1", "index": 0, "id": 1, "zero": math.pi, "max_rate": 2.0} | settings)


def test_rounding_is_carried_so_a_slow_gimbal_keeps_its_angle(bench):
    shaft = Gimbal()
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), gimbals=(gimbal(ratio=-1),))
    error = 0.0
    for rate in 0.005 + 0.004 * np.sin(np.arange(1000) / 50):  # under half a step, which rounds to nothing
        rig.commands.unit[0] = rate
        rig.run(1)
        error += 0.01 * (-shaft.wanted_rate - rate)
        assert abs(error) < 0.01 * dxl.RATE_STEP


def test_a_gimbal_is_found_in_the_nearest_turn_and_stops_at_its_limit(bench):
    shaft = Gimbal(angle=math.radians(350))
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), gimbals=(gimbal(zero=math.radians(10), limits=(-0.3, 0.3)),))
    assert math.degrees(rig.readings.gimbal.angle[0]) == pytest.approx(-20, abs=0.1)
    for rate, allowed in ((-1, 0), (1, 1)):
        rig.commands.unit[0] = rate
        rig.run(1)
        assert shaft.wanted_rate == pytest.approx(allowed, abs=dxl.RATE_STEP)


def test_gimbals_are_held_after_a_stop_until_they_are_released(bench):
    shaft = Gimbal()
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), gimbals=(gimbal(),))
    rig.commands.unit[0] = 1
    rig.run(1)
    rig.devices.stop()
    assert shaft.enabled and shaft.wanted_rate == 0
    rig.devices.finish(release_gimbals=True)
    assert not shaft.enabled


def test_reading_alone_does_not_feed_a_servo_s_watchdog(bench):
    shaft = Gimbal()
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), gimbals=(gimbal(),))
    rig.commands.unit[0] = 1
    rig.run(1)
    for _ in range(29):
        rig.wire.sleep(0.01)
        rig.driver.read(rig.readings, rig.wire.now_ns)
    assert shaft.wanted_rate == 0


@pytest.mark.parametrize(("mishap", "cause"), [("trip", "overload"), ("reboot", "restarted")])
def test_a_servo_that_trips_or_restarts_is_a_fault(bench, mishap, cause):
    rig = bench(DynamixelDriver, DynamixelBus([Gimbal()]), gimbals=(gimbal(),))
    if mishap == "trip":
        rig.wire.device.trip(rig.wire.now_ns)
    else:
        rig.wire.send(dxl.packet(1, dxl.REBOOT))
    rig.run(12)
    rig.devices.finish()
    assert cause in rig.devices.fault


@pytest.mark.parametrize(("settings", "cause"), [({"id": 7}, "id 7 answers, only 1"), ({"ratio": 3}, "Velocity Limit")])
def test_a_servo_that_is_absent_or_too_slow_is_refused(bench, settings, cause):
    with pytest.raises(DeviceError, match=cause):
        bench(DynamixelDriver, DynamixelBus([Gimbal()]), gimbals=(gimbal(**settings),))


def test_every_imu_signal_is_turned_into_body_axes_alike(bench):
    mounting, body = Rotation.from_euler("ZYX", [[70, 20, 160], [30, 10, -20]], degrees=True)
    vectors = np.array([[0.1, -0.2, 0.3], [1.0, 2.0, 9.0], [2e-5, -1e-5, -4e-5]])
    sample = ImuSample(
        0, *map(tuple, mounting.inv().apply(vectors)), (0, 0, 0), tuple((body * mounting).as_quat(scalar_first=True))
    )
    imu = ImuChannel(mounting.as_quat(scalar_first=True), magnetometer=True, onboard_attitude=True)
    rig = bench(Vn100Driver, Vn100(lambda: sample), imu=imu, arm=False)
    rig.run(3)
    readings = rig.readings
    assert np.array([list(each.value) for each in (readings.gyro, readings.accel, readings.mag)]) == pytest.approx(
        vectors, rel=1e-5
    )
    assert (Rotation.from_quat(list(readings.attitude.value), scalar_first=True) * body.inv()).magnitude() < 1e-6


STILL = ImuSample(0, (0.0, 0.0, 0.5), (0.0, 0.0, 9.8), (0.0, 0.0, 0.0), (0, 0, 0), (1, 0, 0, 0))


@pytest.mark.parametrize("present_baud", [115200, 921600])
def test_a_vn100_is_found_at_either_baud(bench, present_baud):
    device = Vn100(lambda: STILL, present_baud)
    bench(Vn100Driver, device, 921600, imu=ImuChannel(boot_baud=115200, rate_hz=800), arm=False)
    assert device.baud == 921600


def test_too_much_output_for_the_baud_gets_its_remedy(bench):
    with pytest.raises(DeviceError, match="baud = 921600 and boot_baud = 115200"):
        bench(Vn100Driver, Vn100(lambda: STILL), imu=ImuChannel(rate_hz=800), arm=False)


def test_a_reading_goes_stale_and_keeps_its_value(bench):
    rig = bench(Vn100Driver, Vn100(lambda: STILL), imu=ImuChannel(), arm=False)
    rig.run(3)
    rig.wire.spoil = lambda reply: b""
    rig.run(20)
    assert (rig.readings.gyro.valid, rig.readings.gyro.value[2]) == (0, 0.5)


def test_device_time_evens_out_bursts_and_follows_drift():
    clock, stamps = DeviceClock(), []
    for number in range(6000):
        true_ns = number * 10_000_000
        arrival_ns = (true_ns // 16_000_000 + 1) * 16_000_000
        stamps.append(clock.stamp(7 * 10**12 + round(true_ns * (1 - 1e-4)), arrival_ns))
        assert stamps[-1] <= arrival_ns + 1
    assert np.diff(stamps)[20:] == pytest.approx(10e6, abs=1e5)
    assert abs(stamps[-1] - true_ns) < 3e6


def mass(**settings):
    return MassChannel(name="mass 1", index=0, id=1, ratio=-400, travel=0.01, max_rate=0.005, **settings)


def slide(rig, shaft, ticks, share=1.0):
    for _ in range(ticks):
        shaft.angle += 0.01 * shaft.wanted_rate * share
        rig.run(1)


def test_a_mass_stops_at_the_end_of_its_travel_from_wherever_it_began(bench):
    shaft, channel = Gimbal(angle=9.0), mass(position=0.004)
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), masses=(channel,))
    channel.target = 1.0
    slide(rig, shaft, 500)
    assert (shaft.angle - 9) / -400 == pytest.approx(0.006, abs=1e-5) and rig.devices.fault is None


def test_a_mass_stops_short_of_its_target_if_the_computer_dies(bench):
    shaft, channel = Gimbal(), mass(target=0.01)
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), masses=(channel,))
    slide(rig, shaft, 160)
    rig.wire.cut = True
    slide(rig, shaft, 100)
    assert 0.008 < shaft.angle / -400 < 0.01 and not shaft.wanted_rate


@pytest.mark.parametrize("share", [0, -1], ids=["jammed", "reversed"])
def test_a_mass_that_does_not_follow_is_stopped(bench, share):
    shaft, channel = Gimbal(), mass()
    rig = bench(DynamixelDriver, DynamixelBus([shaft]), masses=(channel,))
    channel.target = 0.01
    slide(rig, shaft, 70, share)
    assert "mass 1 does not move as it is told" in rig.devices.fault and not shaft.wanted_rate
