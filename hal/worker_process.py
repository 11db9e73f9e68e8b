"""The worker of a run on the wall clock: a second Python process, at the other end of a socket pair.

It is not a fork, which would inherit the ports and the real-time priority. Nor does it come from `multiprocessing`,
whose spawn would run the user's script again.
"""

import os
import pickle
import socket
import struct
import subprocess
import sys
import threading
import weakref
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from gyrostat.hal.worker import Answer, JobFunction, pack, work

_HEAD = struct.Struct("<IQQ")  # of a message: the job's index, the request's number, and the bytes that follow
_BYTES_A_CALL = 1 << 18  # read at once, so that a large answer is spread over several ticks
_START_TIMEOUT_S = 60.0  # for its imports, on a small and busy computer


def _end(process: subprocess.Popen[bytes], channel: socket.socket) -> None:
    channel.close()
    process.kill()
    process.wait()


class ProcessWorker:
    """With no job registered, no process is started. Once it has died, every request fails."""

    def __init__(self) -> None:
        self.pid: int | None = None
        self._functions: dict[str, JobFunction] = {}
        self._indices: dict[str, int] = {}
        self._latest: dict[int, int] = {}  # the number of each job's latest request
        self._answers: dict[int, bytes] = {}
        self._unsent, self._received = bytearray(), bytearray()
        self._death: str | None = "the worker has not been started"
        self._close: Any = lambda: None

    def register(self, name: str, function: JobFunction) -> None:
        self._indices[name], self._functions[name] = len(self._indices), function

    def start(self) -> None:
        """Returns once the process has imported what the jobs need."""
        if not self._functions:
            return
        self._channel, theirs = socket.socketpair()
        try:
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                    start_new_session=True,  # out of reach of the terminal's signals
                )
            self.pid, self._close = process.pid, weakref.finalize(self, _end, process, self._channel)
            self._channel.settimeout(_START_TIMEOUT_S)
            self._channel.sendall(_message(0, 0, pack(list(self._functions.values()))))
            self._death = None if self._channel.recv(1) else "the worker ended as it started"
            self._channel.setblocking(False)
        except OSError as error:
            self._death = f"the worker could not be started ({error.strerror or error})"

    def submit(self, name: str, request: Any, ready_s: float) -> None:
        index = self._indices[name]
        self._latest[index] = self._latest.get(index, 0) + 1
        self._answers.pop(index, None)
        if not self._death:
            self._unsent += _message(index, self._latest[index], pack(request))
            self._exchange()

    def answer(self, name: str, t: float) -> Answer | None:
        if not self._death:
            self._exchange()
        if (packed := self._answers.pop(self._indices[name], None)) is not None:
            answer: Answer = pickle.loads(packed)
            return answer
        return Answer(failure=self._death) if self._death else None

    def close(self) -> None:
        self._death = "the worker has been closed"
        self._close()

    def _exchange(self) -> None:
        try:
            if self._unsent:
                with suppress(BlockingIOError):
                    del self._unsent[: self._channel.send(self._unsent, getattr(socket, "MSG_NOSIGNAL", 0))]
            if not (arrived := self._channel.recv(_BYTES_A_CALL)):
                raise ConnectionResetError
        except BlockingIOError:
            return
        except OSError:
            self._death = "the worker has died"
            return
        received = self._received
        received += arrived
        while len(received) >= _HEAD.size:
            index, number, size = _HEAD.unpack_from(received)
            if len(received) < _HEAD.size + size:
                break
            if number == self._latest[index]:
                self._answers[index] = bytes(received[_HEAD.size : _HEAD.size + size])
            del received[: _HEAD.size + size]


def _message(index: int, number: int, body: bytes) -> bytes:
    return _HEAD.pack(index, number, len(body)) + body


def _serve(channel: socket.socket) -> None:
    """Each job has a thread, so a long one holds up no other. This one only listens, so it hears the socket close."""
    incoming, sending = channel.makefile("rb"), threading.Lock()

    def receive() -> tuple[int, int, bytes]:
        index, number, size = _HEAD.unpack(incoming.read(_HEAD.size))
        return index, number, incoming.read(size)

    def reply(index: int, number: int, request: bytes) -> None:
        message = _message(index, number, work(functions[index], request))
        with sending:
            channel.sendall(message)

    functions = pickle.loads(receive()[2])
    threads = [ThreadPoolExecutor(1) for _ in functions]
    latest: dict[int, Future[None]] = {}
    channel.sendall(b"!")
    while True:
        index, number, request = receive()
        if index in latest:
            latest[index].cancel()
        latest[index] = threads[index].submit(reply, index, number, request)


if __name__ == "__main__":
    try:
        with suppress(OSError, AttributeError):  # the loop may have been started with a real-time priority
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        _serve(socket.socket(fileno=0))
    finally:
        os._exit(0)  # without waiting for a job to finish
