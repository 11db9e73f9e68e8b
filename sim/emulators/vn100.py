"""A VectorNav VN-100 on its first serial port: commands, registers and streams."""

import operator
import re
from binascii import crc_hqx
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial, reduce

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import BITS_PER_BYTE, NEVER, NS_PER_MS, Device, Reply
from gyrostat.sim.emulators.shafts import ImuSample
from gyrostat.sim.emulators.vn100_outputs import SENTENCES, TEXT_REGISTERS, BinaryLayout, Outputs, as_text

BAUDS = (9600, 19200, 38400, 57600, 115200, 128000, 230400, 460800, 921600)
INPUT_BYTES = 256
SAMPLE_NS = NS_PER_S // 800
SAVE_NS = 500 * NS_PER_MS
BAUD, SENTENCE, SENTENCE_RATE, PROTOCOL, BINARY = 5, 6, 7, 30, (75, 76, 77)
USE_CRC = 3

HARD_FAULT, INPUT_OVERFLOW, BAD_CHECKSUM, BAD_COMMAND, TOO_FEW, TOO_MANY = 1, 2, 3, 4, 5, 6
BAD_PARAMETER, BAD_REGISTER, READ_ONLY, BAUD_TOO_LOW = 7, 8, 9, 0x0C

_IDENTITY = {1: "VN-100T-CR", 2: "7", 3: "0100012345", 4: "2.1.0.0"}
_ALLOWED: dict[int, list[Container[int]]] = {
    BAUD: [BAUDS],
    SENTENCE: [(0, *SENTENCES)],
    SENTENCE_RATE: [(0, 1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200)],
    PROTOCOL: [(0,), (0,), range(5), range(3), (1, USE_CRC), range(4), range(3)],
    35: [range(2), range(3), range(2), range(2)],
}
_FACTORY = {BAUD: [115200], SENTENCE: [14], SENTENCE_RATE: [40], PROTOCOL: [0, 0, 0, 0, 1, 0, 1], 35: [1, 1, 1, 1]} | {
    register: [0, 0, 0] for register in BINARY
}


class Refusal(Exception):
    """Its argument is the error code."""


@dataclass
class Stream:
    period_ns: int
    render: Callable[[Outputs], bytes]
    due_ns: int


def _xor(body: bytes) -> bytes:
    return b"%02X" % reduce(operator.xor, body, 0)


def _crc(body: bytes) -> bytes:
    return b"%04X" % crc_hqx(body, 0)


def _number(text: str, base: int = 10) -> int:
    if not re.fullmatch("[0-9]{1,10}" if base == 10 else "[0-9A-Fa-f]{1,4}", text):
        raise Refusal(BAD_PARAMETER)
    return int(text, base)


def _expect(fields: list[str], least: int, most: int) -> None:
    if not least <= len(fields) <= most:
        raise Refusal(TOO_FEW if len(fields) < least else TOO_MANY)


