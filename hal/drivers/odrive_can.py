"""ODrives on a CAN bus, for wheels, CMG rotors and gimbals. Nothing is saved to a drive's flash.

No CAN command reads or sets the watchdog on every firmware. So its owner saves one, and `arm` lets it run out.
"""

import math
import time
from collections.abc import Iterator

from gyrostat.hal.drivers.can_driver import CanDriver
from gyrostat.hal.drivers.channels import GimbalChannel, MotorChannel
from gyrostat.hal.drivers.codecs import odrive_can as codec
from gyrostat.hal.drivers.codecs.can import Frame
from gyrostat.hal.drivers.codecs.odrive import CLOSED_LOOP, GENERATIONS, IDLE, PASSTHROUGH
from gyrostat.hal.drivers.driver import Enabling, Wiring, bit_names
from gyrostat.hal.drivers.odrive import SPEED_MARGIN, RotorBrake
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_LISTEN_S = 0.25  # over two heartbeats, at the factory's rate
_STREAMING_SHARE = 0.8  # of the loop's rate; a node that sends its estimates more seldom is asked for them
_MODE_EVERY, _SUPPLY_EVERY = 20, 50  # ticks
_OVERSLEPT_S = 0.025  # a silence that is longer than meant by this much proves nothing
_PROOFS = 4


class _Node:
    def __init__(self, channel: MotorChannel | GimbalChannel) -> None:
        self.channel, self.id = channel, channel.id or 0
        self.generation = 5
        self.state = self.errors = self.mode = 0
        self.streams = False
        self.brake = RotorBrake()

    @property
    def top_speed(self) -> float:
        """Of its shaft, in turns/s."""
        most = self.channel.max_speed if isinstance(self.channel, MotorChannel) else self.channel.max_rate
        return SPEED_MARGIN * most * abs(self.channel.ratio) / math.tau

    def setpoint(self, torque: float | None = None, speed: float = 0.0) -> Iterator[Frame]:
        """A set-point does not select its mode. It goes first, or an old one would act in the new mode."""
        if torque is None:
            yield codec.command(self.id, codec.VELOCITY, speed / math.tau, 0.0)
        else:
            yield codec.command(self.id, codec.TORQUE, torque)
        if (mode := codec.VELOCITY_CONTROL if torque is None else codec.TORQUE_CONTROL) != self.mode:
            self.mode = mode
            yield codec.command(self.id, codec.MODE, mode, PASSTHROUGH)

    def rest(self) -> Iterator[Frame]:
        """A motor gives no torque, and a gimbal holds still."""
        self.mode = 0
        return self.setpoint(0.0 if isinstance(self.channel, MotorChannel) else None)

    def switch(self, state: int) -> Frame:
        return codec.command(self.id, codec.STATE, state)

    def error_names(self) -> str:
        register = "axis{}.error" if self.generation == 5 else "axis{}.active_errors"
        return bit_names(self.errors, GENERATIONS[self.generation].errors[register])


