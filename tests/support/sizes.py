"""How much each benchmark does. GYROSTAT_BENCH is "tiny", "full", or unset for a size in between."""

import os

SIZE = os.environ.get("GYROSTAT_BENCH") or "usual"
assert SIZE in ("tiny", "usual", "full"), f"GYROSTAT_BENCH is {SIZE!r}, not tiny or full"
FULL, TINY = SIZE == "full", SIZE == "tiny"
TIMED = not TINY  # a tiny run only shows that the benchmark works, on a machine that may be busy


def sized(full, usual=None, tiny=1):
    """A count or a duration. `full` is the one that docs/figures.md quotes; `usual` is by default a tenth of it."""
    return {"full": full, "usual": usual or max(full // 10, tiny), "tiny": tiny}[SIZE]


def repeats(count):
    """The rounds of a timing, of which the best counts."""
    return range(count if TIMED else 1)


def some(cases, usual=None, tiny=1):
    """The first few cases of a benchmark. At the usual size that is by default all of them."""
    cases = list(cases)
    return cases[: sized(len(cases), usual or len(cases), tiny)]
