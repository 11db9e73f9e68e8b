"""Start-up time and memory of the command line."""

import subprocess
import sys
import time

import pytest

from support.sizes import TIMED, TINY, repeats, sized

GYROSTAT = [sys.executable, "-m", "gyrostat"]

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


@pytest.mark.timed
def test_help_takes_about_as_long_as_importing_numpy():
    rounds = [(seconds([sys.executable, "-c", "import numpy"]), seconds([*GYROSTAT, "--help"])) for _ in repeats(10)]
    numpy, ours = map(min, zip(*rounds, strict=True))
    print(f"\n--help {ours * 1e3:.0f} ms; import numpy {numpy * 1e3:.0f} ms ({ours / numpy:.2f}×)")
    assert ours <= 1.2 * numpy or not TIMED


def test_a_run_ten_times_longer_needs_little_more_memory(tmp_path):
    def peak_mb(duration_s):
        run = [
            *GYROSTAT,
            "run",
            "--no-report",
            "--set",
            f"duration_s={duration_s}",
            "--out",
            tmp_path / str(duration_s),
        ]
        return int(subprocess.check_output([sys.executable, "-c", PEAK_KB, *run])) / 1024

    short_s = sized(130, 130, 10)
    short, long = peak_mb(short_s), peak_mb(10 * short_s)
    print(f"\npeak memory: {short:.1f} MB for {short_s} s, {long:.1f} MB for {10 * short_s} s ({long / short:.3f}×)")
    assert long <= 1.03 * short or TINY
