"""The loop over serial at 100 Hz, for ten minutes at the full size."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gyrostat.tools.logs.reader import load_log
from support.emulator import emulate
from support.sizes import TIMED, sized
from support.stalls import again_if_stalled

DURATION_S = sized(600, 30, 3)
TICK_S = 0.01
IMU_WIRE_MS = 1000 * 38 * 10 / 115200  # a stamp counts from the packet's earliest arrival, so this is added


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


@pytest.mark.timed
@again_if_stalled
def test_the_serial_loop_keeps_time_and_its_memory_stays_flat(tmp_path):
    targets = ("[0, 0, 40]", "[10, -5, 0]")
    slews = ",".join(f"{{at_s={at}, to_rpy_deg={targets[at // 15 % 2]}}}" for at in range(0, DURATION_S - 14, 15))
    with emulate(tmp_path, "air-bearing") as bed:
        # In step with the loop, every sample would wait equally long for its tick, and the stamps would hide that.
        bed.rig.write_text(bed.rig.read_text().replace("[imu]", "[imu]\nrate_hz = 114"))
        command = [sys.executable, "-m", "gyrostat", "bed", "run", "air-bearing", "--rig", bed.rig, "--arm", "--json"]
        command += ["--no-report", "--out", tmp_path / "out", "--set", f"duration_s={DURATION_S}"]
        command += ["--unverified", "--set", f"guidance.slews=[{slews}]"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            assert any(line.startswith("armed") for line in run.stderr)
            memory = []
            for _ in range(9):
                time.sleep(DURATION_S / 10)
                memory.append(resident_mb(run.pid))
            summary = json.loads(run.communicate()[0])
    log = load_log(tmp_path / "out").read(["t", "enabled", "lateness_ns", "busy_ns", "gap_ns", "gyro_stamp_ns"])
    flying = log["enabled"] == 1
    due_ns = 1e9 * np.concatenate([[0], log["t"][:-1] + TICK_S])  # lateness counts from the slot after the last tick's
    sent_ns = due_ns + log["lateness_ns"] + log["busy_ns"]
    print(f"\n{DURATION_S} s, real-time priority {summary['real_time_priority']}, status {summary['status']}")
    print(f"missed ticks: {summary['missed_ticks']} of {summary['ticks'] + summary['missed_ticks']}")
    for name, values_ms in {
        "lateness": log["lateness_ns"] / 1e6,
        "tick": log["busy_ns"] / 1e6,
        "gap between commands": log["gap_ns"] / 1e6,
        "sensor to command": (sent_ns - log["gyro_stamp_ns"]) / 1e6 + IMU_WIRE_MS,
    }.items():
        median, tail, worst = np.percentile(values_ms[flying], [50, 99, 100])
        print(f"{name}: median {median:.2f} ms, 99th percentile {tail:.2f} ms, worst {worst:.2f} ms")
    print(f"memory: {memory[0]:.1f} MB after a tenth of the run, {memory[-1]:.1f} MB after nine tenths")
    assert summary["status"] == "pass", summary["fault"]
    if TIMED:  # on a busy machine the run may end before its memory is read
        assert max(memory) < 1.01 * memory[0]
        assert summary["missed_ticks"] <= summary["ticks"] / 1000 and np.median(log["busy_ns"][flying]) < 1e6
