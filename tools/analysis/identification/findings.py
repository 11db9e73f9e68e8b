"""What a log says of the vehicle, and what it leaves open."""

import textwrap
from dataclasses import dataclass

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import GRAVITY
from gyrostat.native import Array
from gyrostat.tools.analysis.identification import fit as unknowns
from gyrostat.tools.analysis.identification.fit import ENTRIES, Fit, TooLittleMotion, fit_motion, symmetric
from gyrostat.tools.analysis.identification.motion import Mask, Motion, read_motion
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.reader import Log

AXES = "xyz"
MAX_INERTIA_SIGMA = 0.05  # of the mean principal moment
MAX_OFFSET_SIGMA_M = 5e-6  # or MAX_OFFSET_SIGMA of the offset's length, if that is more
MAX_OFFSET_SIGMA = 0.1
POOR_FIT = 0.05
NOTABLE_LAG_S = 0.005
LEAST_BODY_TO_ROTORS = 2.0  # no vehicle has so little inertia beside that of its own wheels or rotors
INERTIA_TRUSTED = (
    "Where the inertia is not determined, the scenario's is taken as known. "
    "An offset found from a free swing is off by the same share as that inertia."
)


@dataclass(frozen=True)
class Findings:
    """A quantity that the motion does not determine is NaN, and so is its sigma."""

    inertia: Array
    inertia_sigma: Array
    offset: Array | None  # None without an air bearing
    offset_sigma: Array | None
    used_s: float
    misfit: float
    notes: list[str]

    @property
    def principal_moments(self) -> Array:
        """From the least to the greatest; NaN unless the whole matrix is determined."""
        whole = np.isfinite(self.inertia).all()
        return np.asarray(np.linalg.eigvalsh(self.inertia), float) if whole else np.full(3, np.nan)

    @property
    def undetermined(self) -> list[str]:
        inertia = [f"inertia_{AXES[i]}{AXES[j]}" for i, j in ENTRIES if np.isnan(self.inertia[i, j])]
        offset = [] if self.offset is None else np.flatnonzero(np.isnan(self.offset)).tolist()
        return inertia + [f"cm_offset_{AXES[axis]}" for axis in offset]


def is_possible(inertia: Array) -> bool:
    least, middle, most = np.linalg.eigvalsh(inertia)
    return bool(least > 0 and most <= least + middle)


def _shown_inertia(fit: Fit, scenario: Scenario) -> Mask:
    values = fit.values[unknowns.INERTIA]
    shown: Mask = fit.shown[unknowns.INERTIA] & (fit.sigmas[unknowns.INERTIA] <= MAX_INERTIA_SIGMA * fit.size)
    # Wheels that turn freely fit a balanced body made of those wheels alone, whatever the real one does.
    shown[:3] &= np.abs(values[:3]) > LEAST_BODY_TO_ROTORS * scenario.actuators.rotor_inertias.sum()
    for index, (row, column) in enumerate(ENTRIES):  # a product takes its scale from a moment
        shown[index] &= shown[row] or shown[column]
    return shown


def _offset(fit: Fit, mass_kg: float) -> tuple[Array, Array]:
    moment = unknowns.WEIGHT_MOMENT
    offset, sigma = (each[moment] / (mass_kg * GRAVITY) for each in (fit.values, fit.sigmas))
    length = float(np.linalg.norm(offset[fit.shown[moment]]))
    shown = fit.shown[moment] & (sigma <= max(MAX_OFFSET_SIGMA_M, MAX_OFFSET_SIGMA * length))
    return np.where(shown, offset, np.nan), np.where(shown, sigma, np.nan)


def identify(log: Log, scenario: Scenario) -> Findings:
    motion = read_motion(log, scenario)
    try:
        findings = findings_of(motion, scenario)
    except TooLittleMotion as needed:
        raise InputError(
            f"{log.path}: has too little motion to fit: it needs {needed} while armed, "
            "clear of the tilt stop and with every sensor reporting; fly air-bearing-identify"
        ) from None
    # A bed that was held would seem balanced.
    if not motion.armed and (findings.offset is None or np.isnan(findings.offset).any()):
        raise InputError(f"{log.path}: holds neither an armed run nor a free swing, so there is no motion to fit")
    return findings


