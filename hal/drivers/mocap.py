"""Motion capture, through the `motioncapture` package. The loop only reads a pipe from `mocap_client`."""

import importlib.util
import json
import math
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from gyrostat.hal.address import host_and_port
from gyrostat.hal.drivers.driver import Wiring
from gyrostat.hal.drivers.network import connect, resolve
from gyrostat.hal.drivers.transport import MAX_BACKLOG
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_CONNECT_S = 10.0  # for the client to start and connect
_FIRST_POSE_S = 3.0
_EXIT_S = 0.02  # from the end of its output until the system knows how it ended


@dataclass(frozen=True)
class _System:
    port: int  # unless the rig file gives one
    settings: dict[str, str]  # for `motioncapture.connect`
    tcp_offset: int | None = 0  # from `port` to the TCP port that the client calls; None if it uses UDP alone


_SYSTEMS = {
    # Without tcp://, a VRPN client opens ports of its own and takes data from anyone.
    "vrpn": _System(3883, {"hostname": "tcp://{host}:{port}"}),
    "vicon": _System(801, {"hostname": "{host}:{port}"}),
    "qualisys": _System(22222, {"hostname": "{host}", "port": "{port}"}, tcp_offset=1),
    "optitrack": _System(
        1510, {"hostname": "{host}", "port_command": "{port}", "interface_ip": "{local}"}, tcp_offset=None
    ),
}


def _local_address(host: str, port: int) -> str:
    """Of the interface that leads to `host`, on which a multicast stream must be joined. It sends nothing."""
    with connect(host, port, socket.SOCK_DGRAM) as probe:
        return str(probe.getsockname()[0])


class MocapDriver:
    """`wiring.port` is the host, and `wiring.options` has `system` and `body`."""

    driving = False

    def __init__(self, wiring: Wiring) -> None:
        assert wiring.attitude is not None
        self._channel, self._name, self._body = wiring.attitude, wiring.options["system"], wiring.options["body"]
        self._system = _SYSTEMS[self._name]
        self._host, port = host_and_port(wiring.port)
        self._port = port or self._system.port
        self._client: subprocess.Popen[bytes] | None = None
        self._pending = b""
        self._connected = self._noisy = False
        self._bodies: list[str] = []
        self._error: str | None = None
        self._pose: list[list[float]] = []

    def _start_client(self) -> None:
        if importlib.util.find_spec("motioncapture") is None:
            raise DeviceError("the motioncapture package is missing; install it with: pip install 'gyrostat[mocap]'")
        family, (host, *_) = resolve(self._host, self._port, socket.SOCK_STREAM)[0]
        if family != socket.AF_INET:
            raise DeviceError("motion capture works over IPv4 only; write the host's IPv4 address in the rig file")
        place = {"host": host, "port": self._port, "local": _local_address(host, self._port)}
        settings = {key: text.format(**place) for key, text in self._system.settings.items()}
        script = Path(__file__).with_name("mocap_client.py")
        self._client = subprocess.Popen(
            [sys.executable, "-P", script, self._name, self._body, json.dumps(settings), str(_CONNECT_S)],
            stdin=subprocess.PIPE,  # it leaves when this closes
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # the orderly stop after a Ctrl-C still needs it
        )
        assert self._client.stdout is not None
        os.set_blocking(self._client.stdout.fileno(), False)

    def open(self) -> str:
        self._start_client()
        deadline = time.monotonic() + _CONNECT_S
        while self._error is None and time.monotonic() < deadline:
            was_connected = self._connected
            if any(math.hypot(*q) > 0 for _, q in self._poses()):  # NaN and zeros stand for a hidden body
                return f"{self._name} motion capture, body {self._body}"
            if self._connected and not was_connected:
                deadline = time.monotonic() + _FIRST_POSE_S + self._channel.max_age_s
            time.sleep(0.01)
        self.close()
        self._explain_silence()

    def _explain_silence(self) -> NoReturn:
        if not self._bodies and self._system.tcp_offset is not None:  # the package itself reports no refusal
            connect(self._host, self._port + self._system.tcp_offset, socket.SOCK_STREAM).close()
        if self._error:
            raise DeviceError(f"the {self._name} client failed ({self._error}); check system and host in the rig file")
        if self._pose:
            raise DeviceError(f"the system does not see the body {self._body!r}; uncover its markers")
        if self._bodies:
            raise DeviceError(
                f"the system does not track a body named {self._body!r}, only {', '.join(map(repr, self._bodies))}; "
                "correct body in the rig file, or enable that body and uncover its markers"
            )
        raise DeviceError(
            f"no rigid bodies come from {self._name}; turn its streaming on, enable the body {self._body!r} and "
            "uncover its markers, and check system and host in the rig file"
        )

    def _poses(self) -> list[tuple[int, list[float]]]:
        """Those that have come, each with its time of arrival on the monotonic clock."""
        assert self._client is not None and self._client.stdout is not None
        try:
            data = os.read(self._client.stdout.fileno(), MAX_BACKLOG)
        except BlockingIOError:
            return []
        if not data:
            self._error = self._error or self._how_it_ended(self._client)
        *lines, self._pending = (self._pending + data).split(b"\n")
        poses = []
        for kind, *items in map(json.loads, lines):
            if kind == "pose" and self._is_new(items[1:]):
                poses.append((items[0], items[1]))
            elif kind == "bodies":
                self._bodies = items[0]
            elif kind == "error":
                self._error = items[0]
            self._connected |= kind == "connected"
        return poses

    def _how_it_ended(self, client: "subprocess.Popen[bytes]") -> str:
        with suppress(subprocess.TimeoutExpired):
            client.wait(_EXIT_S)
        if client.returncode == -signal.SIGALRM:
            return f"it did not connect in {_CONNECT_S:g} s"
        if (client.returncode or 0) >= 0:
            return "it has ended"
        cause = f"it was ended by {signal.Signals(-client.returncode).name}"
        if self._name == "optitrack":
            cause += '; it cannot read NatNet 4.2 with several bodies, so stream by VRPN and write system = "vrpn"'
        return cause

    def _is_new(self, pose: list[list[float]]) -> bool:
        """Some servers repeat the last pose of a hidden body. Cameras have noise, so they never do by themselves."""
        last, self._pose = self._pose, pose
        self._noisy |= bool(last) and pose != last
        return pose != last or not self._noisy

    def read(self, readings: Readings, now_ns: int) -> None:
        for arrived_ns, q in self._poses()[-1:]:
            self._channel.report(readings, now_ns - (time.monotonic_ns() - arrived_ns), q)
        if self._error:
            raise DeviceError(f"the {self._name} client failed ({self._error}); check the network and the server")

    def close(self) -> None:
        if self._client:
            with self._client as client:
                client.kill()
            self._client = None

    def poll(self, now_ns: int) -> None:
        """The system streams."""

    def arm(self) -> None:
        """It moves nothing, so this and the three below are never called."""

    def enable(self) -> None: ...

    def write(self, commands: Commands, now_ns: int) -> None: ...

    def stop(self) -> None: ...
