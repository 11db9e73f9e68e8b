import errno
import os
import time

import pytest
import serial

from gyrostat.hal.drivers import DeviceError, Port


@pytest.fixture
def ends():
    device, client = os.openpty()
    port = Port(os.ttyname(client), 115200)
    port.open()
    os.close(client)
    with open(device, "r+b", buffering=0) as device_end:
        yield port, device_end
    port.close()


def test_a_port_that_takes_nothing_drops_bytes_and_does_not_wait(ends):
    port, _ = ends
    for _ in range(1000):
        port.send(bytes(1000))
    assert port.dropped > 500_000 and port.sent + port.dropped == 1_000_000
    assert port.receive() == b""


def test_half_a_reply_is_kept_and_the_deadline_is_for_the_whole_wait(ends):
    port, device = ends
    heard = bytearray()

    def line(data):
        heard.extend(data)
        return [bytes(heard)] if heard.endswith(b"\n") else []

    device.write(b"12")
    start = time.monotonic()
    assert port.wait(line, 0.05) is None and time.monotonic() - start >= 0.05
    device.write(b"34\n")
    assert port.wait(line, 30) == b"1234\n"


@pytest.mark.parametrize("use", [Port.receive, lambda port: port.send(b"x")])
def test_unplugging_is_a_device_error(ends, use):
    port, device = ends
    device.close()
    port.discard_backlog()
    with pytest.raises(DeviceError, match="unplugged"):
        use(port)


def test_a_port_that_cannot_be_opened_gives_the_cause_and_the_remedy(ends, tmp_path):
    (tmp_path / "file").touch()
    for path, cause in {
        ends[0].path: "busy; close the other program",
        tmp_path / "absent": "does not exist.*by-id",
        tmp_path / "file": "not a working serial port",
        tmp_path: "not a working serial port",
    }.items():
        with pytest.raises(DeviceError, match=cause):
            Port(str(path), 115200).open()


def test_a_forbidden_port_names_the_group(monkeypatch):
    def forbid(path, flags):  # file modes do not stop root, so the system's answer is given here
        raise PermissionError(errno.EACCES, "Permission denied", path)

    with monkeypatch.context() as patch, pytest.raises(DeviceError, match=r"permission denied.*dialout"):
        patch.setattr(serial.serialposix.os, "open", forbid)
        Port("forbidden", 115200).open()
