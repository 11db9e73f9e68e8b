"""A whole emulated bed and its drivers in one thread, on a virtual clock. Only the ports' ends are stand-ins."""

import re
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np

from gyrostat.hal.address import network_address
from gyrostat.hal.drivers import Port, devices, odrive_can, vesc
from gyrostat.hal.drivers import port as port_module
from gyrostat.hal.drivers.codecs import can
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Order
from gyrostat.native import rotation
from gyrostat.sim.emulators.bed import Bed
from gyrostat.sim.emulators.line import Line
from gyrostat.sim.emulators.server import Server
from gyrostat.tools.bed import wiring
from gyrostat.tools.bed.emulate import parse_link_fault
from gyrostat.tools.bed.emulated_rig import EmulatedRig, Families, starts_powered
from gyrostat.tools.bed.operator import Operator
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.bed.verify import Nudger
from gyrostat.tools.config.rig import load_rig
from gyrostat.tools.config.scenario.load import load_scenario
from gyrostat.tools.run.assembly.plant import build_simulation

LINK = {"imu": "link", "drives": "link"}
SLCAN = "can://slcan/"
_TURN_NS = 5_000_000


class Ends:
    """A device's end of a line, with the client's as `client`."""

    baud, listening_fd = 0, None

    def __init__(self, port):
        self.port, self.keeps_order = port, not port.startswith("udp")
        self.has_client = self.opened = self.gone = False
        self.to_device, self.to_client = deque(), deque()
        nothing = dict.fromkeys(("discard_backlog", "expire_after", "close"), lambda *arguments: None)
        self.client = SimpleNamespace(write=self._send, read=self._receive, **nothing)

    def read(self, count):
        self.has_client = self.opened
        return self.to_device.popleft() if self.to_device else b""

    def write(self, data):
        self.to_client.append(data)

    def close(self):
        self.gone = True

    def _send(self, data):
        if self.keeps_order and self.to_device:
            self.to_device[-1] += data
        else:
            self.to_device.append(data)
        return len(data)

    def _receive(self):
        if self.gone:
            raise DeviceError("unplugged")
        data = b"".join(self.to_client)
        self.to_client.clear()
        return data


class Slcan:
    """Stands in for python-can, which would wait for the wall clock."""

    def __init__(self, line):
        self._line = line
        line.write(b"O\r")

    def write(self, records):
        for number, data in can.unpack(records):
            kind = b"r" if number & can.REMOTE else b"t"
            self._line.write(b"%s%03X%d%s\r" % (kind, number & can.MAX_ID, len(data), data.hex().encode()))
        return len(records)

    def read(self):
        found = re.findall(rb"t(\w{3})\d(\w*)\r", self._line.read())
        return can.pack(can.Frame(int(number, 16), bytes.fromhex(data.decode())) for number, data in found)

    discard_backlog = expire_after = close = lambda self, argument: None


class Cameras:
    """A driver of the attitude channel: the true attitude with noise, in a world with y up, as `bed.cameras` says."""

    def __init__(self, wiring, bed):
        self.channel, self.bed, self.due_ns = wiring.attitude, bed, 0
        self.noise = np.random.default_rng(1)

    def read(self, readings, now_ns):
        bed, cameras = self.bed, self.bed.cameras
        if bed.plant_ns < self.due_ns or bed.lines["attitude"].device.occluded:
            return
        self.due_ns = bed.plant_ns + round(1e9 / cameras.rate_hz)
        true = bed.attitudes[max(-len(bed.attitudes), -1 - round(cameras.delay_s * bed.scenario.rate_hz))]
        error = rotation.from_rotation_vector(self.noise.normal(0, np.radians(cameras.noise_deg), 3))
        seen = rotation.multiply(rotation.multiply(rotation.from_rpy([-np.pi / 2, 0, 0]), true), cameras.mounting)
        self.channel.report(readings, now_ns, cameras.spoil(rotation.multiply(seen, error)))

    open = close = poll = lambda self, now_ns=0: ""


