"""A campaign's speed on two cores, and its coordinator's memory."""

import subprocess
import sys
import tempfile
import time

import pytest

from support.sizes import TIMED, TINY, sized

CAMPAIGN = ["campaign", "agile-dispersed"]

# The coordinator's own peak, without its workers or the process that started it.
WITH_PEAK_KB = (
    "import atexit, pathlib, re, sys; from gyrostat.tools.cli import main; "
    "atexit.register(lambda: print(re.search(r'VmHWM:\\s*(\\d+)', pathlib.Path('/proc/self/status').read_text())[1])); "
    "main(sys.argv[1:])"
)


@pytest.mark.timed
def test_two_cores_are_nearly_twice_as_fast(tmp_path):
    """Two separate half campaigns show what the machine's second core is worth, with no coordinator between them."""

    def seconds(runs, workers, copies=1):
        command = [sys.executable, "-m", "gyrostat", *CAMPAIGN, "--runs", str(runs), "--workers", str(workers), "--out"]
        started = time.perf_counter()
        folders = [tempfile.mkdtemp(dir=tmp_path) for _ in range(copies)]
        processes = [subprocess.Popen([*command, folder], stdout=subprocess.DEVNULL) for folder in folders]
        assert [process.wait() for process in processes] == [0] * copies
        return time.perf_counter() - started

    runs = sized(100, 100, 2)
    rounds = [(seconds(runs, 1), seconds(runs, 2), seconds(runs // 2, 1, copies=2)) for _ in range(sized(3))]
    one, two, apart = map(min, zip(*rounds, strict=True))
    print(f"\n{runs} runs: {one:.1f} s on one core, {two:.1f} s on two ({one / two:.2f}×), {apart:.1f} s as two halves")
    assert one / two >= 1.75 or not TIMED


def test_the_coordinators_memory_stays_flat(tmp_path):
    def peak_mb(runs):
        options = ["--set", "duration_s=19.9", "--runs", str(runs), "--out", tmp_path / str(runs)]
        return (
            int(subprocess.check_output([sys.executable, "-c", WITH_PEAK_KB, *CAMPAIGN, *options]).split()[-1]) / 1024
        )

    counts = sized((100, 1000), (100, 400), (3, 6))
    few, many = map(peak_mb, counts)
    print(f"\ncoordinator's peak memory: {few:.1f} MB and {many:.1f} MB for {counts} runs ({many / few:.3f}×)")
    assert many <= 1.03 * few or TINY
