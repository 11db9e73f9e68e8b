"""The two ways to reach a controller: a program's standard input and output, and a serial port."""

import os
import shlex
import signal
import subprocess
import threading
import time
from contextlib import suppress
from typing import Protocol

from gyrostat.hal.errors import DeviceError, InputError

BAUD = 921_600
PATIENCE_S = 10.0  # for one reply: far more than a slow board or a busy emulator takes
_EXIT_S = 1.0  # for a program to end by itself


class ProcessorError(Exception):
    """Its message goes on from "the processor"."""


class Line(Protocol):
    hello_s: float  # how long to wait before greeting again, since a board may still be starting

    def send(self, data: bytes) -> None: ...

    def receive(self, until: float) -> bytes:
        """Whatever has come; nothing if the monotonic clock reaches `until` first."""

    def close(self) -> None: ...


class Program:
    """A watchdog ends one that hangs, since pipes have no time-out on every system."""

    hello_s = float("inf")

    def __init__(self, command: str) -> None:
        try:
            words: str | list[str] = shlex.split(command) if os.name == "posix" else command.strip()
            if not words:
                raise ValueError("it is empty")
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            remedy = "; `make -C DIR` builds DIR/controller" * isinstance(error, FileNotFoundError)
            raise InputError(f"--processor {command}: cannot be started: {cause}{remedy}") from None
        self._until, self._closed = float("inf"), threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True)
        self._watchdog.start()

    def _watch(self) -> None:
        while not self._closed.wait(PATIENCE_S / 20):
            if time.monotonic() > self._until:
                self._kill()
                return

    def _kill(self) -> None:
        """With whatever it has started, which would otherwise keep the pipe open."""
        with suppress(OSError):
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()

    def _ended(self) -> ProcessorError:
        try:
            code = self._process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            return ProcessorError("has closed its standard input or output")
        return ProcessorError(f"has ended, with exit code {code}" if code >= 0 else f"was ended by signal {-code}")

    def send(self, data: bytes) -> None:
        assert self._process.stdin is not None
        self._until = time.monotonic() + PATIENCE_S
        try:
            self._process.stdin.write(data)
        except OSError:
            raise self._ended() from None

    def receive(self, until: float) -> bytes:
        assert self._process.stdout is not None
        self._until = until
        data = self._process.stdout.read(4096)
        self._until = float("inf")
        if not data and time.monotonic() < until:
            raise self._ended()
        return data

    def close(self) -> None:
        self._closed.set()
        self._watchdog.join()
        with self._process as process:
            assert process.stdin is not None
            process.stdin.close()
            try:
                process.wait(_EXIT_S)
            except subprocess.TimeoutExpired:
                self._kill()


class Port:
    hello_s = 0.5
    _POLL_S = 0.1

    def __init__(self, name: str) -> None:
        import serial

        try:
            self._serial = serial.Serial(name, BAUD, timeout=self._POLL_S, write_timeout=PATIENCE_S, exclusive=True)
        except (OSError, ValueError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            raise DeviceError(f"--processor-port {name}: cannot be opened: {cause}") from None

    def send(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise ProcessorError(f"can no longer be reached: {error}") from None

    def receive(self, until: float) -> bytes:
        data = b""
        try:
            while not data and time.monotonic() < until:
                data = self._serial.read(self._serial.in_waiting or 1)
        except OSError as error:
            raise ProcessorError(f"can no longer be reached: {error}") from None
        return data

    def close(self) -> None:
        self._serial.close()
