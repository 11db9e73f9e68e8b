"""Runs the `motioncapture` package in a process of its own: `python mocap_client.py SYSTEM BODY SETTINGS PATIENCE`.

That package can block for ever while it holds the interpreter's lock, prints, and can crash. None of this may reach
the loop. Each line of output is a JSON list that starts with "connected", "bodies", "pose" or "error".
It imports nothing of Gyrostat, so that it starts quickly.
"""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_MOST_NAMES, _LONGEST_TEXT = 12, 200  # so that a line fits in one write to a pipe, which then takes all of it or none
_LONGEST_NAME = 24


def _leave_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


def _stream(system: str, body: str, settings: dict[str, str], patience_s: float, say: Callable[..., None]) -> None:
    import motioncapture

    # Vicon's client tries for ever, and no thread can run meanwhile to notice that the parent has gone.
    signal.setitimer(signal.ITIMER_REAL, patience_s)
    client = motioncapture.connect(system, settings)
    signal.setitimer(signal.ITIMER_REAL, 0)
    say("connected")
    seen: set[str] = set()
    while True:
        client.waitForNextFrame()
        arrived_ns, bodies = time.monotonic_ns(), client.rigidBodies
        if not seen.issuperset(bodies):
            seen.update(bodies)
            say("bodies", [name[:_LONGEST_NAME] for name in sorted(seen)[:_MOST_NAMES]])
        if body in bodies:
            q = bodies[body].rotation
            say("pose", arrived_ns, [q.w, q.x, q.y, q.z], [float(part) for part in bodies[body].position])


def main() -> None:
    output = os.dup(1)
    os.dup2(2, 1)  # what the package prints must not be taken for a line of ours
    os.set_blocking(output, False)  # while nobody reads, poses are dropped: waiting would make later ones look fresh

    def say(*items: object) -> None:
        with suppress(BlockingIOError):
            os.write(output, json.dumps(items).encode() + b"\n")

    threading.Thread(target=_leave_with_parent, daemon=True).start()
    try:
        _stream(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]), float(sys.argv[4]), say)
    except Exception as error:
        say("error", str(error)[:_LONGEST_TEXT])
    os._exit(1)


if __name__ == "__main__":
    main()
