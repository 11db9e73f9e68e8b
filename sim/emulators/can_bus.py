"""A CAN bus behind a USB adapter that speaks slcan, the text protocol of Lawicel's CANUSB."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from gyrostat.hal.drivers.codecs.can import REMOTE, Frame, frame_bits
from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import NETWORK_BAUD, NEVER, Device, Reply
from gyrostat.sim.emulators.shafts import Gimbal, Motor

BIT_RATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000)
OK, REFUSED, SENT = b"\r", b"\a", b"z\r"
_LONGEST_LINE = 32
_FRAME = re.compile(rb"([tr])([0-7][0-9A-F]{2})([0-8])((?:[0-9A-F]{2})*)", re.IGNORECASE)
_ANSWERS = {b"V": b"V1013\r", b"N": b"N0001\r", b"F": b"F00\r"}


class Node(ABC):
    """A drive on the bus. It turns a motor's shaft; a gimbal's follows that motor."""

    due_ns = NEVER  # when `stream` next has something to send

    def __init__(self, number: int, shaft: Motor | Gimbal) -> None:
        self.id, self.shaft = number, shaft
        self.motor = shaft if isinstance(shaft, Motor) else Motor()

    @abstractmethod
    def hear(self, frame: Frame, now_ns: int) -> list[Frame]:
        """Is given every frame of the host's, and gives its answers."""

    @abstractmethod
    def stream(self, now_ns: int) -> list[Frame]: ...

    @abstractmethod
    def step(self, now_ns: int) -> None: ...

    @abstractmethod
    def watch(self, now_ns: int) -> None: ...

    @abstractmethod
    def trip(self, now_ns: int) -> None: ...

    def couple(self) -> None:
        if isinstance(gimbal := self.shaft, Gimbal):
            self.motor.angle, self.motor.speed = gimbal.angle, gimbal.rate
            gimbal.enabled, gimbal.wanted_rate = self.motor.enabled, self.motor.wanted_speed or 0.0


class CanBus(Device):
    """The nodes take whatever bit rate the adapter is set to."""

    baud = NETWORK_BAUD  # USB has no baud

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes, self.bit_rate = nodes, BIT_RATES[-1]
        self._open, self._partial = False, b""
        self._schedule()

    def _schedule(self) -> None:
        self.due_ns = min(node.due_ns for node in self.nodes)

    def connect(self, now_ns: int) -> None:
        self._partial = b""

    def _busy_ns(self, frame: Frame) -> int:
        return round(frame_bits(len(frame.data)) * NS_PER_S / self.bit_rate)

    def _passed_on(self, frames: list[Frame]) -> list[Reply]:
        self._schedule()
        lines = (b"t%03X%d%s\r" % (frame.id, len(frame.data), frame.data.hex().upper().encode()) for frame in frames)
        return list(map(Reply, lines, map(self._busy_ns, frames))) if self._open else []

    def receive(self, data: bytes, now_ns: int) -> list[Reply]:
        *lines, partial = (self._partial + data).split(b"\r")
        self._partial = partial[:_LONGEST_LINE]
        return [reply for line in lines for reply in self._obey(line, now_ns)]

    def _obey(self, line: bytes, now_ns: int) -> list[Reply]:
        if line[:1] in (b"t", b"r") and (match := _FRAME.fullmatch(line)) and self._open:
            remote, data = match[1] == b"r", bytes.fromhex(match[4].decode())
            if len(data) == (0 if remote else int(match[3])):
                frame = Frame(int(match[2], 16) | REMOTE * remote, data)
                for node in self.nodes:
                    node.couple()
                answers = sorted((each for node in self.nodes for each in node.hear(frame, now_ns)), key=lambda f: f.id)
                return [Reply(SENT, self._busy_ns(frame)), *self._passed_on(answers)]
        elif line in (b"O", b"L", b"C", b""):
            self._open = line != b"C" if line else self._open
            return [Reply(OK)]
        elif re.fullmatch(rb"S[0-8]", line) and not self._open:
            self.bit_rate = BIT_RATES[int(line[1:])]
            return [Reply(OK)]
        return [Reply(_ANSWERS.get(line, REFUSED))]

    def stream(self, now_ns: int) -> list[Reply]:
        return self._passed_on([frame for node in self.nodes if node.due_ns <= now_ns for frame in node.stream(now_ns)])

    def step(self, now_ns: int) -> None:
        for node in self.nodes:
            node.couple()
            node.step(now_ns)
            node.couple()

    def watch(self, now_ns: int) -> None:
        for node in self.nodes:
            node.watch(now_ns)
            node.couple()
        self._schedule()

    def trip(self, now_ns: int) -> None:
        self.nodes[0].trip(now_ns)
        self._schedule()
