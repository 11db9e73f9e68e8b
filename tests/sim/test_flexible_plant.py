from dataclasses import replace

import numpy as np
import pytest

from gyrostat.flight.shaping import shape_slew
from gyrostat.flight.shaping.modes import ModeSet
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.native import fill, lib, rotation, view
from gyrostat.sim.actuators.cmgs import Cmgs
from gyrostat.sim.actuators.wheels import Wheels
from gyrostat.sim.plant import Body, Modes, Plant
from support.flexible import DURATION, INERTIA, PIEZO, STAND_IN, STRUCTURE

J = np.array([[3, 0.2, -0.1], [0.2, 2.5, 0.3], [-0.1, 0.3, 2]])
MODES = Modes(
    frequencies=np.array([4.0, 11.0, 35.0]),
    damping=np.zeros(3),
    couplings=np.array([[0.2, -0.3, 0.8], [0.7, 0.2, 0.1], [-0.1, 0.4, 0.2]]),
    piezo=np.array([[0.01], [0.02], [0.0]]),
    tip=np.array([1.0, -2.0, 3.0]),
)
WHEELS = Wheels(np.eye(3), 0.01, np.array([50.0, -80.0, 20.0]))
CMGS = Cmgs(np.eye(3), np.roll(np.eye(3), 1, axis=0), np.full(3, 0.002), 400.0, np.array([0.3, -1.0, 2.0]), lag=0.02)


def ringing(actuators, modes=MODES):
    plant = Plant(Body(J, rate=np.array([0.3, -0.2, 0.4])), [actuators], new_readings(), modes=modes)
    fill(plant.truth.mode, [0.1, -0.03, 0.004])
    lib.gs_plant_start(plant.core)
    return plant


def momentum(truth):
    in_body = J @ view(truth.w) + view(truth.momentum) + view(truth.mode_rate)[:3] @ MODES.couplings
    return rotation.rotate(view(truth.q), in_body)


def energy(truth, actuators):
    """With rotors at a set speed on held gimbals, this is what a gyrostat keeps."""
    w, place, rate, spin = view(truth.w), view(truth.mode)[:3], view(truth.mode_rate)[:3], view(truth.spin)[:3]
    wheels = 0.01 * spin @ (spin / 2 + w) - 0.01 * WHEELS.speeds @ WHEELS.speeds / 2 if actuators is WHEELS else 0
    return (
        (w @ J @ w + rate @ rate + np.sum((MODES.frequencies * place) ** 2)) / 2 + rate @ MODES.couplings @ w + wheels
    )


@pytest.mark.parametrize("actuators", [WHEELS, CMGS], ids=["wheels", "cmgs"])
def test_a_tumbling_ringing_vehicle_keeps_its_energy_and_momentum(actuators):
    plant = ringing(actuators)
    before = energy(plant.truth, actuators), momentum(plant.truth)
    for tick in range(2001):
        plant.advance(tick * 10_000_000)
    assert energy(plant.truth, actuators) == pytest.approx(before[0], rel=1e-4)
    assert momentum(plant.truth) == pytest.approx(before[1], abs=1e-7)
    assert plant.truth.vibration_energy > 0.05


@pytest.mark.parametrize("actuators", [WHEELS, CMGS], ids=["wheels", "cmgs"])
def test_actuators_piezos_and_damping_move_no_momentum_out(actuators):
    plant, commands = ringing(actuators, replace(MODES, damping=np.full(3, 0.05))), new_commands()
    before = momentum(plant.truth)
    commands.enabled = 1
    fill(commands.rotor, [400.0] * 3)
    for tick in range(500):
        fill(commands.unit, 0.3 * np.sin(tick * np.array([0.03, 0.07, 0.11])))
        commands.piezo[0] = 50 * np.sin(0.04 * tick)
        plant.write(commands, tick * 10_000_000)
        plant.advance((tick + 1) * 10_000_000)
    assert momentum(plant.truth) == pytest.approx(before, abs=1e-7)


@pytest.mark.parametrize(("enabled", "felt"), [(1, 40.0), (0, 0.0)])
def test_a_piezo_saturates_and_is_off_with_the_drives(enabled, felt):
    plant, commands = ringing(WHEELS, replace(MODES, damping=np.full(3, 0.9), max_voltage=40.0)), new_commands()
    plant.held, commands.enabled, commands.piezo[0] = True, enabled, 1000.0
    plant.write(commands, 0)
    plant.advance(8_000_000_000)
    static = MODES.tip @ (felt * MODES.piezo[:, 0] / MODES.frequencies**2)
    assert plant.truth.tip_deflection == pytest.approx(static, abs=1e-9)


def test_the_plant_follows_the_closed_form_response_of_the_free_hub_modes():
    clamped: ModeSet = STRUCTURE.clamped.lowest(6)
    modes = Modes(clamped.frequencies, np.zeros(6), clamped.hub, clamped.piezo, clamped.tip)
    plant = Plant(Body(INERTIA * np.eye(3)), [Wheels(np.eye(3), 1e-6, np.zeros(3))], new_readings(), modes=modes)
    slew, commands = shape_slew(*STAND_IN, DURATION, piezo=PIEZO, max_voltage=100), new_commands()
    times = np.arange(1, 1611) * 0.002
    commands.enabled, path = 1, []
    for t, torque, volts in zip(times, slew.torque(times - 0.001), slew.voltage(times - 0.001), strict=True):
        commands.unit[2], commands.piezo[0] = -torque, volts[0]
        plant.write(commands, 0)
        plant.advance(round(t * 1e9))
        path.append((2 * np.arcsin(plant.truth.q[3]), plant.truth.tip_deflection, plant.truth.vibration_energy))
    angle, tip, vibration = np.transpose(path)
    assert angle == pytest.approx(slew.hub_angle(times), abs=1e-5)
    assert tip == pytest.approx(slew.modal_coordinates(times) @ STRUCTURE.free.tip[:6], abs=5e-5)
    assert vibration == pytest.approx(slew.vibration_energy(times), abs=1e-5)
