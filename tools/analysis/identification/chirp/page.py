"""The page with the measured Bode plot over the model's."""

import math
from pathlib import Path

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.chirp.findings import LoopFindings
from gyrostat.tools.analysis.linear.margins import single_cuts
from gyrostat.tools.analysis.linear.page import phase_deg
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import INK, MUTED


def _decibels(gains: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(gains), 1e-12))


def _plots(findings: LoopFindings, axis: int) -> list[Plot]:
    loop, margins = findings.loop, findings.margins
    shown = loop.bands.excited[:, axis] & (loop.bands.frequencies < loop.nyquist)
    frequencies = loop.bands.frequencies[shown]
    hertz, response = frequencies / math.tau, loop.fitted(frequencies)
    model, fitted = (single_cuts(each)[:, axis] for each in (findings.model.response(frequencies), response))
    ratios = loop.ratios[shown, axis]
    gain, phase = (Plot("Frequency (Hz)", y, log_x=True, link=f"f{axis}") for y in ("Gain (dB)", "Phase (°)"))
    coherence = Plot("Frequency (Hz)", "Coherence", log_x=True, link=f"f{axis}", height=170)
    gain.points("Measured", hertz, _decibels(fitted * ratios), color=0, size=5)
    phase.points("Measured", hertz, phase_deg(fitted) + np.degrees(np.angle(ratios)), color=0, size=5)
    for plot, show in ((gain, _decibels), (phase, phase_deg)):
        plot.path("Fitted", hertz, show(fitted), color=INK).path("Scenario", hertz, show(model), color=1, dash="dash")
    coherence.path("Coherence", hertz, loop.coherence[shown, axis], color=0).layout["yaxis"]["range"] = [0, 1.05]
    gain.limit(0, color=MUTED)
    phase.limit(-180).layout["yaxis"] |= {"tick0": -180, "dtick": 90}
    for at, label in ((margins.phase_rad_s, "phase margin"), (margins.gain_rad_s, "gain margin")):
        if frequencies[0] <= at <= frequencies[-1]:
            gain.mark(at / math.tau, label, leftward=True)
            phase.mark(at / math.tau)
    for plot in (gain, phase, coherence):
        plot.layout["xaxis"]["dtick"] = "D2"  # at 1, 2 and 5, or the labels run together
        plot.layout["xaxis"]["range"] = np.log10(hertz[[0, -1]] * [0.9, 1.1]).tolist()
    return [gain, phase, coherence]


def write_page(findings: LoopFindings, path: Path) -> None:
    loop, believed = findings.loop, findings.model_margins.in_words
    page = Page(loop.scenario.name, "The attitude loop, as measured by a chirp")
    tiles = {f"{name.capitalize()} margin": size for name, size in findings.margins.in_words.items()}
    page.tiles(tiles | {"In the scenario": ", ".join(believed.values())})
    for note in findings.notes:
        page.note(note, warning=True)
    note = (
        "The loop is cut at the torque demand, and the effect of friction and any dead band is taken out. "
        "Where the coherence is near 1, the points can be trusted."
    )
    for axis, name in enumerate(loop.axis_names):
        if loop.bands.excited[:, axis].sum() > 1:
            page.heading("Bode" if name == "axis" else f"About {name}")
            page.plot("Open-loop gain and phase", *_plots(findings, axis), note=note)
    page.write(path)
