import re
import shutil

import pytest

from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import new_commands
from gyrostat.sim.emulators.device import Device, Reply
from gyrostat.sim.emulators.vn100 import Vn100
from gyrostat.tools.bed import probe
from gyrostat.tools.bed.verified import is_verified, record_pass, rig_digest
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.rig import load_rig
from gyrostat.tools.config.scenario.load import load_scenario
from support import REPOSITORY
from support.emulator import LEVEL_AND_STILL, serve, wait_until

MANUAL = re.search(r'title="rig.toml"\n(.*?)```', (REPOSITORY / "docs/rig.md").read_text(), re.DOTALL)[1]
IMU = 'format = 1\n[imu]\ndriver = "vn100"\nport = "imu"\n'
CMGS = IMU + "".join(
    f'[[gimbal]]\ndriver = "dynamixel"\nport = "bus"\n[[rotor]]\ndriver = "odrive"\nport = "rotor{n}"\n' for n in "1234"
)
ON_ONE_CAN_BUS = IMU + "".join(
    f'[[wheel]]\ndriver = "vesc"\nport = "a"\npole_pairs = 7\ntorque_constant_nm_a = 0.04\n{address}\n'
    for address in ("", "id = 2", "id = 3", "id = 4")
)
TRACKER = """
class Tracker:
    def __init__(self, wiring):
        self.channel, self.q = wiring.attitude, wiring.options["q"]
    def read(self, readings, now_ns):
        self.channel.report(readings, now_ns, self.q)
    open = poll = close = lambda self, now_ns=0: "tracker"
"""


def rig_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "rig.toml").write_bytes(text.encode(encoding))
    return load_rig(tmp_path / "rig.toml")


def test_the_manual_s_rig_shares_ports_and_takes_the_scenario_s_limits(tmp_path):
    imu, odrive, vesc = build_devices(rig_of(tmp_path, MANUAL), load_scenario("air-bearing")).connections
    assert (imu.wiring.name, odrive.wiring.name) == ("imu", "wheel 1, wheel 2")
    motors = odrive.wiring.motors + vesc.wiring.motors
    assert [(motor.id, motor.ratio) for motor in motors] == [(0, 1), (1, -1), (None, 1), (2, 1)]
    assert {motor.max_torque for motor in motors} == {0.1}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    untidy = MANUAL.replace("driver", " Driver").replace('"odrive"', '" ODrive "').replace("[[wheel", "[[ WHEEL")
    saved = ("# 20 °C\n" + untidy.replace('"vn100"', '"VN-100"')).replace("\n", "\r\n")
    assert rig_of(tmp_path, saved, encoding) == rig_of(tmp_path, MANUAL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnew = 1", "format: .*upgrade"),
        ("format = 1", "", "format: is required"),
        ("format = 1", "format = 1\nwatchdog_s = 1", "watchdog_s"),
        ("format = 1", 'format = 1\nheading = "enu"', "heading: .*magnetometer"),
        ("sign = -1", "sing = -1", r"wheel\[2\].sing: .*did you mean sign"),
        ("sign = -1", "sign = 0", r"wheel\[2\].sign: must be 1 or -1"),
        ("sign = -1", "gear_ratio = nan", r"wheel\[2\].gear_ratio: .*finite"),
        ("sign = -1", "pole_pairs = 7", r"wheel\[2\].pole_pairs: does not apply"),
        ("pole_pairs = 7", "", r"wheel\[3\].pole_pairs: is required"),
        ('"vn100"', '"odrive"', "imu.driver"),
        ('"vn100"', '"absent.py:Imu"', "imu.driver: cannot load"),
        ('"vn100"', '"builtins:str"', "imu.driver: .* lacks open, read"),
        ("id = 1", "id = 0", r"wheel\[2\]: has the same port and id as wheel\[1\]"),
        ("FTDI_B", "FTDI_A", r"wheel\[3\].driver: differs"),
        ("/dev/serial/by-id/usb-FTDI_IMU-if00-port0", "udp://bed:4210", "imu.port: .*late datagram.*use tcp://"),
        ("/dev/serial/by-id/usb-FTDI_IMU-if00-port0", "tcp://bed", "imu.port: .*no port number"),
        ("/dev/serial/by-id/usb-FTDI_IMU-if00-port0", "tcp://bed:70000", "imu.port: .*from 1 to 65535"),
        ("/dev/serial/by-id/usb-FTDI_IMU-if00-port0", "rfc2217://bed:23", "imu.port: .*write udp://host:port or"),
        ("format = 1", 'format = 1\nattitude = {driver = "mocap", system = "vicon"}', "attitude.host: is required"),
        ("format = 1", 'format = 1\nattitude = {driver = "mocap", port = "x"}', "attitude.port: does not apply"),
        ("max_torque_nm = 0.1", "max_torque_nm = 0.05", r"wheel\[1\].max_torque_nm is 0.05"),
        ("max_speed_rpm = 4000", "max_speed_rpm = 3000", r"wheel\[1\].max_speed_rpm is 3000"),
    ],
)
def test_a_bad_rig_file_names_the_file_the_key_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"rig.toml: .*{message}"):
        build_devices(rig_of(tmp_path, MANUAL.replace(old, new)), load_scenario("air-bearing"))