class Vn100(Device):
    def __init__(self, measure: Callable[[], ImuSample], baud: int = 115200) -> None:
        self._measure = measure
        self._saved = _FACTORY | {BAUD: [baud]}
        self._partial = b""
        self._dead = self._dying = False
        self._boot(0)

    def _boot(self, now_ns: int) -> None:
        self._booted_ns, self._paused = now_ns, False
        self._configure(self._saved, now_ns)

    def _configure(self, registers: dict[int, list[int]], now_ns: int) -> None:
        renderers: list[tuple[int, Callable[[Outputs], bytes]]] = []
        if (kind := registers[SENTENCE][0]) and (rate := registers[SENTENCE_RATE][0]):
            renderers.append((NS_PER_S // rate, partial(self._sentence, *SENTENCES[kind])))
        for register in BINARY:
            mode, divisor, groups, *masks = registers[register]
            if mode & 1 and divisor and groups:
                renderers.append((divisor * SAMPLE_NS, BinaryLayout(groups, masks).packet))
        self._registers, self.baud = registers, registers[BAUD][0]
        self._streams = [Stream(period, render, now_ns - now_ns % period + period) for period, render in renderers]
        self._schedule()

    def _schedule(self) -> None:
        self.due_ns = NEVER if self._paused or self._dead else min((s.due_ns for s in self._streams), default=NEVER)

    def _outputs(self, now_ns: int, interval_ns: int = 0) -> Outputs:
        return Outputs(self._measure(), max(0, now_ns - self._booted_ns), interval_ns)

    def _line(self, text: str) -> bytes:
        body = text.encode()
        return b"$%s*%s\r\n" % (body, (_crc if self._registers[PROTOCOL][4] == USE_CRC else _xor)(body))

    def _error(self, code: int) -> Reply:
        return Reply(self._line(f"VNERR,{code:02X}"))

    def _sentence(self, name: str, register: int, outputs: Outputs) -> bytes:
        return self._line(f"VN{name},{as_text(register, outputs)}")

    def step(self, now_ns: int) -> None:
        """It drives nothing."""

    def watch(self, now_ns: int) -> None:
        """It has no command timeout."""

    def trip(self, now_ns: int) -> None:
        self._dying, self.due_ns = True, now_ns

    def stream(self, now_ns: int) -> list[Reply]:
        replies = []
        if self._dying:
            self._dying, self._dead = False, True
            replies.append(self._error(HARD_FAULT))
        for stream in self._streams:
            if stream.due_ns <= now_ns:
                stream.due_ns = now_ns - now_ns % stream.period_ns + stream.period_ns
                if not (self._dead or self._paused) and self._measure().gyro:
                    replies.append(Reply(stream.render(self._outputs(now_ns, stream.period_ns))))
        self._schedule()
        return replies

    def receive(self, data: bytes, now_ns: int) -> list[Reply]:
        *lines, rest = re.split(rb"[\r\n]", self._partial + data)
        replies = [self._answer(line[line.rindex(b"$") :], now_ns) for line in lines if b"$" in line and not self._dead]
        self._partial = rest[rest.rindex(b"$") :] if b"$" in rest else b""
        if len(self._partial) > INPUT_BYTES:
            self._partial = b""
            replies.append(self._error(INPUT_OVERFLOW))
        return replies

    def _answer(self, line: bytes, now_ns: int) -> Reply:
        body, _, check = line[1:].partition(b"*")
        if len(line) > INPUT_BYTES:
            return self._error(INPUT_OVERFLOW)
        if check.upper() not in (b"XX", b"XXXX", _xor(body), _crc(body)):
            return self._error(BAD_CHECKSUM)
        command, *fields = body.decode("latin-1").split(",")
        try:
            return self._obey(command, fields, now_ns)
        except Refusal as refusal:
            return self._error(refusal.args[0])

    def _obey(self, command: str, fields: list[str], now_ns: int) -> Reply:
        if command in ("VNRRG", "VNWRG"):
            _expect(fields, 1, 2 if command == "VNRRG" else INPUT_BYTES)
            register = _number(fields[0])
            text = self._read(register, now_ns) if command == "VNRRG" else self._write(register, fields[1:], now_ns)
            return Reply(self._line(f"{command},{register:02d},{text}"))
        if command in ("VNASY", "VNBOM"):
            _expect(fields, 1, 1)
            choice = _number(fields[0])
            if command == "VNBOM" and 1 <= choice <= len(BINARY):
                _, _, groups, *masks = self._registers[BINARY[choice - 1]]
                return Reply(BinaryLayout(groups, masks).packet(self._outputs(now_ns)))
            if command == "VNBOM" or choice > 1:
                raise Refusal(BAD_PARAMETER)
            self._paused = not choice
            self._configure(self._registers, now_ns)
            return Reply(self._line(f"VNASY,{choice}"))
        if command not in ("VNWNV", "VNRST", "VNRFS"):
            raise Refusal(BAD_COMMAND)
        _expect(fields, 0, 0)
        reply = Reply(self._line(command), SAVE_NS if command == "VNWNV" else 0)
        self._saved = {"VNWNV": self._registers, "VNRST": self._saved, "VNRFS": _FACTORY}[command]
        if command != "VNWNV":
            self._boot(now_ns)
        return reply

    def _read(self, register: int, now_ns: int) -> str:
        if register in _IDENTITY:
            return _IDENTITY[register]
        if register in TEXT_REGISTERS:
            return as_text(register, self._outputs(now_ns))
        if register in BINARY:
            mode, divisor, groups, *masks = self._registers[register]
            return f"{mode},{divisor},{groups:02X}" + "".join(f",{mask:04X}" for mask in masks)
        if register in self._registers:
            return ",".join(map(str, self._registers[register]))
        raise Refusal(BAD_REGISTER)

    def _write(self, register: int, fields: list[str], now_ns: int) -> str:
        if register not in self._registers:
            raise Refusal(READ_ONLY if register in _IDENTITY or register in TEXT_REGISTERS else BAD_REGISTER)
        values = _binary_setting(fields) if register in BINARY else _plain_setting(register, fields)
        if register in (BAUD, SENTENCE, SENTENCE_RATE) and values[1:] == [2]:  # meant for the other port
            return ",".join(map(str, values))
        changed = self._registers | {register: values if register in BINARY else values[: len(_ALLOWED[register])]}
        if self._bytes_per_s(changed) * BITS_PER_BYTE > changed[BAUD][0]:
            raise Refusal(BAUD_TOO_LOW)
        self._configure(changed, now_ns)
        return self._read(register, now_ns) if register in BINARY else ",".join(map(str, values))

    def _bytes_per_s(self, registers: dict[int, list[int]]) -> float:
        total = 0.0
        if kind := registers[SENTENCE][0]:
            total += registers[SENTENCE_RATE][0] * len(self._sentence(*SENTENCES[kind], self._outputs(0)))
        for register in BINARY:
            mode, divisor, groups, *masks = registers[register]
            if mode & 1 and divisor and groups:
                total += BinaryLayout(groups, masks).size * NS_PER_S / (divisor * SAMPLE_NS)
        return total


def _plain_setting(register: int, fields: list[str]) -> list[int]:
    allowed = _ALLOWED[register]
    with_port = [*allowed, range(3)] if register in (BAUD, SENTENCE, SENTENCE_RATE) else allowed
    _expect(fields, len(allowed), len(with_port))
    values = [_number(field) for field in fields]
    if not all(value in choices for value, choices in zip(values, with_port, strict=False)):
        raise Refusal(BAD_PARAMETER)
    return values


def _binary_setting(fields: list[str]) -> list[int]:
    _expect(fields, 3, INPUT_BYTES)
    mode, divisor = _number(fields[0]), _number(fields[1])
    groups, *masks = (_number(field, 16) for field in fields[2:])
    _expect(fields[3:], groups.bit_count(), groups.bit_count())
    try:
        BinaryLayout(groups, masks)
    except KeyError:
        raise Refusal(BAD_PARAMETER) from None
    if mode > 3 or divisor > 0xFFFF:
        raise Refusal(BAD_PARAMETER)
    return [mode, divisor, groups, *masks]
