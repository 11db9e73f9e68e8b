"""CANopen drives with the CiA 402 profile, such as maxon's EPOS4, for wheels, CMG rotors and gimbals.

Each tick sends a command to each node, our heartbeat, and a SYNC that the nodes answer with their readings. A drive
watches the heartbeat, so only a tick that commands it sends one. Nothing is saved to a drive's flash.
"""

import math
import struct
from collections.abc import Sequence

from gyrostat.hal.drivers.can_driver import CanDriver
from gyrostat.hal.drivers.channels import GimbalChannel, MotorChannel
from gyrostat.hal.drivers.codecs import canopen as co
from gyrostat.hal.drivers.codecs.can import Frame
from gyrostat.hal.drivers.codecs.canopen import Entry, State
from gyrostat.hal.drivers.driver import Enabling, Wiring
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_PDOS = 4  # that a drive may have in use
_RPM = math.tau / 60
_FEEDING_S, _FEEDS = 0.02, 3
_REPORT_S = 0.1  # for a drive to notice a lost heartbeat, and to say so
_HEARTBEAT = Frame(co.HEARTBEAT + co.HOST, co.OPERATIONAL)
_TOWARD_ENABLED = {State.FAULT: co.RESET_FAULT, State.OFF: co.SHUT_DOWN, State.READY: co.SWITCH_ON}
_STATUS_AND_SPEED, _ANGLE = struct.Struct("<Hi"), struct.Struct("<i")


class _Node:
    def __init__(self, channel: MotorChannel | GimbalChannel) -> None:
        self.channel, self.id = channel, channel.id or 0
        self.is_gimbal = isinstance(channel, GimbalChannel)
        self.by_torque = isinstance(channel, MotorChannel) and not channel.by_speed
        self.target = co.TARGET_TORQUE if self.by_torque else co.TARGET_VELOCITY
        self.is_maxon = False
        self.torque_step = self.speed_step = self.angle_step = math.nan  # what one unit of the drive's is in SI
        self.state, self.word, self.error, self.speed = State.OFF, co.DISABLE_VOLTAGE, 0, 0.0
        self._carry = 0.0

    def command(self, word: int, value: float = 0.0) -> Frame:
        """The rounding error is carried to the next tick, so that neither momentum nor an angle drifts."""
        most = 2 ** (8 * self.target.size - 1) - 1
        wanted = value / (self.torque_step if self.by_torque else self.speed_step) + self._carry if value else 0.0
        steps = round(wanted := max(-most, min(most, wanted)))
        self.word, self._carry = word, wanted - steps
        return Frame(co.RPDO + self.id, struct.pack(f"<H{self.target.layout}", word, steps))

    def switch_on(self) -> Frame:
        """The next step toward being enabled. A fault is reset by the rising edge of its bit."""
        word = _TOWARD_ENABLED.get(self.state, co.ENABLE)
        return self.command(co.DISABLE_VOLTAGE if word == self.word == co.RESET_FAULT else word)

    def drive(self, commands: Commands) -> Frame:
        """Neither of these words can bring back a drive that its watchdog has switched off."""
        if isinstance(self.channel, GimbalChannel):
            return self.command(co.ENABLE, self.channel.rate(commands))
        if self.by_torque:
            return self.command(co.ENABLE, self.channel.torque(commands))
        if self.channel.coasts(commands):
            return self.command(co.SWITCH_ON)
        return self.command(co.ENABLE, self.channel.speed(commands))


