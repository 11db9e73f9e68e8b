"""Flies a scenario on an emulated bed, through two processes, and scores it on the plant's truth."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager, nullcontext

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools.bed.verified import record_pass, rig_digest
from gyrostat.tools.config.rig import load_rig
from gyrostat.tools.logs.reader import load_log
from support import require_program
from support.emulator import PATIENCE_S, QUICK_ARMING, emulate, wait_until

# One small slew, in place of a bed's mission.
SHORT = [
    "duration_s=2.2",
    "guidance.max_accel_deg_s2=10",
    "guidance.slews=[{at_s=0.1, to_rpy_deg=[3, -2.5, 5]}]",
    *QUICK_ARMING,
]


def _clock_offset_s(run, plant):
    """The two logs have their own clocks. The measured and the true body rate are slid until they fit."""
    t, measured, true_t, true = run["t"], run.vector("west"), plant["t"], plant.vector("w")

    def misfit(offset_s):
        return sum(np.sum((np.interp(t + offset_s, true_t, true[:, k]) - measured[:, k]) ** 2) for k in range(3))

    return min(np.arange(0, true_t[-1] - t[-1] + 0.1, 0.02), key=misfit)


def armed_at_s(run, plant):
    """On the plant's clock."""
    return next(event.t for event in run.events if event.kind == "armed") + _clock_offset_s(run, plant)


def errors_deg(plant, armed_s, targets, times_s):
    """Of the true attitude at those times after arming, with yaw counted from the true heading at arming."""
    at_arming, *later = plant.vector("q")[np.searchsorted(plant["t"], [armed_s, *(armed_s + times_s)])]
    heading = rotation.from_rpy([0, 0, rotation.to_rpy(at_arming)[2]])
    return np.degrees(rotation.angle_between(rotation.multiply(heading, targets), later))


def settled_errors_deg(run, plant):
    """Just before each next slew and at the end."""
    slews, targets = run.scenario.guidance.slews, [rotation.IDENTITY]
    for slew in slews:
        if slew.by_deg:
            turn = rotation.from_rotation_vector(np.radians(slew.by_deg) * rotation.unit(slew.about))
            targets.append(rotation.multiply(targets[-1], turn))
        else:
            targets.append(rotation.from_rpy(np.radians(slew.to_rpy_deg)))
    ends_s = np.array([*(slew.at_s for slew in slews[1:]), run.scenario.duration_s])
    return errors_deg(plant, armed_at_s(run, plant), targets[1:], ends_s - 0.03)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def _is_listening(number):
    """Without connecting, which would make the bridge open its serial port."""
    with open("/proc/net/tcp") as table:
        return any(row.split()[1:4:2] == [f"0100007F:{number:04X}", "0A"] for row in table)


@contextmanager
def through_ser2net(bed):
    """Puts Debian's ser2net in front of each of the bed's ports, and points its rig file there."""
    bauds = {device.port: device.baud for _, device in load_rig(bed.rig).settings.devices()}
    numbers, rig, config = {path: _free_port() for path in bauds}, bed.rig.read_text(), ""
    for path, number in numbers.items():
        rig = rig.replace(f'"{path}"', f'"tcp://127.0.0.1:{number}"')
        config += f"connection: &port{number}\n  accepter: tcp(nodelay),127.0.0.1,{number}\n"
        config += (
            f"  connector: serialdev(nouucplock),{path},{bauds[path]}n81,local\n  options:\n    chardelay: false\n"
        )
    bed.rig.write_text(rig)
    record_pass(bed.rig, rig_digest(bed.rig), "bridged")
    (path := bed.folder / "ser2net.yaml").write_text(config)
    with subprocess.Popen([require_program("ser2net", "/usr/sbin/ser2net"), "-n", "-c", path]) as bridge:
        try:
            wait_until(lambda: bridge.poll() is not None or all(map(_is_listening, numbers.values())), "ser2net")
            yield bridge
        finally:
            bridge.kill()


def fly(tmp_path, scenario, options, overrides=(), duration_s=60):
    """Gives the run's summary, the settled errors and the plant's log. The option `ser2net` adds that bridge."""
    sets = [word for override in overrides for word in ("--set", override)]
    bridged, options = "ser2net" in options, [option for option in options if option != "ser2net"]
    with emulate(tmp_path, scenario, *options, *sets) as bed, through_ser2net(bed) if bridged else nullcontext():
        command = [sys.executable, "-m", "gyrostat", "bed", "run", scenario, "--rig", bed.rig, "--arm", *sets]
        command += ["--out", tmp_path / "run", "--no-report", "--json"]
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=duration_s + 2 * PATIENCE_S
        )
        assert run.returncode == 0, run.stderr + run.stdout
        plant = bed.stop()
    summary = json.loads(run.stdout)
    return summary, settled_errors_deg(load_log(summary["log"]), plant), plant