class OdriveCanDriver(CanDriver):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._nodes = {node.id: node for node in map(_Node, wiring.motors + wiring.gimbals)}
        self._enabling = Enabling()
        self._polls = self._asked_ns = 0

    def _heard(self, frames: list[Frame], kind: int) -> list[tuple[int, tuple[float, ...]]]:
        return [(node, values) for node, found, values in map(codec.parse, frames) if found == kind and values]

    def identify(self) -> str:
        asked = (codec.request(number, kind) for number in self._nodes for kind in (codec.VERSION, codec.SUPPLY))
        self._send(*asked)
        frames = self._collect(_LISTEN_S)
        present, versions = dict(self._heard(frames, codec.HEARTBEAT)), dict(self._heard(frames, codec.VERSION))
        estimates, found = [number for number, _ in self._heard(frames, codec.ESTIMATES)], []
        sizes: list[int] = [8] * round(len(estimates) / (_LISTEN_S * self.wiring.rate_hz))
        for number, node in self._nodes.items():
            if number not in present:
                raise self._not_found("ODrive", number, present)
            if (version := versions.get(number)) and version[:2] != (0, 6):  # 0.5 does not answer
                raise DeviceError(f"node {number} has firmware {version[0]}.{version[1]}; flash 0.5.6 or a 0.6 release")
            node.generation = 6 if version else 5
            node.streams = estimates.count(number) >= _STREAMING_SHARE * _LISTEN_S * self.wiring.rate_hz
            sizes += [8] if node.streams else [8, 0, 8]
            found.append(f"node {number}: firmware {'.'.join(map(str, version or (0, 5)))}")
            if not node.channel.max_current:
                self.advice.append(
                    f"{node.channel.name} keeps the vel_limit saved in its drive, which is 2 turns/s from the factory "
                    "and limits torque too; give max_current_a, and both limits are set"
                )
        self._budget(sizes)
        self.supply_v = min((volts for _, (volts,) in self._heard(frames, codec.SUPPLY)), default=None)
        if (amps := min(filter(None, (each.max_regen_current for each in self.wiring.motors)), default=0.0)) > 0:
            if not self.supply_v:
                raise DeviceError("the ODrive does not give its supply's voltage; write max_regen_w for max_regen_a")
            self.max_regen_w = self.supply_v * amps * len(self.wiring.motors)
        return "ODrive " + "; ".join(found)

    def ping(self) -> bool:
        request = codec.request(number := next(iter(self._nodes)), codec.SUPPLY)
        return self._ask(request, lambda frame: codec.parse(frame)[:2] == (number, codec.SUPPLY), tries=1) is not None

    def _feed(self) -> None:
        self._send(*(codec.command(number, codec.TORQUE, 0.0) for number in self._nodes))

    def _errors_while_fed(self) -> list[dict[int, int]]:
        """Those of each report that comes, by its node."""
        frames, ends_s = [], time.monotonic() + _LISTEN_S
        while time.monotonic() < ends_s:
            self._feed()
            frames += self._collect(1 / self.wiring.rate_hz)
        reports = self._heard(frames, codec.ERRORS) + self._heard(frames, codec.HEARTBEAT)
        return [{number: int(values[0])} for number, values in reports if number in self._nodes]

    def _unproved(self) -> tuple[_Node, str] | None:
        """Lets every watchdog run out once. Gives a node that fails, and why."""
        self._feed()
        self._send(*(codec.command(number, codec.CLEAR_ERRORS) for number in self._nodes))
        latest = {number: errors for report in self._errors_while_fed() for number, errors in report.items()}
        for number, node in self._nodes.items():
            node.errors = latest.get(number, 0)
            if node.errors or number not in latest:
                cause = f"keeps an error ({node.error_names()})" if node.errors else "sends no heartbeat"
                return node, f"{cause}; look at it with odrivetool"
        fed_s = time.monotonic()
        self._feed()
        self._collect(self.watchdog_s)
        # The error latches on 0.5. On 0.6 it may clear once the node is fed, so it is asked for first.
        self._send(*(codec.request(node.id, codec.ERRORS) for node in self._nodes.values() if node.generation == 6))
        self._feed()
        if time.monotonic() - fed_s > self.watchdog_s + _OVERSLEPT_S:
            return node, "has a watchdog that could not be timed, since this computer is too busy; try again"
        reports = self._errors_while_fed()
        for number, node in self._nodes.items():
            if not any(report.get(number, 0) & codec.WATCHDOG_BITS[node.generation] for report in reports):
                return node, (
                    f"has no watchdog that fires within {self.watchdog_s:g} s; with odrivetool, set its axis's "
                    f"config.watchdog_timeout to {0.8 * self.watchdog_s:.2g} and config.enable_watchdog to 1, and save"
                )
        return None

    def arm(self) -> None:
        self._send(*(node.switch(IDLE) for node in self._nodes.values()))
        for _ in range(_PROOFS):
            if (failure := self._unproved()) is None:
                return
        assert failure is not None
        raise DeviceError(self._refusal(f"node {failure[0].id} {failure[1]}"))

    def enable(self) -> None:
        nodes = self._nodes.values()
        for node in nodes:
            if node.channel.max_current and math.isfinite(node.top_speed):
                self._send(codec.command(node.id, codec.LIMITS, node.top_speed, node.channel.max_current))
            self._send(*node.rest())
        # Every node is fed before any is cleared, since 0.5 clears both axes of a board.
        self._send(
            *(
                frame
                for node in nodes
                for frame in (codec.command(node.id, codec.CLEAR_ERRORS), node.switch(CLOSED_LOOP))
            )
        )
        self._enabling.requested = True

    def _setpoint(self, node: _Node, commands: Commands) -> Iterator[Frame]:
        channel = node.channel
        if isinstance(channel, GimbalChannel):
            return node.setpoint(speed=channel.rate(commands) if self.driving else 0.0)
        if not self.driving or channel.coasts(commands):
            return node.setpoint(0.0)
        if not channel.by_speed:
            return node.setpoint(channel.torque(commands))
        speed, power = channel.speed(commands), self.max_regen_w / len(self.wiring.motors)
        return node.setpoint(node.brake.torque(channel, speed, power, self.wiring.rate_hz), speed)

    def write(self, commands: Commands, now_ns: int) -> None:
        refusal = "an ODrive does not enter closed loop; calibrate it and look at its errors with odrivetool"
        if not self.driving and self._enabling.ask_again(now_ns, self._refusal(refusal)):
            self.enable()
        for place, node in enumerate(self._nodes.values()):
            if (self._polls - place) % _MODE_EVERY == 0:  # nothing confirms a mode, and a full queue can drop it
                node.mode = 0
        self._send(*(frame for node in self._nodes.values() for frame in self._setpoint(node, commands)))

    def stop(self) -> None:
        self.driving = self._enabling.requested = False
        motors = [node for node in self._nodes.values() if isinstance(node.channel, MotorChannel)]
        self._send(*(node.switch(IDLE) for node in motors))
        self._send(*(frame for node in self._nodes.values() if node not in motors for frame in node.rest()))

    def release(self) -> None:
        self._send(*(node.switch(IDLE) for node in self._nodes.values()))

    def poll(self, now_ns: int) -> None:
        requests = [codec.request(node.id, codec.ESTIMATES) for node in self._nodes.values() if not node.streams]
        if self._polls % _SUPPLY_EVERY == 1:
            requests.append(codec.request(next(iter(self._nodes)), codec.SUPPLY))
        self._polls += 1
        self._asked_ns = now_ns
        self._send(*requests)

    def read(self, readings: Readings, now_ns: int) -> None:
        for number, kind, values in map(codec.parse, self._decode(self.port.receive())):
            if (node := self._nodes.get(number)) is None or not values:
                continue
            if kind == codec.ESTIMATES:
                self._report(node, readings, now_ns if node.streams else self._asked_ns, *values)
            elif kind == codec.SUPPLY:
                self.supply_v = values[0]
            elif kind == codec.HEARTBEAT:
                node.errors, node.state = map(int, values)
                self._check(node)

    @staticmethod
    def _report(node: _Node, readings: Readings, stamp_ns: int, turns: float, turns_per_s: float) -> None:
        speed = node.brake.measured = turns_per_s * math.tau
        if isinstance(node.channel, GimbalChannel):
            node.channel.report(readings, stamp_ns, turns * math.tau, speed)
        else:
            node.channel.report(readings, stamp_ns, speed)

    def _check(self, node: _Node) -> None:
        if self.driving and node.state != CLOSED_LOOP:
            cause = node.error_names() or "it tripped or restarted"
            raise DeviceError(f"the ODrive of {node.channel.name} has left closed loop: {cause}")
        self.driving = self._enabling.requested and all(each.state == CLOSED_LOOP for each in self._nodes.values())
