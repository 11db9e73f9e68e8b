"""The commands that a script gives in the same words to a simulation and to a bed."""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any

from gyrostat.hal.errors import InputError
from gyrostat.tools.run.commanding import Request

BY_THE_SCRIPT = "the script"
OVER = "the run is over"


class Commanded(ABC):
    def slew(self, **keys: Any) -> None:
        """Starts a slew and drops any that remain. It takes the keys of `[[guidance.slews]]`, less `at_s`.

        Like `hold` and `set`, it returns at once and acts on the next tick. If it is refused, it raises `ValueError`
        and changes nothing.
        """
        self._submit(Request("slew", keys).text)

    def hold(self) -> None:
        """Drops the remaining slews, and comes to rest."""
        self._submit(Request("hold").text)

    def set(self, key: str, value: Any) -> None:
        """Changes a number of `[control]` or its filters, a limit of `[guidance]`, or a parameter of the steering law.

        `key` is written as for `--set`. Gains that the linear model finds unstable are refused.
        """
        self._submit(Request("set", {str(key): value}).text)

    def wait(self, seconds: float | None = None) -> None:
        """Lets the run go on for `seconds`, or until the slew has arrived, settled, and been held as long again.

        It returns sooner if the run ends.
        """
        if seconds is not None and not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
            raise InputError(f"wait: seconds must be a finite number from 0 up, not {seconds!r:.40}")
        self._wait(None if seconds is None else float(seconds))

    def stop(self) -> None:
        """Ends the mission here with the orderly stop, and returns when that is over. What was flown is judged."""
        self._stop(orderly=True)

    def halt(self) -> None:
        """The immediate stop: every command is zero, for good. The run fails."""
        self._stop(orderly=False)

    @abstractmethod
    def _submit(self, text: str) -> None: ...

    @abstractmethod
    def _wait(self, seconds: float | None) -> None: ...

    @abstractmethod
    def _stop(self, orderly: bool) -> None: ...
