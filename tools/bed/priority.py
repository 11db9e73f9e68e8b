"""Real-time scheduling for the loop, where the system allows it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# Below the kernel's interrupt threads (50), which carry the serial bytes.
_PRIORITY = 20


@contextmanager
def real_time_priority() -> Iterator[str | None]:
    """Gives None, or why it was refused. Threads started inside have it too, so none holds up the loop's lock."""
    try:
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        if before[1].sched_priority < _PRIORITY:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    except (OSError, AttributeError) as error:
        refusal = getattr(error, "strerror", "this system has none")
    else:
        try:
            yield None
        finally:
            os.sched_setscheduler(0, *before)
        return
    yield (
        f"real-time priority was refused ({refusal}), so the loop runs without it; "
        f"to allow it, add `YOUR_USER - rtprio {_PRIORITY}` to /etc/security/limits.conf and log in again"
    )
