"""Builds generated controllers, and flies them beside the Python loop."""

import math
import shlex
import subprocess
from contextlib import closing
from types import SimpleNamespace

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Order
from gyrostat.native import view
from gyrostat.tools.processor.generate import write_controller
from gyrostat.tools.processor.kernels import frame_sizes
from gyrostat.tools.processor.lines import Program
from gyrostat.tools.processor.link import Link
from gyrostat.tools.processor.run import processor_run
from gyrostat.tools.processor.scope import check_scope, fingerprint
from gyrostat.tools.run.simulation import simulated_run
from support import features, require_program, vehicles

BOARDS = {"m4": "mps2-an386", "m7": "mps2-an500"}
AGREEMENT_DEG = 0.001


def make(folder, target="controller", **variables):
    """With warnings as errors. Unoptimised unless told otherwise, since that compiles several times as fast."""
    require_program("arm-none-eabi-gcc" if target.endswith(".elf") else variables.get("CC", "cc"))
    variables = {"CFLAGS": "-O0", "ARM_CFLAGS": "-Os"} | variables
    settings = [f"{name}={value}{' -Werror' * name.endswith('CFLAGS')}" for name, value in variables.items()]
    done = subprocess.run(
        [require_program("make"), "-B", "-C", folder, target, *settings], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder / target


def built(scenario, folder, **variables):
    """The command that starts the scenario's controller."""
    write_controller(scenario, folder)
    return shlex.quote(str(make(folder, **variables)))


def qemu(program, core="m4", link=("-serial", "none", "-semihosting"), shift=0):
    machine = ["-M", BOARDS[core], "-display", "none", "-monitor", "none", "-icount", f"shift={shift}"]
    return [require_program("qemu-system-arm"), *machine, *link, "-kernel", str(program)]


def flown(run, orders=()):
    """Each order is a tick, an `Order`, and perhaps an attitude."""
    attitudes, commands, readings = [], [], run._sensors.readings
    due = {tick: order for tick, *order in orders}

    def after_tick(now_ns):
        attitudes.append(list(run.truth.q))
        commands.append(list(run.flight.frames.commands.unit))
        readings.order, *attitude = due.get(len(attitudes), [0])
        view(readings.order_attitude)[:] = attitude[0] if attitude else 0.0

    run.scheduler.add(after_tick)
    summary = run.fly(None)
    kinds = [event["kind"] for event in summary["events"]]
    return SimpleNamespace(summary=summary, kinds=kinds, attitudes=np.array(attitudes), commands=np.array(commands))


def both(scenario, command, orders=()):
    """The Python loop's flight, and the controller's."""
    with processor_run(scenario, command) as run:
        return flown(simulated_run(scenario), orders), flown(run, orders)


def apart_deg(one, other):
    """The largest angle between the true attitudes of two flights, for as long as both lasted."""
    ticks = min(len(one.attitudes), len(other.attitudes))
    return math.degrees(2 * np.linalg.norm(one.attitudes[:ticks] - other.attitudes[:ticks], axis=1).max())


def commands_apart(scenario, command):
    """How far the controller's commands are from the Python loop's on the same readings, as a share of the largest."""
    run, frames, apart = simulated_run(scenario), Frames(), []
    with closing(Program(command)) as line:
        link = link_to(line, run, frames)

        def after_tick(now_ns):
            if run.flight.fault is None:
                run._sensors.readings.order = Order.NONE if apart else Order.ARM
                link.step(now_ns)
                apart.append(np.abs(view(frames.commands.unit) - view(run.flight.frames.commands.unit)).max())

        run.scheduler.add(after_tick)
        largest = np.abs(flown(run).commands).max()
    return max(apart) / largest


def link_to(line, run, frames):
    """Started, and on that run's readings."""
    link = Link(line, frame_sizes(run.scenario.units, run.site), run._sensors.readings, frames)
    link.start(fingerprint(run.scenario))
    return link


def fleet(first_seed=0):
    """Those of the random vehicles with mixed features that a controller can fly, each with its seed."""
    for seed in range(first_seed, 10**6):
        try:
            scenario = vehicles.scenario_of(features.mixed(seed)[0])
            check_scope(scenario)
            simulated_run(scenario)
        except InputError:
            continue
        yield seed, scenario
