"""The ways out that need real processes: `bed run` and `bed emulate`, joined by pseudo-terminals."""

import fcntl
import json
import os
import resource
import select
import signal
import subprocess
import sys
import termios
import time
from contextlib import contextmanager

import numpy as np

from gyrostat.tools.logs.reader import load_log
from support.emulator import PATIENCE_S, QUICK_ARMING, emulate, wait_until
from support.stalls import again_if_stalled

SLEW = ["guidance.slews=[{at_s=0, to_rpy_deg=[4, 3, 30]}]", *QUICK_ARMING]


@contextmanager
def bed_run(bed, scenario, **streams):
    command = [sys.executable, "-m", "gyrostat", "bed", "run", scenario, "--rig", bed.rig, "--arm", "--no-report"]
    changes = SLEW + ["cmg.rotor_spinup_s=0.5"] * scenario.endswith("cmg")
    command += ["--out", bed.folder / "out", *(f"--set={change}" for change in changes)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(descriptor, text):
    heard = b""
    while text.encode() not in heard:
        more = os.read(descriptor, 65536) if select.select([descriptor], [], [], PATIENCE_S)[0] else b""
        assert more, heard
        heard += more
    return heard.decode(errors="replace")


def summary_of(bed):
    summary = json.loads((bed.folder / "out/summary.json").read_text())
    return summary, [event["kind"] for event in summary["events"]]


def assert_watchdogs_stopped_it_for_good(plant):
    """Commands change on every tick of a slew, so the last new one marks the moment of death."""
    t, commands = plant["t"], plant.vector("cmd")
    last_new = t[1:][((np.diff(commands, axis=0) != 0) & (commands[1:] != 0)).any(axis=1)][-1]
    last_driven = t[commands.any(axis=1)][-1]
    assert 0.1 < last_driven - last_new < 0.3 and t[-1] > last_driven + 0.1
    assert commands[(t >= last_new - 0.2) & (t <= last_new)].any(axis=1).mean() > 0.8  # it was not a restart
    return last_new


@again_if_stalled
def test_after_sigkill_the_watchdogs_stop_the_devices_and_the_log_opens(tmp_path):
    with emulate(tmp_path, "air-bearing-cmg") as bed, bed_run(bed, "air-bearing-cmg") as run:
        read_until(run.stderr.fileno(), "\narmed")
        armed = time.monotonic()
        time.sleep(1.2)
        flown_s = time.monotonic() - armed
        run.kill()
        time.sleep(0.6)
        plant = bed.stop()
    last_new_s = assert_watchdogs_stopped_it_for_good(plant)
    assert 0.1 < plant["t"][plant.vector("rotor_cmd").any(axis=1)][-1] - last_new_s < 0.3  # the ODrives' too
    log = load_log(bed.folder / "out")
    [armed_s] = [event.t for event in log.events if event.kind == "armed"]
    assert log.cut_short and log["t"][-1] > armed_s + flown_s - 1


@again_if_stalled
def test_a_frozen_process_does_not_restart_a_vesc_when_it_resumes(tmp_path):
    with emulate(tmp_path, "air-bearing", "--drives", "vesc") as bed, bed_run(bed, "air-bearing") as run:
        read_until(run.stderr.fileno(), "\narmed")
        time.sleep(0.5)
        run.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        run.send_signal(signal.SIGCONT)
        assert run.wait(PATIENCE_S) == 1
        assert_watchdogs_stopped_it_for_good(bed.stop())
    summary, kinds = summary_of(bed)
    assert "frozen" in summary["fault"] and kinds.count("armed") == 1


@again_if_stalled
def test_an_unplugged_imu_stops_it_even_with_nobody_to_tell(tmp_path):
    with emulate(tmp_path, "air-bearing", "--link-fault", "imu:unplug@0.7") as bed, bed_run(bed, "air-bearing") as run:
        run.stderr.close()
        assert run.wait(PATIENCE_S) == 1
        plant = bed.stop()
    summary, kinds = summary_of(bed)
    assert "unplugged" in summary["fault"] and "halted" in kinds
    driven = plant["t"][plant.vector("cmd").any(axis=1)]
    assert 0.3 < driven[-1] - driven[0] < 0.9  # sooner than the watchdogs


@again_if_stalled
def test_a_disk_that_fills_ends_in_the_orderly_stop_and_a_readable_log(tmp_path):
    with emulate(tmp_path, "air-bearing") as bed, bed_run(bed, "air-bearing") as run:
        read_until(run.stderr.fileno(), "\narmed")
        size = (bed.folder / "out/run.mcap").stat().st_size
        resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (size, size))
        assert "cannot be written" in read_until(run.stderr.fileno(), "\nstopped")
        assert run.wait(PATIENCE_S) == 1
    assert len(load_log(bed.folder / "out")) >= 25


@again_if_stalled
def test_the_screen_its_keys_and_a_terminal_that_closes(tmp_path):
    ours, theirs = os.openpty()
    terminal = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    terminal |= {"start_new_session": True, "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)}
    with emulate(tmp_path, "air-bearing") as bed, bed_run(bed, "air-bearing", **terminal) as run:
        os.close(theirs)
        read_until(ours, "ARMED")
        os.write(ours, b"g 0 0 5\r")
        screen = read_until(ours, ": 0, 0, 5") + read_until(ours, "x stop at once")
        assert all(word in screen for word in ("attitude", "error", "wheel 4", "rpm", "link imu", "missed"))
        termios.tcflow(ours, termios.TCIOFF)  # Ctrl-S: the screen blocks, and the loop must not
        time.sleep(0.8)
        os.close(ours)
        wait_until(lambda: run.poll() is not None)
        plant = bed.stop()
    summary, kinds = summary_of(bed)
    assert (run.returncode, summary["fault"]) == (1, None) and "stopped" in kinds and "halted" not in kinds
    assert np.abs(plant.vector("wheel")[-1]).max() < 10
