"""`Bed`, against the emulator in real time."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools import Bed, Simulator, load_scenario
from gyrostat.tools.run.replay import replay_log
from support.emulator import QUICK_ARMING, emulate, wait_until
from support.stalls import again_if_stalled

TABLE = "one-axis-table"
EMULATED = [f"--set={change}" for change in QUICK_ARMING]


def sweep(vehicle):
    for bandwidth in (3, 6):
        vehicle.set("control.bandwidth_rad_s", bandwidth)
        vehicle.slew(by_deg=10, about=[0, 0, 1])
        vehicle.wait()
        assert vehicle.state.pointing and np.abs(vehicle.state.attitude_error).max() < 0.01
    with pytest.raises(ValueError, match="unstable"):
        vehicle.set("control.bandwidth_rad_s", 90)


@again_if_stalled
def test_one_script_rehearses_and_then_flies(tmp_path):
    scenario = load_scenario(TABLE, QUICK_ARMING)
    with Simulator(scenario) as simulator:
        sweep(simulator)
        simulator.stop()
    with emulate(tmp_path, TABLE, *EMULATED) as rig:
        with Bed(scenario, rig.rig, arm=True, out=tmp_path / "run") as bed:
            with pytest.raises(ValueError, match="over 30, the most that the bed was armed with"):
                bed.slew(by_deg=10, about=[0, 0, 1], max_rate_deg_s=31)
            with pytest.raises(ValueError, match="over 15, the most that the bed was armed with"):
                bed.set("guidance.max_accel_deg_s2", 16)
            sweep(bed)
        truth = rig.stop().vector("q")
    assert bed.done and not bed.state.pointing
    assert np.degrees(rotation.angle_between(truth[0], truth[-1])) == pytest.approx(20, abs=3)
    for result in (simulator.result(), bed.result()):
        assert result.summary["status"] == "pass" and len(result.summary["slews"]) == 2, result.summary
        assert "unstable" in [event for event in result.log.events if event.kind == "order_refused"][-1].message
        assert not replay_log(result.log).differences


@again_if_stalled
def test_an_exception_takes_the_orderly_stop_and_fails(tmp_path):
    with emulate(tmp_path, TABLE, *EMULATED) as rig:
        bed = Bed(load_scenario(TABLE, [*QUICK_ARMING, "require={}"]), rig.rig, arm=True, out=tmp_path / "run")
        with pytest.raises(ZeroDivisionError), bed:
            bed.wait(0.1)
            raise ZeroDivisionError
    summary = bed.result().summary
    assert summary["status"] == "fail" and [event["kind"] for event in summary["events"]][-2:] == [
        "stopping",
        "stopped",
    ]


KILLED = """
import os, sys, time
from gyrostat.tools import Bed, load_scenario
with Bed(load_scenario(sys.argv[1], sys.argv[4:]), sys.argv[2], arm=True, out=sys.argv[3]) as bed:
    bed.slew(by_deg=90, about=[0, 0, 1])
    bed.wait(0.3)
    if not (fork := os.fork()):  # as multiprocessing would, it keeps the pipes open
        time.sleep(60)
        os._exit(0)
    print(fork, flush=True)
    os.kill(os.getpid(), 9)
"""


@again_if_stalled
def test_a_script_that_is_killed_leaves_the_bed_to_take_the_orderly_stop(tmp_path):
    with emulate(tmp_path, TABLE, *EMULATED) as rig:
        command = [sys.executable, "-W", "ignore", "-c", KILLED, TABLE, rig.rig, tmp_path / "run", *QUICK_ARMING]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as script:
            fork = script.stdout.readline()
        assert fork
        try:
            wait_until((tmp_path / "run/summary.json").exists)
        finally:
            os.kill(int(fork), signal.SIGKILL)
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    said = {event["kind"]: event["message"] for event in summary["events"]}
    assert summary["status"] == "fail" and "death of the script" in said["stopping"] and "stopped" in said


@again_if_stalled
def test_the_rules_of_arming_hold(tmp_path):
    with emulate(tmp_path, TABLE) as rig:
        rig.rig.write_text(rig.rig.read_text() + "\n# changed\n")
        with pytest.raises(ValueError, match="has not passed"), Bed(TABLE, rig.rig, arm=True, out=tmp_path / "one"):
            pytest.fail("it armed")
        with Bed(TABLE, rig.rig, out=tmp_path / "two") as bed:
            with pytest.raises(ValueError, match="not armed"):
                bed.slew(by_deg=10, about=[0, 0, 1])
            bed.wait(0.2)
        assert not bed.result()["enabled"].any() and not rig.stop().vector("cmd").any()


def test_a_bed_needs_its_block_and_a_plain_yes():
    with pytest.raises(RuntimeError, match="with"):
        Bed(TABLE, "rig.toml").hold()
    with pytest.raises(ValueError, match="True or False"):
        Bed(TABLE, "rig.toml", arm="no")