def test_a_rotor_takes_speeds_so_has_no_torque_constant(tmp_path):
    assert rig_of(tmp_path, CMGS.replace('"odrive"', '"vesc"\npole_pairs = 7')).settings.rotor[0].pole_pairs == 7
    with pytest.raises(InputError, match=r"rotor\[4\].torque_constant_nm_a"):
        rig_of(tmp_path, CMGS + "torque_constant_nm_a = 0.04")


@pytest.mark.parametrize(
    ("text", "scenario", "change", "message"),
    [
        (MANUAL, "air-bearing-cmg", [], "the rig has 4 wheels, but the scenario has 4 CMGs"),
        (MANUAL.rpartition("[[wheel]]")[0], "air-bearing", [], "the rig has 3 wheels"),
        (MANUAL, "air-bearing", ["wheels.command=speed"], "VESC, which cannot hold a speed"),
        (ON_ONE_CAN_BUS, "air-bearing", ["rate_hz=20"], "report in turn.*raise it to 27"),
        (MANUAL, "air-bearing", ["rate_hz=10"], "too slow to feed the watchdogs"),
        (CMGS.replace('"bus"', '"bus"\nmax_rate_rad_s = 1'), "air-bearing-cmg", [], "max_rate_rad_s is 1"),
        (CMGS.replace('"bus"', '"bus"\nlimits_deg = [-90, 90]'), "air-bearing-cmg", [], "limits_deg is narrower"),
    ],
    ids=["kind", "count", "command", "can", "rate", "gimbal rate", "gimbal limits"],
)
def test_a_rig_must_match_the_scenario(tmp_path, text, scenario, change, message):
    with pytest.raises(InputError, match=f"does not match the scenario {scenario}: .*{message}"):
        build_devices(rig_of(tmp_path, text), load_scenario(scenario, change))


class TextController(Device):
    baud = 115200

    def __init__(self):
        self.pending, self.settings = b"", {}

    def receive(self, data, now_ns):
        *lines, self.pending = (self.pending + data).split(b"\n")
        self.settings |= {line[:1]: float(line[2:]) for line in lines if b" " in line}
        answers = {b"I": b"WHEEL 1.0\n", b"W": b"OK\n", b"S": b"S 600 0\n"}
        return [Reply(answers[line[:1]]) for line in lines if line[:1] in answers]

    step = watch = trip = lambda self, now_ns: None


