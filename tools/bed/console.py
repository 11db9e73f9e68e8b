"""Standard error and the keyboard, used so that neither can hold up the loop or end it."""

import os
import select
import stat
import sys
import termios
import threading
import tty
from collections import deque
from contextlib import suppress
from typing import Any, Self

from gyrostat.tools.config.terminal import plain

_MAX_WAITING_LINES = 1000
_MAX_PRINTED = 10_000
_LAST_WORDS_S = 2.0


def _write(text: str) -> None:
    """A pipe or terminal that has closed is no reason to leave a bed unstopped."""
    with suppress(OSError, ValueError, AttributeError):
        stream = sys.stderr
        if sys.__stderr__ is not sys.stderr:
            stream.write(text)
            return
        # Straight to the descriptor: a thread stuck inside the stream would hold its lock at exit.
        data = text.encode(stream.encoding, "replace")
        while data:
            data = data[os.write(stream.fileno(), data) :]


class Console:
    """Lines scroll, and on a terminal a live panel stays below them. A thread does the writing."""

    def __init__(self) -> None:
        self.live = os.isatty(2) and sys.stderr is sys.__stderr__ and os.environ.get("TERM") != "dumb"
        self._lines: deque[str] = deque(maxlen=_MAX_WAITING_LINES)
        self._panel: list[str] = []
        self._unended = ""
        self._drawn = 0
        self._closing = False
        self._changed = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)
        self._keyboard: list[Any] | None = None  # its settings as they were

    def __enter__(self) -> Self:
        self._writer.start()
        if self.live and os.isatty(0) and self._in_foreground():
            with suppress(termios.error):
                self._keyboard = termios.tcgetattr(0)
                tty.setcbreak(0, termios.TCSANOW)
                termios.tcflush(0, termios.TCIFLUSH)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._keyboard:
            with suppress(termios.error):
                termios.tcflush(0, termios.TCIFLUSH)
                termios.tcsetattr(0, termios.TCSANOW, self._keyboard)
        self._closing = True
        self._changed.set()
        self._writer.join(_LAST_WORDS_S)

    @staticmethod
    def _in_foreground() -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return True  # no job control on this terminal

    @property
    def has_keys(self) -> bool:
        return self._keyboard is not None

    @property
    def has_piped_keys(self) -> bool:
        with suppress(OSError):
            return stat.S_IFMT(os.fstat(0).st_mode) in (stat.S_IFIFO, stat.S_IFREG)
        return False

    def keys(self) -> str:
        """What has been typed since the last call."""
        with suppress(OSError):
            if self._keyboard and select.select([0], [], [], 0)[0]:
                return os.read(0, 256).decode(errors="ignore")
        return ""

    def say(self, line: str) -> None:
        self._lines.append(line)
        self._changed.set()

    def write(self, text: str) -> int:
        """Stands in for standard output, where a user's law or driver may print."""
        *lines, self._unended = (self._unended + text)[-_MAX_PRINTED:].split("\n")
        for line in lines:
            self.say(line)
        return len(text)

    def flush(self) -> None:
        pass

    def show(self, panel: list[str]) -> None:
        """Only the latest panel is drawn."""
        self._panel = panel
        self._changed.set()

    def _keep_writing(self) -> None:
        closing = False
        while not closing:
            self._changed.wait()
            self._changed.clear()
            closing = self._closing
            lines = [plain(self._lines.popleft()) + "\n" for _ in range(len(self._lines))]
            _write(self._redraw("".join(lines)) if self.live else "".join(lines))

    def _redraw(self, scrolled: str) -> str:
        columns = rows = 0
        with suppress(OSError):
            columns, rows = os.get_terminal_size(2)
        # A panel that wrapped or scrolled could not be drawn over. Its last line has the keys, so that one stays.
        panel, room = self._panel, max(2, (rows or 24) - 1)
        panel = panel if len(panel) <= room else panel[: room - 1] + panel[-1:]
        erase = f"\x1b[{self._drawn}F\x1b[J" if self._drawn else ""
        self._drawn = len(panel)
        return erase + scrolled + "".join(plain(line)[: (columns or 80) - 1] + "\n" for line in panel)