class Cia402Driver(CanDriver):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._nodes = {node.id: node for node in map(_Node, wiring.motors + wiring.gimbals)}
        self._enabling, self._asked_ns = Enabling(), 0
        each = ([2 + node.target.size, 6, *[4] * node.is_gimbal] for node in self._nodes.values())
        self._budget([0, 1, *(size for sizes in each for size in sizes)])

    def _exchange(self, node: _Node, entry: Entry, value: int | None = None) -> int | None:
        """None if the node has no such entry, or refuses the value."""
        request = co.sdo(node.id, entry, value)
        if (reply := self._ask(request, lambda frame: co.answers(request, frame))) is None:
            raise DeviceError(self._refusal(f"node {node.id} does not answer for {entry}; check its cable"))
        return co.sdo_value(entry, reply)

    def _get(self, node: _Node, entry: Entry) -> int:
        if (value := self._exchange(node, entry)) is None:
            raise DeviceError(f"node {node.id} has no {entry}, which this driver needs")
        return value

    def _set(self, node: _Node, entry: Entry, value: int, purpose: str) -> None:
        if self._exchange(node, entry, value) is None or self._get(node, entry) != value:
            raise DeviceError(f"node {node.id} does not take {value:#x} in {entry}, so it cannot {purpose}")

    def _nmt(self, command: int) -> None:
        self._send(*(Frame(co.NMT, bytes([command, number])) for number in self._nodes))

    def _answers(self, number: int, tries: int) -> bool:
        request = co.sdo(number, co.DEVICE_TYPE)
        return self._ask(request, lambda frame: co.answers(request, frame), tries) is not None

    def identify(self) -> str:
        if absent := [number for number in self._nodes if not self._answers(number, tries=2)]:
            raise self._not_found("CANopen drive", absent[0], self._nodes.keys() - absent)
        for node in self._nodes.values():
            if (profile := self._get(node, co.DEVICE_TYPE) & 0xFFFF) != co.DRIVE_PROFILE:
                raise DeviceError(f"wrong device: node {node.id} has the profile {profile}, and is no drive")
        self._nmt(co.PRE_OPERATIONAL)
        found = [self._set_up(node) for node in self._nodes.values()]
        self._nmt(co.START)
        return "CiA 402 " + "; ".join(found)

    def _set_up(self, node: _Node) -> str:
        node.is_maxon = (vendor := self._get(node, co.VENDOR)) == co.MAXON
        self._find_units(node)
        self._map(node, co.TPDO_SETTINGS, co.TPDO + node.id, co.ON_SYNC, [co.STATUS_WORD, co.VELOCITY])
        for number in range(1, _PDOS):
            self._switch_pdo_off(node, co.TPDO_SETTINGS + number)
        if node.is_gimbal:
            self._map(node, co.TPDO_SETTINGS + 1, co.TPDO + co.NEXT_PDO + node.id, co.ON_SYNC, [co.POSITION])
        rated = f", rated {1000 * node.torque_step:.3g} N m" * node.by_torque
        return f"node {node.id}: {'maxon' if node.is_maxon else f'vendor {vendor:#x}'}{rated}"

    def _find_units(self, node: _Node) -> None:
        if node.by_torque:
            # The profile counts the rated torque in mN m, but maxon does not. It is its nominal current's.
            if node.is_maxon:
                rated = 1e-9 * self._get(node, co.MAXON_MILLIAMPS) * self._get(node, co.MAXON_MICRO_NM_A)
            else:
                rated = 1e-3 * self._get(node, co.RATED_TORQUE)
            if not rated:
                raise DeviceError(
                    f"node {node.id} has a rated torque of 0; enter the motor's data with its maker's tool"
                )
            node.torque_step = rated / 1000
        counts = self._exchange(node, co.MAXON_COUNTS if node.is_maxon else co.ENCODER_COUNTS)
        turns = 1 if node.is_maxon else self._exchange(node, co.ENCODER_TURNS)
        per_count = math.tau * turns / counts if counts and turns else math.nan
        node.speed_step = self._unit(node, co.VELOCITY_UNIT, per_count)
        if node.is_gimbal:
            node.angle_step = self._unit(node, co.POSITION_UNIT, per_count)

    def _unit(self, node: _Node, entry: Entry, per_count: float) -> float:
        if math.isnan(step := co.unit_in_si(code := self._get(node, entry), per_count)):
            raise DeviceError(f"node {node.id} has the unit {code:#010x} in {entry}; choose one of turns or degrees")
        return step

    def _switch_pdo_off(self, node: _Node, settings: int) -> None:
        if (frame_id := self._exchange(node, entry := Entry(settings, 1, "I"))) is not None:
            self._exchange(node, entry, frame_id | co.PDO_OFF)

    def _map(self, node: _Node, settings: int, frame_id: int, when: int, entries: Sequence[Entry]) -> None:
        self._switch_pdo_off(node, settings)
        count = Entry(settings + co.MAPPING, 0, "B")
        steps = [(Entry(settings, 2, "B"), when), (count, 0)]
        steps += [(Entry(count.index, sub, "I"), entry.mapped) for sub, entry in enumerate(entries, 1)]
        for entry, value in [*steps, (count, len(entries)), (Entry(settings, 1, "I"), frame_id)]:
            if self._exchange(node, entry, value) is None:
                raise DeviceError(f"node {node.id} does not take {value:#x} in {entry}, so its PDOs cannot be mapped")

    def ping(self) -> bool:
        return self._answers(next(iter(self._nodes)), tries=1)

    def _check_top_speed(self, node: _Node) -> None:
        channel = node.channel
        needed = (channel.max_rate if isinstance(channel, GimbalChannel) else channel.max_speed) * abs(channel.ratio)
        if (rpm := self._exchange(node, co.MAX_RPM)) and rpm + 1 < needed / _RPM < math.inf:
            raise DeviceError(
                f"node {node.id} allows {rpm} rpm in {co.MAX_RPM}, but the scenario needs {needed / _RPM:.0f}; "
                "raise that, or lower the scenario's limit"
            )

    def _prepare(self, node: _Node) -> None:
        self._check_top_speed(node)
        self._set(node, co.CONTROL_WORD, co.DISABLE_VOLTAGE, "be switched off")
        self._set(node, co.MODE, co.CYCLIC_TORQUE if node.by_torque else co.CYCLIC_VELOCITY, "take cyclic commands")
        self._set(node, node.target, 0, "take cyclic commands")
        # With a cycle time, an EPOS4 would take one late tick for a fault.
        self._exchange(node, co.CYCLE_MS, 0 if node.is_maxon else max(1, round(1000 / self.wiring.rate_hz)))
        if node.is_gimbal:
            self._set(node, co.ON_LOST_LINK, co.QUICK_STOP, "stop when the link is lost")
        else:  # the factory's reactions brake, which would hand a wheel's momentum to the bed at once
            self._set(node, co.ON_LOST_LINK, co.CUT_VOLTAGE, "coast when the link is lost")
            self._set(node, co.ON_FAULT, co.COAST, "coast after a fault")
            self._set(node, co.ON_DISABLE, co.COAST, "coast")
        self._map(node, co.RPDO_SETTINGS, co.RPDO + node.id, co.ON_ARRIVAL, [co.CONTROL_WORD, node.target])

    def _set_watchdogs(self) -> None:
        """Each starts with our next heartbeat."""
        for node in self._nodes.values():
            for value in (0, co.HOST << 16 | int(1000 * self.watchdog_s)):
                self._set(node, co.WATCHED_HEARTBEAT, value, "watch the link")
            for word in (co.RESET_FAULT, co.DISABLE_VOLTAGE):
                self._exchange(node, co.CONTROL_WORD, word)
        for node in self._nodes.values():
            node.state, node.error = co.state_of(self._get(node, co.STATUS_WORD)), 0

    def _prove_watchdogs(self) -> None:
        self._set_watchdogs()
        for node in self._nodes.values():
            if node.state == State.FAULT:
                raise DeviceError(f"node {node.id} keeps a fault ({self.explain()}); put that right")
        for _ in range(_FEEDS):
            self._send(_HEARTBEAT)
            self._collect(_FEEDING_S)
        for frame in self._collect(self.watchdog_s + _REPORT_S):
            self._note_emergency(frame)
        for node in self._nodes.values():
            if node.error != co.HEARTBEAT_LOST and co.state_of(self._get(node, co.STATUS_WORD)) != State.FAULT:
                raise DeviceError(
                    f"node {node.id} does not notice when our heartbeat stops, so it has no watchdog; see that no "
                    f"other device has the node id {co.HOST}"
                )

    def arm(self) -> None:
        self.port.drain()
        self._nmt(co.PRE_OPERATIONAL)
        for node in self._nodes.values():
            self._prepare(node)
        self._prove_watchdogs()
        self._set_watchdogs()
        self._nmt(co.START)

    def enable(self) -> None:
        self._enabling.requested = True
        self._send(_HEARTBEAT, *(node.switch_on() for node in self._nodes.values()))

    def write(self, commands: Commands, now_ns: int) -> None:
        if self.driving:
            self._send(_HEARTBEAT, *(node.drive(commands) for node in self._nodes.values()))
        else:
            self._enabling.ask_again(
                now_ns, self._refusal("a drive does not switch on; check its supply and STO inputs")
            )
            self.enable()

    def stop(self) -> None:
        self.driving = self._enabling.requested = False
        self._send(
            *(node.command(co.ENABLE if node.is_gimbal else co.DISABLE_VOLTAGE) for node in self._nodes.values())
        )

    def release(self) -> None:
        self._send(*(node.command(co.DISABLE_VOLTAGE) for node in self._nodes.values()))

    def poll(self, now_ns: int) -> None:
        self._asked_ns = now_ns
        self._send(Frame(co.SYNC))

    def _note_emergency(self, frame: Frame) -> _Node | None:
        if (node := self._nodes.get(frame.id - co.EMERGENCY)) and len(frame.data) >= 2:
            node.error = int.from_bytes(frame.data[:2], "little")
        return node

    def read(self, readings: Readings, now_ns: int) -> None:
        for frame in self._decode(self.port.receive()):
            if (node := self._nodes.get(frame.id - co.TPDO)) and len(frame.data) >= _STATUS_AND_SPEED.size:
                status, speed = _STATUS_AND_SPEED.unpack_from(frame.data)
                node.state, node.speed = co.state_of(status), speed * node.speed_step
                if isinstance(node.channel, MotorChannel):
                    node.channel.report(readings, self._asked_ns, node.speed)
                self._check(node)
            elif (node := self._nodes.get(frame.id - co.TPDO - co.NEXT_PDO)) and len(frame.data) >= _ANGLE.size:
                if isinstance(node.channel, GimbalChannel):
                    angle = _ANGLE.unpack_from(frame.data)[0] * node.angle_step
                    node.channel.report(readings, self._asked_ns, angle, node.speed)
            elif (node := self._nodes.get(frame.id - co.HEARTBEAT)) and frame.data == co.BOOTED:
                raise DeviceError(f"the drive of {node.channel.name} has restarted; check its supply")
            elif (node := self._note_emergency(frame)) and node.error == co.HEARTBEAT_LOST:
                node.state = State.FAULT  # it sends no more readings
                self._check(node)

    def _check(self, node: _Node) -> None:
        if self.driving and node.state not in (State.ENABLED, State.SWITCHED_ON):
            raise DeviceError(f"the drive of {node.channel.name} has switched itself off")
        if self._enabling.requested and all(each.state == State.ENABLED for each in self._nodes.values()):
            self.driving = True

    def explain(self) -> str:
        """Our heartbeat has stopped by now, so a code that a node sent in flight comes before its latest."""
        codes = {number: node.error for number, node in self._nodes.items() if node.error}
        codes = codes or {number: self._get(node, co.LAST_ERROR) for number, node in self._nodes.items()}
        return "; ".join(
            f"node {n}: {co.ERROR_NAMES.get(code, f'error {code:04X}')}" for n, code in codes.items() if code
        )