def test_the_example_driver_works_from_a_rig_file(tmp_path):
    shutil.copy(REPOSITORY / "examples/text_wheel.py", tmp_path)
    wheel = '[[wheel]]\ndriver = "text_wheel.py:TextWheel"\nport = "wheel"\nsign = -1\ngear_ratio = 2\n'
    controller, commands = TextController(), new_commands()
    commands.enabled, commands.unit[0] = 1, 0.04
    devices = build_devices(rig_of(tmp_path, IMU + wheel))
    devices._uptime = lambda: 0.0  # a busy machine must not look like a freeze
    with serve(tmp_path, imu=Vn100(lambda: LEVEL_AND_STILL), wheel=controller):
        with devices:
            assert devices.connections[1].identity == "WHEEL 1.0"
            assert devices.listen().spin.speed[0] == pytest.approx(-31.416, abs=1e-3)
            devices.arm()
            wait_until(lambda: devices.write(commands, 0) or controller.settings == {b"W": 240, b"T": -0.02})
            devices.stop()
            wait_until(lambda: controller.settings[b"T"] == 0)
        assert devices.fault is None


def test_your_own_driver_fills_the_attitude_and_needs_no_port(tmp_path):
    (tmp_path / "tracker.py").write_text(TRACKER)
    sensor = '[attitude]\ndriver = "tracker.py:Tracker"\nup = "-z"\ndelay_s = 0.5\noptions = {q = [1, 0, 0, 0]}'
    with serve(tmp_path, imu=Vn100(lambda: LEVEL_AND_STILL)), build_devices(rig_of(tmp_path, IMU + sensor)) as devices:
        readings = devices.listen()
        assert readings.attitude.valid and list(readings.attitude.value) == pytest.approx([0, 1, 0, 0])


OWN = """
from gyrostat.hal.drivers import SerialDriver
class Imu:
    def __init__(self, wiring):
        self.port = wiring.port
    open = read = poll = close = lambda self, *arguments: ""
class Wheel(SerialDriver):
    SIGN = 1
    open = read = write = stop = lambda self, *arguments: ""
"""


@pytest.mark.parametrize("port", ["", "can0", "i2c/1", "ftdi://ftdi:232h/1"])
def test_your_own_driver_gets_its_port_as_written(tmp_path, port):
    (tmp_path / "own.py").write_text(OWN)
    entry = 'driver = "own.py:%s"\n' + f'port = "{port}"\n' * bool(port)
    rig = rig_of(tmp_path, f"format = 1\n[imu]\n{entry % 'Imu'}" + f"[[wheel]]\n{entry % 'Wheel'}" * (not port))
    assert build_devices(rig).connections[0].driver.port == port


def test_a_change_to_your_own_driver_voids_the_pass(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    rig = rig_of(tmp_path, IMU + '[[wheel]]\ndriver = "own.py:Wheel"')
    record_pass(rig.path, rig_digest(rig.path), "table")
    assert is_verified(rig)
    (tmp_path / "own.py").write_text(OWN.replace("SIGN = 1", "SIGN = -1"))
    assert not is_verified(rig)


def test_probe_names_a_driver_that_cannot_be_armed(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN)
    monkeypatch.setattr(Devices, "listen", lambda self: None)
    monkeypatch.setattr(probe, "_time_exchanges", lambda driver, report: None)
    rig = rig_of(tmp_path, 'format = 1\nimu.driver = "own.py:Imu"\n[[wheel]]\ndriver = "own.py:Wheel"')
    assert ["no arm method" in str(each.problems) for each in probe.probe(rig, 100)] == [False, True]


def test_vicon_has_z_up_and_no_bed_has_an_orbit(tmp_path, cli):
    cameras = '[attitude]\ndriver = "mocap"\nsystem = "vicon"\nhost = "127.0.0.1"\nbody = "bed"\nup = "y"'
    with pytest.raises(InputError, match=r"attitude\.up: .*z up"):
        build_devices(rig_of(tmp_path, IMU + cameras))
    outcome = cli("bed", "emulate", "cubesat-nadir", "--dir", "bed", "--duration", 0.1)
    assert outcome.status == 2 and "a bed is not in orbit" in outcome.err
