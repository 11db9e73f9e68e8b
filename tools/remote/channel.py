"""Messages between a process and a child of its own, on the child's standard input and output."""

import os
import pickle
import struct
import subprocess
import sys
from typing import Any

_SIZE = struct.Struct("<I")
_BYTES_A_CALL = 1 << 16


class Channel:
    """A message is a tuple that begins with its kind. Once either end has gone, `closed` is set and nothing raises."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._received = bytearray()
        self.unsent = bytearray()
        self.closed = False

    def set_blocking(self, blocking: bool) -> None:
        """A loop's end never blocks. What the pipe has no room for then stays in `unsent`."""
        for descriptor in (self._incoming, self._outgoing):
            os.set_blocking(descriptor, blocking)

    def send(self, *message: Any) -> None:
        body = pickle.dumps(message)
        self.unsent += _SIZE.pack(len(body)) + body
        self.flush()

    def flush(self) -> None:
        try:
            while self.unsent:
                del self.unsent[: os.write(self._outgoing, self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.unsent.clear()

    def receive(self, most: int = _BYTES_A_CALL) -> list[tuple[Any, ...]]:
        """The whole messages that have come, which may be none."""
        try:
            arrived = os.read(self._incoming, most)
        except BlockingIOError:
            return []
        except OSError:
            arrived = b""
        received, messages, self.closed = self._received, [], not arrived
        received += arrived
        while len(received) >= _SIZE.size and len(received) >= (end := _SIZE.size + _SIZE.unpack_from(received)[0]):
            messages.append(pickle.loads(received[_SIZE.size : end]))
            del received[:end]
        return messages

    def first_message(self) -> tuple[Any, ...] | None:
        """Waits for it, and leaves whatever follows it in the pipe."""
        while not self.closed:
            head = len(self._received) >= _SIZE.size
            wanted = _SIZE.size + (_SIZE.unpack_from(self._received)[0] if head else 0)
            for message in self.receive(wanted - len(self._received)):
                return message
        return None


def start_child(module: str) -> tuple[subprocess.Popen[bytes], Channel]:
    """A new interpreter: a fork would inherit ports and threads, and `multiprocessing` would run a script again."""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths},
        start_new_session=True,  # out of reach of the terminal's signals
    )
    assert process.stdin and process.stdout
    return process, Channel(process.stdout.fileno(), process.stdin.fileno())


def channel_to_parent() -> Channel:
    """For the child. What it prints from now on goes to standard error."""
    channel = Channel(os.dup(0), os.dup(1))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return channel
