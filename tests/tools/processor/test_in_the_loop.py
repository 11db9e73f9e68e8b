"""A generated controller, built with the sanitizers, beside the Python loop."""

import math
from contextlib import closing

import numpy as np
import pytest

from gyrostat.flight.frames import Frames, Mode
from gyrostat.hal.ports import NS_PER_S, Order
from gyrostat.native import ffi, rotation, view
from gyrostat.tools import load_scenario
from gyrostat.tools.processor.lines import Program
from gyrostat.tools.processor.run import processor_run
from gyrostat.tools.run.simulation import simulated_run
from support import generated

SANITIZED = "-O0 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
VEHICLES = {
    # The second slew cuts into the first, and the third turns by more than half a turn.
    "wheels": [
        "air-bearing",
        "duration_s=16",
        "rate_hz=50",
        "guidance.profile=smooth",
        "guidance.slews=[{at_s=1, to_rpy_deg=[10,0,40]}, {at_s=2, to_rpy_deg=[0,0,0]},"
        " {at_s=4, by_deg=200, about=[0,0,1]}]",
        "control.observer_rad_s=0.5",
        'control.filter=[{kind="notch", frequency_hz=8}]',
    ],
    "cmgs": ["agile-pyramid", "duration_s=24", "rate_hz=50"],
}


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    """Gives a vehicle's scenario, with changes to its plant, and its controller."""
    commands = {}

    def get(kind, *changes):
        name, *own = VEHICLES[kind]
        if kind not in commands:
            commands[kind] = generated.built(load_scenario(name, own), tmp_path_factory.mktemp(kind), CFLAGS=SANITIZED)
        return load_scenario(name, [*own, *changes]), commands[kind]

    return get


def fault(kind, at_s=3, **more):
    return (
        "fault=[{"
        + ", ".join(f"{key}={value!r}" for key, value in ({"kind": kind, "at_s": at_s} | more).items())
        + "}]"
    )


@pytest.mark.parametrize(
    ("kind", "change", "status", "event"),
    [
        ("wheels", "seed=2", "pass", "armed"),
        ("cmgs", "seed=2", "pass", "armed"),
        ("cmgs", fault("sensor_silent", 0, sensor="attitude", duration_s=11), "pass", "awaiting_attitude"),
        ("wheels", fault("sensor_jump", sensor="gyro", size=50, duration_s=0.02), "pass", "sensor_jump"),
        ("wheels", fault("sensor_silent", sensor="gyro"), "fault", "halted"),
        ("cmgs", fault("sensor_nan", sensor="gyro"), "fault", "halted"),
        ("wheels", fault("disturbance", torque_nm=[0.3, 0, 0]), "fault", "safe"),
        ("cmgs", fault("disturbance", torque_nm=[0, 0, 8]), "fault", "control_lost"),
        ("wheels", "truth.wheels.tilt_deg=125", "fault", "wrong_way"),
    ],
)
def test_it_flies_and_stops_as_the_python_loop_does(vehicle, kind, change, status, event):
    python, controller = generated.both(*vehicle(kind, change))
    assert python.summary["status"] == controller.summary["status"] == status
    assert event in python.kinds and event in controller.kinds
    assert generated.apart_deg(python, controller) < 1e-6
    assert controller.summary["slews"] == [pytest.approx(row) for row in python.summary["slews"]]


def test_its_commands_are_the_python_loops_on_the_same_readings(vehicle):
    assert generated.commands_apart(*vehicle("cmgs", "duration_s=12")) < 1e-9


def test_it_takes_a_slew_and_then_levels_and_runs_down(vehicle):
    too_tilted, target = (rotation.from_rpy(np.radians(each)) for each in ([50, 0, 0], [5, 5, -10]))
    orders = [(60, Order.GO_TO, too_tilted), (80, Order.GO_TO, target), (450, Order.STOP)]
    python, controller = generated.both(*vehicle("wheels", "duration_s=40"), orders)
    assert generated.apart_deg(python, controller) < 1e-6 and controller.kinds.count("go_to") == 1
    assert rotation.angle_between(controller.attitudes[449], target) < math.radians(1)
    assert controller.summary["events"][-1]["message"] == "all that was driven is still"


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("wheels", fault("wheel_off", 1, unit=2), "wheel 2 does not follow"),
        ("cmgs", fault("gimbal_stuck", 10, unit=1), "gimbal 1 does not follow"),
        ("cmgs", fault("rotor_lost", 1, unit=3), "rotor 3 has lost its speed"),
    ],
)
def test_a_lost_unit_ends_the_mission(vehicle, kind, change, cause):
    scenario, command = vehicle(kind, change)
    with processor_run(scenario, command) as run:
        summary = run.fly(None)
    assert summary["status"] == "fault" and cause in summary["fault"]


def test_rotors_at_rest_are_spun_up_before_the_loop_closes(vehicle):
    scenario, command = vehicle("cmgs")
    run, frames = simulated_run(scenario), Frames()
    readings, speeds = run._sensors.readings, []
    with closing(Program(command)) as line:
        link = generated.link_to(line, run, frames)
        for tick in range(round(1.1 * scenario.actuators.spinup_s * scenario.rate_hz)):
            run._sensors.read(now_ns := tick * NS_PER_S // 50)
            readings.spin.speed, readings.order = frames.commands.rotor, Order.ARM
            link.step(now_ns)
            if frames.demand.mode != Mode.IDLE:
                break
            speeds.append(frames.commands.rotor[0] / scenario.actuators.rotor_speed)
    assert frames.demand.mode == Mode.POINTING and speeds[-1] > 0.97
    assert np.diff(speeds) == pytest.approx(1 / (50 * scenario.actuators.spinup_s))


@pytest.mark.parametrize("kind", VEHICLES)
def test_any_readings_give_commands_within_their_limits(vehicle, kind):
    scenario, command = vehicle(kind)
    limit = scenario.cmg.max_rate_rad_s if scenario.cmg else scenario.wheels.max_torque_nm
    run, frames, random, stops = simulated_run(scenario), Frames(), np.random.default_rng(0), set()
    readings = run._sensors.readings
    run._sensors.read(0)
    words = np.frombuffer(ffi.buffer(readings), np.int64)
    sound, numbers, stamps = (
        words.copy(),
        words.view(float),
        [readings.gyro, readings.accel, readings.mag, readings.attitude],
    )
    wild = [math.nan, math.inf, -math.inf, 1e308, -1e8, 1e3, 5e-324, 0.0, -0.0]
    with closing(Program(command)) as line:
        for _ in range(25):
            link = generated.link_to(line, run, frames)
            spoilt = random.choice(link._readings.sent[:-5], random.choice([1, 4, 30]))  # all but the order
            lasting, chance = random.choice(wild, len(spoilt)), random.choice([0.2, 1.0])
            for tick in range(40):
                now_ns, words[:] = tick * NS_PER_S // 50, sound
                for sample in stamps:
                    sample.stamp_ns = now_ns
                readings.spin.stamp_ns = readings.gimbal.stamp_ns = [now_ns] * 4
                if tick > 2 and random.random() < chance:
                    numbers[spoilt] = lasting if random.random() < 0.8 else random.normal(size=len(spoilt))
                readings.order = Order.ARM
                link.step(now_ns)
                assert (
                    np.abs(view(frames.commands.unit)).max() <= limit and np.isfinite(view(frames.commands.rotor)).all()
                )
            stops.add(frames.demand.mode)
    assert {Mode.POINTING, Mode.STOPPED} <= stops
