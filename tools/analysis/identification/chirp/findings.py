"""The result of `gyrostat identify` for an excitation, for a script and for a reader."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.tools.analysis.identification.chirp.bed_model import BedFit, changed, changes_for
from gyrostat.tools.analysis.identification.chirp.measured_loop import MeasuredLoop
from gyrostat.tools.analysis.identification.chirp.spectra import Bands, read_record
from gyrostat.tools.analysis.identification.summary import Summary, measured
from gyrostat.tools.analysis.identification.writing import rounded
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import Margins, find_margins
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import print_table, say
from gyrostat.tools.logs.reader import Log

# By their names in the fit: the key of each one's sigma, and its line in the table.
_SHOWN = {
    "lag_s": ("lag_sigma_s", "Lag of the drives, s"),
    "delay_s": ("delay_sigma_s", "Delay round the loop, s"),
    "coulomb_friction_nm": ("coulomb_friction_sigma_nm", "Coulomb friction, N m"),
    "dead_band": ("dead_band_sigma", "Dead band"),
}
_COHERENT = 0.8
_LARGE_DIFFERENCE = 0.3  # of the fitted model's answer
_WEAK_DRIVE = 0.05
_LEAST_DELAY = 0.02  # of a tick


@dataclass(frozen=True)
class LoopFindings:
    loop: MeasuredLoop
    model: Loop  # as the scenario has it
    margins: Margins
    model_margins: Margins
    fit: BedFit
    changes: dict[str, Any]  # that make the scenario describe this bed
    notes: list[str]


def _notes(loop: MeasuredLoop, margins: Margins, drive_gain: float) -> list[str]:
    notes, bands = [], loop.bands
    for name, frequency in (("phase", margins.phase_rad_s), ("gain", margins.gain_rad_s)):
        band = int(np.abs(bands.frequencies - np.nan_to_num(frequency)).argmin())
        seen = bands.excited[band].all() and np.median(loop.coherence[band]) > _COHERENT
        if math.isfinite(frequency) and not (seen and bands.frequencies[0] <= frequency):
            notes.append(
                f"The {name} margin is at {frequency / math.tau:.3g} Hz, where the chirp's answer is faint or missing, "
                "so it rests on the fitted model. A longer run, or other values in [excitation], would measure it."
            )
    if (differences := np.abs(loop.correction - 1).max(axis=1)).max() > _LARGE_DIFFERENCE:
        notes.append(
            f"Near {bands.frequencies[differences.argmax()] / math.tau:.3g} Hz the bed differs from the fitted model "
            f"by {differences.max():.0%}, as at a mode that [flexible] lacks. The measured margins include that, but "
            "the scenario does not."
        )
    if abs(drive_gain - 1) > _WEAK_DRIVE:
        notes.append(
            f"The wheels speed up {drive_gain:.0%} as quickly as the scenario has it: a torque constant or their "
            "inertia is off. The scenario below takes the torque as right, and scales the inertias."
        )
    return notes


def identify_loop(log: Log, scenario: Scenario, known: dict[str, Any]) -> LoopFindings:
    """`known` has the changes to the scenario that the slow motion showed, such as an offset or a wire's torsion."""
    record, believed = read_record(log), changed(scenario, {"truth": {}, "fault": ()})
    bands = Bands(record.chirp, record.tick_s, str(log.path))
    fit = BedFit(changed(believed, known), record, bands)
    stored = record.momentum.mean(axis=0)
    loop, model = MeasuredLoop(believed, fit, bands, stored), Loop(believed, stored=stored)
    margins = find_margins(loop)
    drive_gain = (
        scenario.wheels.inertia / fit.values["wheel_inertia"]
        if scenario.wheels and "wheel_inertia" in fit.values
        else 1.0
    )
    changes = {key: (np.array(value) / drive_gain).tolist() for key, value in known.items()} | changes_for(
        believed, fit.values
    )
    if scenario.sensors.gyro is None and fit.values["delay_s"] < _LEAST_DELAY * record.tick_s:
        del changes["sensors.gyro.delay_s"]  # the key would give ideal sensors a noisy gyro
    changes = {key: rounded(value) for key, value in changes.items()}
    return LoopFindings(loop, model, margins, find_margins(model), fit, changes, _notes(loop, margins, drive_gain))


def summarise_loop(findings: LoopFindings) -> Summary:
    summary: Summary = {**findings.margins.fields, "model_margins": findings.model_margins.fields}
    for name, (sigma, _) in _SHOWN.items():
        summary |= {name: findings.fit.values.get(name), sigma: findings.fit.sigmas.get(name)}
    return summary


def print_loop(findings: LoopFindings) -> None:
    values, sigmas, model = findings.fit.values, findings.fit.sigmas, findings.model
    wheels = model.scenario.wheels
    believed = {
        "lag_s": wheels.lag_s if wheels else model.scenario.actuators.lag,
        "delay_s": model.scenario.sensors.full_gyro.delay_s,
    }
    believed |= {"coulomb_friction_nm": wheels.coulomb_friction, "dead_band": wheels.dead_band} if wheels else {}
    words = findings.model_margins.in_words
    rows = [
        [f"{name.capitalize()} margin", words.get(name, ""), f" {size}"]
        for name, size in findings.margins.in_words.items()
    ]
    rows += [
        [label, f"{believed[name]:.3g}", measured(values[name], sigmas[name])]
        for name, (_, label) in _SHOWN.items()
        if name in values
    ]
    print_table(["The loop", "scenario", " measured"], rows)
    say()