class VirtualBed:
    """It is the loop's clock too. `t`, `attitudes` and `driven` are the plant's history, a row for each step."""

    def __init__(self, folder, monkeypatch, name, changes=(), faults=(), seed=0, **families):
        self.folder, self.scenario = folder, load_scenario(name, changes)
        self.plant_ns = self._origin_ns = 0
        self.t, self.attitudes, self.driven = [], [], []
        chosen = Families(**families)
        chosen.check(self.scenario)
        self.simulation = build_simulation(self.scenario, starts_powered(self.scenario))
        self.simulation.plant.held = True
        step_ns = round(1e9 / self.scenario.rate_hz)
        self.plant = Bed(self.simulation, chosen.mechanism(self.scenario), step_ns, True)
        self.plant.on_step = self._record
        emulated = EmulatedRig(self.scenario, chosen, self.plant)
        self.emulated, self.lines = emulated.devices, {}
        struck = [parse_link_fault(text, list(self.emulated), chosen.transport) for text in faults]
        for number, (port, device) in enumerate(self.emulated.items(), 1):
            scheme = "tcp" if port == "attitude" else chosen.transport
            ends = Ends(str(folder / port) if scheme == "serial" else f"{scheme}://127.0.0.1:{number}")
            self.lines[port] = Line(ends, device, [fault for ports, fault in struck if port in ports], seed, port)
        (folder / "rig.toml").write_text(emulated.as_toml({port: line.end.port for port, line in self.lines.items()}))
        self.rig = load_rig(folder / "rig.toml")
        self.settings = self.rig.settings
        if sensor := self.settings.attitude:
            mounting = rotation.from_rpy(np.radians(sensor.mounting_rpy_deg))
            self.cameras = SimpleNamespace(rate_hz=100, delay_s=0.02, noise_deg=0.02, mounting=mounting, spoil=list)
            self.emulated["attitude"].due_ns = 2**62  # `Cameras` stands in for its stream
        self._server = Server(
            list(self.lines.values()), self.plant, SimpleNamespace(now_ns=lambda: self.plant_ns), step_ns
        )
        self._stand_in(monkeypatch)

    def _stand_in(self, monkeypatch):
        def open_port(port):
            [ends] = [line.end for line in self.lines.values() if line.end.port == port.path.removeprefix(SLCAN)]
            assert network_address(port.path) or port.baud
            ends.opened, port._transport = True, ends.client
            if port.path.startswith(SLCAN):
                port._transport = Slcan(ends.client)
            port._poller = SimpleNamespace(poll=lambda timeout_ms: self.sleep(min(0.002, timeout_ms / 1000 + 1e-6)))

        time = SimpleNamespace(monotonic=self.seconds, monotonic_ns=lambda: self.plant_ns, sleep=self.sleep)
        for module in (port_module, devices, odrive_can, vesc):
            monkeypatch.setattr(module, "time", time)
        monkeypatch.setattr(Port, "open", open_port)
        monkeypatch.setattr(devices, "ThreadPoolExecutor", lambda count: ThreadPoolExecutor(1))
        monkeypatch.setitem(wiring._BUILT_IN, "mocap", lambda wiring: Cameras(wiring, self))

    def _record(self, now_ns):
        self.t.append(now_ns / 1e9)
        self.attitudes.append(list(self.simulation.truth.q))
        self.driven.append(bool(self.plant.acting.enabled and any(motor.enabled for motor in self.plant.motors)))

    def seconds(self):
        return self.plant_ns / 1e9

    def sleep(self, seconds):
        self.sleep_until(self.now_ns() + round(seconds * 1e9))

    def start(self):
        self._origin_ns = self.plant_ns

    def now_ns(self):
        return self.plant_ns - self._origin_ns

    def sleep_until(self, deadline_ns):
        self._server.turn()
        while self.now_ns() < deadline_ns:
            self.plant_ns += min(_TURN_NS, deadline_ns - self.now_ns())
            self._server.turn()

    def devices(self):
        return Devices(wiring.build_devices(self.rig, self.scenario).connections, self.seconds)

    def fly(self, attach=lambda operator: None):
        """As `bed run --arm`. Gives the summary."""
        with StopSignals() as signals, self.devices() as opened:
            self.operator = Operator(self.scenario, self.settings, opened, signals, None, self)
            attach(self.operator)
            opened.listen()
            opened.arm()
            self.summary = self.operator.run.fly(self.folder, self.operator.finish)
        self.sleep(0.3)
        self.events = {event["kind"]: event["message"] for event in self.summary["events"]}
        return self.summary

    def verify(self):
        """As `bed verify`. Gives the problems."""
        with self.devices() as opened:
            opened.listen()
            opened.arm()
            self.nudger = Nudger(self.scenario, self.settings, opened, self, lambda: Order.NONE)
            return self.nudger.run(lambda index: None).problems

    @property
    def armed_s(self):
        return self._origin_ns / 1e9 + self.operator.run.flight.armed_s

    def errors_deg(self, target, start_s, end_s):
        """Of the true attitude, between those times after arming. Yaw counts from the true heading at arming."""
        t, attitudes = np.array(self.t) - self.armed_s, np.array(self.attitudes)
        heading = rotation.from_rpy([0, 0, rotation.to_rpy(attitudes[np.searchsorted(t, 0)])[2]])
        wanted = rotation.multiply(heading, rotation.from_rpy(np.radians(target)))
        return np.degrees(rotation.angle_between(wanted, attitudes[(t >= start_s) & (t <= end_s)]))

    def turned_deg(self):
        """About a one-axis table's axis, truly, from arming to the end of the mission."""
        rows = np.searchsorted(self.t, [self.armed_s, self.armed_s + self.scenario.duration_s])
        return np.degrees(rotation.rotation_between(*np.array(self.attitudes)[rows]) @ self.scenario.hinge)
