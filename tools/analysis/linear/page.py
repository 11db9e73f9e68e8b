"""The page of Bode and Nichols plots."""

import math
from pathlib import Path

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.analysis.linear.loop import Loop, why_no_loop
from gyrostat.tools.analysis.linear.margins import LEAST_GAIN_DB, LEAST_PHASE_DEG, Margins, find_margins, single_cuts
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pages.plots import Look, Plot
from gyrostat.tools.report.pages.style import ALARM, MUTED

_LOWEST = 0.03  # of ωₙ: the plots begin here
_SHOWN_DB = 60
_PHASE_STEP, _HALVINGS = math.radians(8), 10
# Axes that are alike have the same curve, and each must show through the others.
_LOOKS = (Look(width=4), Look(width=2.5, dash="dash"), Look(width=1.5, dash="dot"))


def phase_deg(gains: Array) -> Array:
    """Continuous, and between −360° and 0° where the gain is nearest to 1."""
    phase = np.degrees(np.unwrap(np.angle(gains)))
    crossover = np.flatnonzero(np.abs(gains) >= min(1.0, np.abs(gains).max()))[-1]
    shifted: Array = phase - 360 * math.ceil(phase[crossover] / 360)
    return shifted


def _curves(loop: Loop, closed: bool) -> tuple[Array, Array]:
    """Frequencies, and each axis's gain. More are added where the phase turns quickly, as at an antiresonance."""

    def gains_at(frequencies: Array) -> Array:
        response = loop.response(frequencies)
        return single_cuts(response) if closed else np.diagonal(response, axis1=1, axis2=2)

    frequencies = loop.frequencies()
    frequencies = frequencies[frequencies >= _LOWEST * min(loop.control.bandwidth_rad_s, loop.nyquist)]
    gains = gains_at(frequencies)
    for _ in range(_HALVINGS):
        wide = np.flatnonzero(np.abs(np.angle(gains[1:] * gains[:-1].conj())).max(axis=1) > _PHASE_STEP)
        between = (frequencies[wide] + frequencies[wide + 1]) / 2
        frequencies, gains = np.insert(frequencies, wide + 1, between), np.insert(gains, wide + 1, gains_at(between), 0)
    return frequencies, gains


def _plots(loop: Loop, margins: Margins) -> tuple[Plot, Plot, Plot]:
    frequencies, gains = _curves(loop, closed=margins.stable)
    gain, phase = (Plot("Frequency (rad/s)", y, log_x=True, link="f") for y in ("Gain (dB)", "Phase (°)"))
    nichols = Plot("Phase (°)", "Gain (dB)", height=480)
    most_deg = 0.0
    for name, column, look in zip(loop.axis_names, gains.T, _LOOKS, strict=False):
        decibels, degrees = 20 * np.log10(np.maximum(np.abs(column), 1e-12)), phase_deg(column)
        most_deg = max(most_deg, degrees.max())
        gain.path(name, frequencies, decibels, **look)
        phase.path(name, frequencies, degrees, **look)
        nichols.path(name, degrees, decibels, **look)
    for plot in (gain, phase):
        plot.layout["xaxis"]["dtick"] = "D2"  # at 1, 2 and 5, or the labels run together
    gain.limit(0, color=MUTED)
    phase.limit(-180).layout["yaxis"] |= {"tick0": -180, "dtick": 45}
    for at, label in ((margins.phase_rad_s, "phase margin"), (margins.gain_rad_s, "gain margin")):
        if frequencies[0] <= at <= frequencies[-1]:
            gain.mark(at, label, leftward=True)
            phase.mark(at)
    across, up = np.array([-1, 0, 1, 0, -1]), np.array([0, 1, 0, -1, 0])
    required = f"{LEAST_GAIN_DB:g} dB and {LEAST_PHASE_DEG:g}° from −1"
    nichols.path(required, LEAST_PHASE_DEG * across - 180, LEAST_GAIN_DB * up, color=ALARM, width=1)
    nichols.points("", [-180], [0], color=ALARM)
    nichols.layout["xaxis"] |= {"range": [-360, 45 * math.ceil(most_deg / 45)], "dtick": 45}
    nichols.layout["yaxis"]["range"] = [-_SHOWN_DB, _SHOWN_DB]
    return gain, phase, nichols


def write_page(scenario: Scenario, path: Path) -> None:
    if reason := why_no_loop(scenario):
        raise InputError(f"{path}: there is no loop to plot, since {reason}; --out model.npz gives the plant alone")
    loop, control = Loop(scenario), scenario.control
    margins = find_margins(loop)
    law = f"{control.law} control · ωₙ = {control.bandwidth_rad_s:g} rad/s · ζ = {control.damping:g}"
    page = Page(scenario.name, f"The attitude loop · {law} · {scenario.rate_hz:g} Hz")
    if not margins.stable:
        page.verdict("fail", "The loop is unstable. gyrostat check gives gains that would do.")
    page.tiles({f"{name.capitalize()} margin": size for name, size in margins.in_words.items()})
    gain, phase, nichols = _plots(loop, margins)
    others = "closed" if margins.stable else "open"
    cut = "The loop is cut at the torque demand" + f" of each axis, with the others {others}" * (len(loop.axes) > 1)
    page.heading("Bode").plot("Open-loop gain and phase", gain, phase, note=f"{cut}. It ends at the Nyquist frequency.")
    note = "Frequency rises from the top of each curve. A robust loop stays outside the diamond."
    page.heading("Nichols").plot("Gain against phase", nichols, note=note)
    page.write(path)
