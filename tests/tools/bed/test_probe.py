import pytest

from gyrostat.sim.emulators.dynamixel import DynamixelBus
from gyrostat.sim.emulators.link_faults import LinkFault
from gyrostat.sim.emulators.odrive import ODrive
from gyrostat.sim.emulators.shafts import Gimbal, Motor
from gyrostat.sim.emulators.vesc import Vesc
from gyrostat.sim.emulators.vn100 import Vn100
from gyrostat.tools.bed import probe
from support.emulator import LEVEL_AND_STILL, serve

IMU = 'format = 1\nimu = {driver = "vn100", port = "imu"}\n'
CMG = """
gimbal = [{driver = "dynamixel", port = "gimbals", baud = %d}]
rotor = [{driver = "vesc", port = "rotor", pole_pairs = 7}]
"""


@pytest.fixture
def run_probe(cli, tmp_path):
    def run(rig, *options, faults=(), **devices):
        (tmp_path / "rig.toml").write_text(IMU + rig)
        with serve(tmp_path, faults=faults, imu=Vn100(lambda: LEVEL_AND_STILL), **devices):
            return cli("bed", "probe", "--rig", "rig.toml", *options)

    return run


def test_each_device_is_named_and_timed_and_nothing_moves(run_probe):
    motor, gimbal = Motor(), Gimbal()
    outcome = run_probe(CMG % 1_000_000, "--json", gimbals=DynamixelBus([gimbal]), rotor=Vesc([motor]))
    imu, bus, rotor = outcome.json["ports"]
    assert (outcome.status, outcome.json["status"]) == (0, "pass")
    assert "VN-100" in imu["identity"] and "XM430-W350" in bus["identity"] and "VESC" in rotor["identity"]
    assert rotor["ceiling_hz"] == pytest.approx(267, abs=1)
    assert rotor["round_trip_ms"] > 33 * 10 / 115.2
    assert not motor.enabled and not gimbal.enabled


def test_an_odrive_at_its_factory_baud_has_margin_enough_for_100_hz(run_probe):
    outcome = run_probe('[[wheel]]\ndriver = "odrive"\nport = "a"', a=ODrive([Motor()]))
    assert outcome.status == 0 and "margin" not in outcome.out


def test_a_link_that_is_too_slow_gets_its_remedy(run_probe):
    outcome = run_probe(CMG % 57600, gimbals=DynamixelBus([Gimbal()], 57600), rotor=Vesc([Motor()]))
    assert outcome.status == 1
    assert "problem: gimbal 1: the link can carry 98 ticks a second" in outcome.out
    assert "Return Delay to 0" in outcome.out and "115200 baud" in outcome.out


def test_every_bad_port_is_reported_at_once(run_probe):
    wheels = "".join(f'[[wheel]]\ndriver = "odrive"\nport = "{port}"\n' for port in "abc")
    outcome = run_probe(wheels, a=ODrive([Motor()], baud=230400), b=Vesc([Motor()]))
    assert outcome.status == 2 and "VN-100" in outcome.out
    causes = ["wrong baud", "wrong device", "does not exist"]
    assert [cause in line for cause, line in zip(causes, outcome.err.splitlines(), strict=True)] == [True] * 3


def test_an_adapter_that_holds_its_input_is_found(run_probe, tmp_path, monkeypatch):
    class AnyAdapter:
        def __truediv__(self, name):
            return tmp_path

    (tmp_path / "latency_timer").write_text("16\n")
    monkeypatch.setattr(probe, "USB_SERIAL", AnyAdapter())
    outcome = run_probe("", faults=[LinkFault("burst", 16)])
    assert "advice: imu: a round trip takes" in outcome.out and "echo 1 | sudo tee" in outcome.out