def findings_of(motion: Motion, scenario: Scenario) -> Findings:
    """Of `scenario`, it trusts the actuators' geometry and momentum, the floating mass and the tilt limit.

    For the offset, it also trusts what the motion does not show of the inertia, as in a free swing.
    """
    bearing, believed = scenario.air_bearing, scenario.vehicle.inertia
    fit = fit_motion(motion, believed, bearing is not None)
    shown = _shown_inertia(fit, scenario)
    values, sigmas = (np.where(shown, each[unknowns.INERTIA], np.nan) for each in (fit.values, fit.sigmas))
    if bearing and not shown.all():
        fit = fit_motion(motion, believed, True, known_entries=~shown)
    offset, offset_sigma = _offset(fit, bearing.mass_kg) if bearing else (None, None)
    notes = _notes(scenario, motion, fit) + [INERTIA_TRUSTED] * bool(bearing and not shown.all())
    if np.any(values[:3] <= 0):
        for found in (values, sigmas, offset, offset_sigma):
            if found is not None:
                found[:] = np.nan
        notes.append("The fit gives a negative inertia: check the signs and axes of the gyro and the actuators.")
    elif shown.all() and not is_possible(symmetric(values)):
        notes.append("No rigid body has quite this inertia: check the axes of the gyro and the actuators.")
    return Findings(symmetric(values), symmetric(sigmas), offset, offset_sigma, fit.used_s, fit.misfit, notes)


def _notes(scenario: Scenario, motion: Motion, fit: Fit) -> list[str]:
    notes = []
    if motion.at_stop.any():
        notes.append(f"Left out {motion.at_stop.sum() * motion.dt:.1f} s at the tilt stop.")
    if (silent_s := np.sum(~motion.usable & ~motion.at_stop) * motion.dt) > 0.5:
        notes.append(f"Left out {silent_s:.1f} s in which a sensor was silent.")
    if fit.outliers_s:
        notes.append(f"Left out {fit.outliers_s:.1f} s that do not fit the rest, as after a touch or a bump.")
    if abs(lag := fit.values[unknowns.LAG]) > max(NOTABLE_LAG_S, 3 * fit.sigmas[unknowns.LAG]):
        order = "ahead of" if lag > 0 else "behind"
        notes.append(f"The gyro runs {abs(lag) * 1e3:.0f} ms {order} the actuators' feedback; the fit allows for it.")
    if fit.misfit > POOR_FIT:
        notes.append(
            f"The fit leaves {fit.misfit:.0%} of the actuators' momentum unexplained: "
            "the motion is small, or a cable, a draught or a wrong actuator axis is at work."
        )
    if scenario.flexible is not None:
        notes.append("The fit ignores flexing, so quick slews make the inertia seem larger, beyond the ±.")
    return notes


def _numbers(row: Array) -> str:
    return f"[{', '.join(f'{value:.5g}' for value in row)}]"


def inertia_lines(inertia: Array) -> str:
    matrix = "inertia_kgm2 = [\n" + "".join(f"  {_numbers(row)},\n" for row in inertia) + "]"
    if is_possible(inertia):
        return matrix
    return textwrap.indent(f"No rigid body has this inertia, so a scenario would refuse it.\n{matrix}", "# ")


def scenario_lines(findings: Findings, scenario: Scenario) -> str:
    """TOML to paste. What is not determined keeps the scenario's value."""
    inertia = np.where(np.isnan(findings.inertia), scenario.vehicle.inertia, findings.inertia)
    lines = ["[vehicle]", inertia_lines(inertia)]
    if findings.offset is not None and scenario.air_bearing is not None:
        offset = np.where(np.isnan(findings.offset), scenario.air_bearing.cm_offset_m, findings.offset)
        lines += ["", "[air_bearing]", f"cm_offset_m = {_numbers(offset)}"]
    if findings.undetermined:
        lines.insert(0, f"# Not determined, and left as they were: {', '.join(findings.undetermined)}")
    return "\n".join(lines) + "\n"
