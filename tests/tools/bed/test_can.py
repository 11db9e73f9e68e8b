"""ODrive and CiA 402 drives on a CAN bus."""

import math
import sys
import threading

import can
import numpy as np
import pytest

from gyrostat.hal.drivers import DeviceError, MotorChannel, Wiring
from gyrostat.hal.drivers.cia402 import Cia402Driver
from gyrostat.hal.drivers.codecs import canopen
from gyrostat.hal.drivers.codecs.can import Frame
from gyrostat.hal.errors import InputError
from gyrostat.sim.emulators import cia402
from gyrostat.sim.emulators.can_bus import CanBus
from gyrostat.sim.emulators.cia402 import Cia402Node
from gyrostat.sim.emulators.odrive_can import ODriveNode
from gyrostat.sim.emulators.shafts import Motor
from gyrostat.sim.emulators.vn100 import Vn100
from gyrostat.tools.config.rig import load_rig
from support.emulator import LEVEL_AND_STILL, QUICK_ARMING, serve
from support.virtual_bed import VirtualBed

FAMILIES = ["odrive-can", "odrive-can-0.6", "cia402"]
TARGET = [5, -4, 15]
SHORT = [*QUICK_ARMING, "rate_hz=50", "duration_s=6", f"guidance.slews=[{{at_s=0.2, to_rpy_deg={TARGET}}}]"]
IMU = 'format = 1\nimu = {driver = "vn100", port = "imu"}\n'


@pytest.fixture
def bed_of(tmp_path, monkeypatch):
    def build(drives, *changes, name="air-bearing", **options):
        bed = VirtualBed(tmp_path, monkeypatch, name, [*SHORT, *changes], drives=drives, **options)
        bed.nodes = bed.emulated["can"].nodes
        return bed

    return build


@pytest.mark.parametrize(
    ("drives", "command"), [*zip(FAMILIES, ["torque", "speed", "torque"], strict=True), ("cia402", "speed")]
)
def test_wheels_fly_and_are_left_coasting(bed_of, drives, command):
    bed = bed_of(drives, f"wheels.command={command}", scramble=True)
    assert bed.fly()["status"] == "pass", bed.events
    assert bed.errors_deg(TARGET, 5.5, 6).max() < 0.5
    assert not any(motor.enabled for motor in bed.plant.motors)


@pytest.mark.parametrize("family", ["odrive-can", "cia402"])
def test_rotors_and_gimbals_share_a_bus(bed_of, family):
    bed = bed_of(family, "cmg.rotor_spinup_s=1", name="air-bearing-cmg", gimbals=family, scramble=True)
    for rotor in bed.settings.rotor if family == "odrive-can" else ():
        rotor.max_regen_a = 2.0  # so it is braked by torque
    assert bed.fly()["status"] == "pass", bed.events
    assert bed.errors_deg(TARGET, 5.5, 6).max() < 0.5
    assert not any(shaft.enabled for shaft in bed.plant.motors + bed.plant.gimbals)


@pytest.mark.parametrize("drives", FAMILIES)
@pytest.mark.parametrize("fault", ["silent", "trip"])
def test_after_a_cut_cable_or_a_trip_every_wheel_coasts(bed_of, drives, fault):
    bed = bed_of(drives, faults=[f"can:{fault}@1.5"])
    assert bed.fly()["status"] == "fault"
    assert fault == "silent" or "wheel 1" in bed.summary["fault"]
    assert np.array(bed.t)[bed.driven].max() - bed.plant.enabled_ns / 1e9 < 1.5 + 0.26
    assert np.abs(list(bed.simulation.truth.spin)).max() > 5  # none was braked


def test_verify_finds_a_reversed_wheel(bed_of):
    bed = bed_of("cia402")
    bed.settings.wheel[2].sign = -1
    [problem] = bed.verify()
    assert "wheel 3 has the wrong sign" in problem


@pytest.mark.parametrize("drives", FAMILIES[:2])
@pytest.mark.parametrize("setting", [("config.enable_watchdog", False), ("config.watchdog_timeout", 0.3)])
def test_an_odrive_whose_watchdog_does_not_fire_in_time_is_not_armed(bed_of, drives, setting):
    bed = bed_of(drives)
    bed.nodes[2].axis.settings.update([setting])
    with pytest.raises(DeviceError, match=r"node 3 has no watchdog that fires within 0\.24 s"):
        bed.fly()
    assert not any(bed.driven)


