"""Gyrostat's side of the link to a generated controller. `folder/loop/serve.c` specifies the bytes."""

import struct
import time
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import NS_PER_S, Event, Readings
from gyrostat.native import ffi
from gyrostat.tools.processor import lines
from gyrostat.tools.processor.kernels import Sizes, declared_types, read_kernels
from gyrostat.tools.processor.lines import Line, ProcessorError

_TO, _FROM = b"GYRO", b"STAT"
_HEAD, _CRC, _TIME, _STATUS = (struct.Struct(each) for each in ("<4sH", "<I", "<q", "<4q3d"))
_WORD = 8  # bytes in every field of the records
_GREETING = b"gyrostat-"  # how a fingerprint starts


class Status(NamedTuple):
    step_ns: int  # on the processor's own clock; 0 if it has none
    saturated: int
    legs: int  # motions begun so far
    slew: int
    armed_s: float
    start_s: float
    arrive_s: float


class Reply(NamedTuple):
    status: Status
    fault: str | None
    events: list[Event]


def _words(small: Any, full: Any, offset: int = 0) -> Iterator[int]:
    """Where each field of the controller's record lies in the full-sized one."""
    if small.kind == "struct":
        for (_, own), (_, field) in zip(small.fields, full.fields, strict=True):
            yield from _words(own.type, field.type, offset + field.offset)
    elif small.kind == "array":
        for index in range(small.length):
            yield from _words(small.item, full.item, offset + index * ffi.sizeof(full.item))
    else:
        yield offset // _WORD


class _Record:
    def __init__(self, pointer: Any, types: Any) -> None:
        full = ffi.typeof(pointer).item
        self.words = np.frombuffer(ffi.buffer(pointer), "<i8")
        self.sent = np.fromiter(_words(types.typeof(full.cname), full), np.intp)


class Link:
    """`step` sends the `readings`, and leaves the controller's own records in `frames`."""

    def __init__(self, line: Line, sizes: Sizes, readings: Readings, frames: Frames) -> None:
        types = declared_types(read_kernels(["frames.h"], sizes))
        self._line, self._pending = line, b""
        self._readings = _Record(readings, types)
        self._records = [
            _Record(each, types) for each in (frames.estimate, frames.reference, frames.demand, frames.commands)
        ]
        self._words = sum(len(record.sent) for record in self._records)

    def _send(self, payload: bytes) -> None:
        self._line.send(_HEAD.pack(_TO, len(payload)) + payload + _CRC.pack(zlib.crc32(payload)))

    def _receive(self, until: float) -> bytes | None:
        """Whatever comes between frames, such as a board's start-up message, is passed over."""
        while True:
            start = self._pending.find(_FROM)
            self._pending = self._pending[start:] if start >= 0 else self._pending[-len(_FROM) :]
            if start >= 0 and len(self._pending) >= _HEAD.size:
                end = _HEAD.size + _HEAD.unpack_from(self._pending)[1]
                if len(self._pending) >= end + _CRC.size:
                    payload, (crc,) = self._pending[_HEAD.size : end], _CRC.unpack_from(self._pending, end)
                    self._pending = self._pending[end + _CRC.size :]
                    if crc != zlib.crc32(payload):
                        raise ProcessorError("sent a damaged reply")
                    return payload
            if time.monotonic() > until:
                return None
            self._pending += self._line.receive(until)

    def start(self, fingerprint: str) -> None:
        """The controller forgets any earlier run."""
        end = time.monotonic() + lines.PATIENCE_S
        while (now := time.monotonic()) < end:
            self._pending = b""
            self._send(b"")
            answer = self._receive(min(now + self._line.hello_s, end))
            if answer == fingerprint.encode():
                return
            if answer and answer.startswith(_GREETING):
                same = answer.rpartition(b"-")[0] == fingerprint.encode().rpartition(b"-")[0]
                cause = "from another scenario, or with other --set values" if same else "by another release"
                raise ProcessorError(f"was generated {cause}; run `gyrostat generate` again, and rebuild it")
        raise ProcessorError(f"has not answered in {lines.PATIENCE_S:g} s; is it one from `gyrostat generate`?")

    def step(self, now_ns: int) -> Reply:
        self._send(_TIME.pack(now_ns) + self._readings.words[self._readings.sent].tobytes())
        until, payload = time.monotonic() + lines.PATIENCE_S, _GREETING
        while payload.startswith(_GREETING):  # a slow board answers each greeting
            if (received := self._receive(until)) is None:
                raise ProcessorError(f"has not answered for {lines.PATIENCE_S:g} s")
            payload = received
        try:
            return self._unpack(payload, now_ns / NS_PER_S)
        except (ValueError, struct.error):
            raise ProcessorError("sent a reply that cannot be read") from None

    def _unpack(self, payload: bytes, t: float) -> Reply:
        words, status_at = np.frombuffer(payload, "<i8", self._words), _WORD * self._words
        status = Status(*_STATUS.unpack_from(payload, status_at))
        fault, *told, _ = payload[status_at + _STATUS.size :].decode().split("\n")
        events = [Event(t, kind, text, int(unit) or None) for unit, kind, text in (each.split(" ", 2) for each in told)]
        for record in self._records:
            record.words[record.sent], words = words[: len(record.sent)], words[len(record.sent) :]
        return Reply(status, fault or None, events)
