"""`gyrostat estimate` on a million rows, beside NumPy and VQF. Each runs in a process of its own."""

import subprocess
import sys

import numpy as np
import pytest

from support.imu import record, tumbling
from support.sizes import TIMED, TINY, sized

ROWS, RATE_HZ = sized(1_000_000, 500_000, 10_000), 200

OURS = "from gyrostat.tools.cli import main; main(['estimate', sys.argv[1], '--out', sys.argv[2]])"
THEIRS = """
import numpy as np, vqf
rows = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
out = vqf.VQF(rows[1, 0] - rows[0, 0]).updateBatch(*(np.ascontiguousarray(rows[:, k : k + 3]) for k in (1, 4, 7)))
columns = np.column_stack([rows[:, :8], out["quat9D"], out["quat6D"], out["bias"]])  # 19, as many as ours
np.savetxt(sys.argv[2], columns, delimiter=",")
"""
# The peak that `getrusage` gives would count the memory of the process that started this one.
MEASURED = """
import atexit, re, sys, time
atexit.register(lambda: print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""


def seconds_and_megabytes(program, recording):
    out = recording.with_name("out.csv")
    printed = subprocess.check_output([sys.executable, "-P", "-c", MEASURED + program, recording, out], text=True)
    out.unlink()
    seconds, kilobytes = printed.split()[-2:]
    return float(seconds), int(kilobytes) / 1024


@pytest.mark.timed
def test_a_million_rows_are_quick_and_take_no_more_memory_than_a_tenth(tmp_path):
    trial = record(tumbling, ROWS / RATE_HZ, RATE_HZ)
    rows, header = np.column_stack([trial.t, trial.samples]), "t,gx,gy,gz,ax,ay,az,mx,my,mz"
    for name, part in (("long.csv", rows), ("short.csv", rows[: ROWS // 10])):
        np.savetxt(tmp_path / name, part, "%.8g", ",", header=header, comments="")
    ours_s, long_mb = seconds_and_megabytes(OURS, tmp_path / "long.csv")
    theirs_s, theirs_mb = seconds_and_megabytes(THEIRS, tmp_path / "long.csv")
    _, short_mb = seconds_and_megabytes(OURS, tmp_path / "short.csv")
    print(f"\nCPU time: {ours_s:.1f} s; loadtxt, VQF and savetxt {theirs_s:.1f} s; ratio {ours_s / theirs_s:.2f}")
    print(f"peak memory: {long_mb:.0f} MB; for a tenth of the rows {short_mb:.0f} MB; theirs {theirs_mb:.0f} MB")
    assert ours_s <= 0.5 * theirs_s or not TIMED
    assert long_mb <= 1.15 * short_mb or TINY
