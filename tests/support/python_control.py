"""Margins by python-control, from the exported matrices and the law as the manual gives it."""

import warnings

import control
import numpy as np


def sampled_filter(keys, tick_s):
    corner, gain = 2 * np.pi * keys.frequency_hz, 10 ** (-(keys.depth_db or 20) / 20)
    above = [1, 2 * gain * keys.damping * corner, corner**2] if keys.kind == "notch" else [corner**2]
    shape = control.tf(above, [1, 2 * keys.damping * corner, corner**2])
    return control.c2d(shape, tick_s, "tustin", prewarp_frequency=corner)


def _open_loops(model, scenario, late):
    states, units, tick_s, law = model["states"], scenario.units, 1 / scenario.rate_hz, scenario.control
    a, b, c, d = (np.array(model[key]) for key in "ABCD")
    actuators, axes = scenario.actuators, scenario.actuators.controlled_axes
    if scenario.cmg:
        momentum_rates = actuators.unit_momenta[:, None] * np.cross(
            actuators.axes, actuators.spin_axes_at(actuators.angles)
        )
    else:
        momentum_rates = actuators.spin_axes * np.isin(np.arange(units), actuators.working())[:, None]
    commands = -np.linalg.pinv(axes @ momentum_rates.T)
    plant = control.c2d(control.ss(a, b[:, :units] @ commands, c, d[:, :units] @ commands), tick_s)
    frequencies = np.geomspace(law.bandwidth_rad_s / 40, np.pi / tick_s, 3000)
    z = np.exp(1j * frequencies * tick_s)
    response = plant(z)
    if scenario.wheels and scenario.wheels.command == "speed":  # the set-point is the sum of the torques so far
        response = response * tick_s / scenario.wheels.inertia * z / (z - 1)
    inertias = np.diag(axes @ (scenario.vehicle.inertia + actuators.added_inertia) @ axes.T)
    for axis, inertia in enumerate(inertias):
        angle, rate = response[axis, axis], response[len(axes) + axis, axis]
        assert states[axis].startswith("angle") and states[len(axes) + axis].startswith("w_")
        stiffness = law.bandwidth_rad_s**2 * (1 + law.integral_rad_s * tick_s * z / (z - 1))
        gain = inertia * (stiffness * (angle + late * tick_s * rate) + 2 * law.damping * law.bandwidth_rad_s * rate)
        filters = np.prod([sampled_filter(each, tick_s)(z) for each in law.filter], axis=0)
        share = 1 - np.exp(-law.observer_rad_s * tick_s)
        lagged = share / (z - 1 + share)  # the observer's path from the last tick's torque
        turning = inertia - (axes @ actuators.free_inertia @ axes.T)[axis, axis]
        gain = filters * (gain + lagged * turning * (z - 1) / tick_s * rate) / (1 - filters * lagged)
        wire = scenario.air_bearing.torsion_nm_rad if scenario.air_bearing else 0.0
        yield control.frd((gain - wire * angle) / z**late, frequencies, smooth=True)


def margins_by_python_control(model, scenario, late=0):
    """In dB, degrees and seconds, for the worst axis. The axes must be uncoupled; the gyro is `late` ticks late."""
    gains, phases, delays = [], [], []
    with warnings.catch_warnings(action="ignore"):
        for loop in _open_loops(model, scenario, late):
            gain, phase, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
            at_nyquist = loop.frdata[0, 0, -1].real
            gains += [each for each in (*gain, -1 / at_nyquist) if each > 1]
            phases += list(np.abs(phase))
            delays += list(np.radians(phase % 360) / crossovers)
    return 20 * np.log10(min(gains)), min(phases), min(delays)
