"""What `bed run` refuses, over pseudo-terminals, before anything moves."""

import os
import re
import signal

import pytest
import serial

from gyrostat.hal.drivers.devices import Devices
from gyrostat.sim.emulators.dynamixel import DynamixelBus
from gyrostat.sim.emulators.odrive import ODrive
from gyrostat.sim.emulators.shafts import Gimbal, Motor
from gyrostat.sim.emulators.vesc import Vesc
from gyrostat.sim.emulators.vn100 import Vn100
from support.emulator import LEVEL_AND_STILL, serve

VESC = 'driver = "vesc", port = "vesc", pole_pairs = 7, torque_constant_nm_a = 0.04'
RIG = f"""
format = 1
imu = {{ driver = "vn100", port = "imu" }}
wheel = [
  {{ driver = "odrive", port = "odrive", baud = 460800 }},
  {{ driver = "odrive", port = "odrive", baud = 460800, id = 1 }},
  {{ {VESC} }},
  {{ {VESC}, id = 2 }},
]
"""


class WatchedMotor(Motor):
    driven = False

    def push(self, torque):
        self.driven = True

    def run_at(self, speed, torque_limit):
        self.driven = True


@pytest.fixture
def bed(tmp_path, cli):
    def run(*options, rig=RIG, scenario="air-bearing"):
        (tmp_path / "rig.toml").write_text(rig)
        return cli("bed", "run", scenario, "--rig", "rig.toml", "--no-report", *options)

    run.motors = motors = [WatchedMotor() for _ in range(4)]
    with serve(
        tmp_path,
        imu=Vn100(lambda: LEVEL_AND_STILL),
        odrive=ODrive(motors[:2], baud=460800),
        vesc=Vesc(motors[2:], timeout_ms=400),
        servos=DynamixelBus([Gimbal()]),
    ):
        yield run
    assert not any(motor.driven for motor in motors)


def assert_refused(outcome, message):
    assert outcome.status == 2 and re.search(message, outcome.err), outcome.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('port = "imu"', 'port = "absent"', "imu on .*absent: the port does not exist; plug"),
        ("460800", "230400", "wrong baud: an ODrive answers at 460800 baud, not 230400; write baud = 460800"),
        ('port = "imu"', 'port = "servos", baud = 1000000', "wrong device: expected a VN-100, but a Dynamixel"),
        ("id = 2", "id = 9", "no VESC with CAN id 9"),
    ],
    ids=["missing", "baud", "device", "id"],
)
def test_a_wrong_port_baud_or_device(bed, old, new, message):
    assert_refused(bed("--arm", "--unverified", rig=RIG.replace(old, new)), message)


def test_a_busy_port(bed, tmp_path):
    with serial.Serial(str(tmp_path / "vesc"), exclusive=True):
        assert_refused(bed("--arm", "--unverified"), "wheel 3, wheel 4 on .*busy; close the other program")


def test_a_rig_for_another_scenario(bed):
    assert_refused(bed("--arm", scenario="air-bearing-cmg"), "does not match the scenario")


def test_a_rig_that_is_not_verified(bed):
    assert_refused(bed("--arm"), "has not passed `gyrostat bed verify`.*--unverified")


def test_a_link_too_slow_for_the_loop(bed, cli):
    assert_refused(
        bed("--arm", "--unverified", "--set", "rate_hz=250", rig=RIG.replace('"imu" }', '"imu", rate_hz = 100 }')),
        "wheel 3, wheel 4 .* carries at most .* raise the baud",
    )
    verifying = cli("bed", "verify", "air-bearing", "--rig", "rig.toml", "--arm", "--set", "rate_hz=250")
    assert_refused(verifying, "carries at most")


def test_a_signal_during_start_up_means_it_never_arms(bed, monkeypatch):
    listen = Devices.listen
    monkeypatch.setattr(Devices, "listen", lambda self: signal.raise_signal(signal.SIGINT) or listen(self))
    outcome = bed("--arm", "--unverified", "--json")
    assert (outcome.status, outcome.json["status"], outcome.json["ticks"]) == (1, "fail", 1)


def test_a_spinning_wheel(bed):
    bed.motors[3].speed = 100
    assert_refused(bed("--arm", "--unverified"), "wheel 4 is spinning unexpectedly")


def test_a_vesc_whose_timeout_is_too_long(bed):
    assert_refused(bed("--arm", "--unverified"), "timeout is about .*too long")


def test_without_arm_it_only_listens_and_says_what_it_ignores(bed):
    outcome = bed("--json", "--set", "duration_s=0.5", "--set", "truth.air_bearing.mass_kg=20")
    assert (outcome.status, outcome.json["status"]) == (0, "pass")
    assert re.search(r"^unused .*\[truth\].*sensor noise", outcome.err, re.MULTILINE)
    assert outcome.json["real_time_priority"] == (not re.search("^priority .*refused", outcome.err, re.MULTILINE))


def test_keys_from_a_pipe_are_said_to_be_ignored(bed):
    (reading, writing), own = os.pipe(), os.dup(0)
    os.dup2(reading, 0)
    try:
        outcome = bed("--set", "duration_s=0.1")
    finally:
        os.dup2(own, 0)
        for descriptor in (reading, writing, own):
            os.close(descriptor)
    assert "keys are read only from a terminal" in outcome.err