def test_an_odrive_that_sends_no_estimates_is_asked_for_them(bed_of):
    bed = bed_of("odrive-can", "duration_s=0.5", "guidance.slews=[]")
    for node in bed.nodes:
        node.periods_ms[0x09] = 0
    assert bed.fly()["status"] == "pass"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda node: setattr(node, "watch", lambda now_ns: None), "node 2 does not notice when our heartbeat stops"),
        (lambda node: setattr(node, "accepts", lambda key, value: key != cia402.ON_LOST_LINK), "cannot coast"),
        (lambda node: node.values.update({(0x3001, 5): 0}), "rated torque of 0"),
        (lambda node: node.values.update({(0x60A9, 0): 0x00010300}), "unit 0x00010300"),
        (lambda node: node.values.update({cia402.MAX_RPM: 3000}), "allows 3000 rpm.*needs 4000"),
        (lambda node: setattr(node, "id", 9), "no CANopen drive with node id 2 answers, only 1, 3, 4"),
    ],
)
def test_an_unfit_cia402_drive_is_not_armed(bed_of, spoil, message):
    bed = bed_of("cia402")
    spoil(bed.nodes[1])
    with pytest.raises(DeviceError, match=message):
        bed.fly()
    assert not any(bed.driven)


def test_a_drive_that_restarts_is_named(bed_of):
    bed = bed_of("cia402", faults=["can:trip@1"])
    bed.nodes[0].trip = lambda now_ns: bed.nodes[3].restart()
    assert "wheel 4 has restarted" in bed.fly()["fault"]


def test_units_are_read_as_the_profile_codes_them():
    assert canopen.unit_in_si(0xFDB44700) == pytest.approx(1e-3 * math.tau / 60)
    assert canopen.unit_in_si(0xFF410000) == pytest.approx(math.radians(0.1))
    assert canopen.unit_in_si(0x00B50300, 0.25) == 0.25


@pytest.mark.parametrize(("driver", "node"), [("odrive", ODriveNode), ("cia402", Cia402Node)])
def test_probe_through_python_can(tmp_path, cli, driver, node):
    (tmp_path / "rig.toml").write_text(IMU + f'[[wheel]]\ndriver = "{driver}"\nport = "can://slcan/bus"\n')
    with serve(tmp_path, imu=Vn100(lambda: LEVEL_AND_STILL), bus=CanBus([node(1, motor := Motor())])):
        report = cli("bed", "probe", "--rig", "rig.toml", "--json").json["ports"][1]
    assert report["error"] is None and "node 1" in report["identity"] and report["lost"] == 0
    assert not motor.enabled and 500 < report["ceiling_hz"] < 5000


def test_an_interface_that_cannot_be_waited_on():
    node, wheel = Cia402Node(1, Motor()), MotorChannel(name="wheel 1", index=0, id=1)
    driver = Cia402Driver(Wiring(port="can://virtual/bed", baud=1_000_000, motors=(wheel,)))
    with can.Bus("bed", "virtual") as bus:

        def answer():
            while (message := bus.recv()).arbitration_id != 0x7FF:
                for frame in node.hear(Frame(message.arbitration_id, bytes(message.data)), 0):
                    bus.send(can.Message(arbitration_id=frame.id, data=frame.data, is_extended_id=False))

        (thread := threading.Thread(target=answer, daemon=True)).start()
        assert driver.open() == "CiA 402 node 1: maxon, rated 0.2 N m"
        driver._send(Frame(0x7FF))
        thread.join()
        driver.close()


@pytest.mark.parametrize(
    ("port", "message"), [("nonesuch/0", "nonesuch"), ("slcan//absent/tty", "plug the adapter in")]
)
def test_a_bus_that_cannot_be_opened(port, message, monkeypatch):
    driver = Cia402Driver(Wiring(port=f"can://{port}", baud=1_000_000))
    with pytest.raises(DeviceError, match=message):
        driver.open()
    monkeypatch.setitem(sys.modules, "can", None)
    with pytest.raises(DeviceError, match=r"gyrostat\[can\]"):
        driver.open()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('driver = "cia402", port = "can0"', "port: must be a CAN bus"),
        ('driver = "cia402", port = "can://can0"', "port: .*interface and its channel"),
        ('driver = "link", port = "can://socketcan/can0"', "port: .*does not speak CAN"),
        ('driver = "cia402", port = "can://socketcan/can0", id = 127', "id: must be at most 126"),
        (
            'driver = "odrive", port = "can://socketcan/can0", torque_constant_nm_a = 0.04',
            "torque_constant_nm_a: cannot",
        ),
        ('driver = "odrive", port = "tty", max_current_a = 4', "max_current_a: applies only on a CAN bus"),
    ],
)
def test_a_bad_entry_is_refused(tmp_path, keys, message):
    (tmp_path / "rig.toml").write_text(IMU + f"wheel = [{{{keys}}}]")
    with pytest.raises(InputError, match=rf"wheel\[1\]\.{message}"):
        load_rig(tmp_path / "rig.toml")


def test_an_odrive_turns_a_gimbal_only_over_can(tmp_path):
    (tmp_path / "rig.toml").write_text(IMU + 'gimbal = [{driver = "odrive", port = "tty"}]')
    with pytest.raises(InputError, match="port: must be a CAN bus"):
        load_rig(tmp_path / "rig.toml")
