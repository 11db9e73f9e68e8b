"""The real `motioncapture` client, against the emulator's VRPN server on loopback."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.hal.drivers import AttitudeChannel, DeviceError, Wiring, mocap_client
from gyrostat.hal.drivers.mocap import MocapDriver
from gyrostat.hal.ports import new_readings
from gyrostat.sim.emulators.ends import TcpEnd
from gyrostat.sim.emulators.mocap import MotionCapture
from support.emulator import serve, wait_until

BODY, MOUNTING = (each.as_quat(scalar_first=True) for each in Rotation.random(2, rng=4))
Y_UP = Rotation.from_euler("x", 90, degrees=True).as_quat(scalar_first=True)


@pytest.fixture
def tracked(tmp_path):
    cameras, readings = MotionCapture(lambda: BODY, MOUNTING), new_readings()
    with serve(tmp_path, ends={"cameras": TcpEnd()}, cameras=cameras) as ports:
        host, options = ports["cameras"].removeprefix("tcp://"), {"system": "vrpn", "body": "bed"}
        driver = MocapDriver(Wiring(port=host, baud=0, attitude=AttitudeChannel(MOUNTING, Y_UP), options=options))

        def age_s():
            driver.read(readings, now_ns := time.monotonic_ns())
            return (now_ns - readings.attitude.stamp_ns) / 1e9

        try:
            assert driver.open() == "vrpn motion capture, body bed"
            wait_until(lambda: age_s() < 0.1)
            yield cameras, driver, readings, age_s
        finally:
            driver.close()


def test_attitude_arrives_and_a_hidden_body_gives_none_however_it_is_shown(tracked):
    cameras, _, readings, age_s = tracked
    assert abs(np.dot(list(readings.attitude.value), BODY)) > np.cos(np.radians(0.15) / 2)
    frame, frozen = cameras._frame, cameras._frame(0)
    for hide in (lambda: setattr(cameras, "occluded", True), lambda: setattr(cameras, "_frame", lambda now_ns: frozen)):
        hide()
        wait_until(lambda: age_s() > 0.3)
        cameras.occluded, cameras._frame = False, frame
        wait_until(lambda: age_s() < 0.1)


def test_a_client_that_crashes_is_a_device_error(tracked):
    _, driver, _, age_s = tracked
    driver._client.kill()
    with pytest.raises(DeviceError, match=r"client failed \(it was ended by SIGKILL"):
        wait_until(lambda: age_s() < 0)


@pytest.fixture
def faked_client(tmp_path, monkeypatch):
    """Opens a driver whose `motioncapture.connect` has the given body."""

    def open_with(system, body):
        source = f"import ctypes, os, signal\ndef connect(system, settings):\n    {body}\n"
        (tmp_path / "motioncapture.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        options = {"system": system, "body": "bed"}
        MocapDriver(Wiring(port="127.0.0.1", baud=0, attitude=AttitudeChannel(), options=options)).open()

    return open_with


def test_optitrack_is_joined_on_the_interface_that_leads_to_it(faked_client):
    with pytest.raises(DeviceError, match=r"\(joined on 127.0.0.1\)"):
        faked_client("optitrack", "raise ValueError('joined on ' + settings['interface_ip'])")


def test_a_crash_of_the_optitrack_client_is_named(faked_client):
    with pytest.raises(DeviceError, match=r"SIGSEGV.*vrpn"):
        faked_client("optitrack", "os.kill(os.getpid(), signal.SIGSEGV)")


def test_a_client_that_never_connects_leaves_though_it_holds_the_interpreter(tmp_path):
    (tmp_path / "motioncapture.py").write_text("import ctypes\nconnect = lambda *_: ctypes.PyDLL(None).sleep(60)\n")
    command = [sys.executable, "-P", mocap_client.__file__, "vicon", "bed", "{}", "0.2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env={"PYTHONPATH": str(tmp_path)}) as client:
        assert client.wait(30) == -signal.SIGALRM
