"""What a user's table, or any motion of a one-axis table, says of the vehicle, and what it leaves open."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import GRAVITY
from gyrostat.native import Array, rotation
from gyrostat.tools.analysis.identification import findings as limits
from gyrostat.tools.analysis.identification.drifting import Solution
from gyrostat.tools.analysis.identification.findings import AXES, Findings, is_possible
from gyrostat.tools.analysis.identification.fit import (
    ENTRIES,
    INERTIA,
    LAG,
    TILT_ERROR,
    WEIGHT_MOMENT,
    TooLittleMotion,
    symmetric,
)
from gyrostat.tools.analysis.identification.free_body import fit_free_body
from gyrostat.tools.analysis.identification.motion import read_motion
from gyrostat.tools.analysis.identification.one_axis import DRAG, MOMENT, TORSION, fit_one_axis
from gyrostat.tools.analysis.identification.samples import Samples, averaged
from gyrostat.tools.analysis.identification.signs import Reversal, find_reversal
from gyrostat.tools.analysis.identification.telemetry import Telemetry
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.reader import Log

MAX_NOISE_SHARE = 0.1  # half of it counts in sigma, since the noise is only roughly known
LEANING = np.radians(2)  # an axis further from the vertical than this lets an offset swing the table
# Drag and torsion are determined if their sigma is under half of their value, or too small to matter: it would take
# longer than this to stop the table, or to swing it through a radian of phase.
UNIMPORTANT_S = 30.0
POOR_FIT = 0.15

ONE_AXIS_NAMES = ("inertia", "drag", "torsion")


@dataclass(frozen=True)
class OneAxisFindings:
    """Inertia about the axis, drag and torsion. One that the motion does not determine is NaN, and so is its sigma."""

    values: Array
    sigmas: Array
    used_s: float
    misfit: float
    notes: list[str]

    @property
    def undetermined(self) -> list[str]:
        return [name for name, value in zip(ONE_AXIS_NAMES, self.values, strict=True) if np.isnan(value)]


def nothing_found(scenario: Scenario) -> Findings | OneAxisFindings:
    unknown, notes = np.full((3, 3), np.nan), ["The actuators' momentum showed nothing, so all comes from the chirp."]
    if scenario.hinge is not None:
        return OneAxisFindings(unknown[0], unknown[0], 0.0, 0.0, notes)
    offset = unknown[0] if scenario.air_bearing else None
    return Findings(unknown, unknown, offset, offset, 0.0, 0.0, notes)


def _inertia(solution: Solution, count: int) -> tuple[Array, Array]:
    """The first `count` unknowns, which are the inertia's, and their sigmas; NaN where they are not determined."""
    values, share = solution.values[:count].copy(), solution.noise_share[:count]
    size = float(np.abs(values[:3][share[:3] <= MAX_NOISE_SHARE]).sum()) / min(count, 3)
    sigmas = np.hypot(np.sqrt(np.diag(solution.covariance))[:count], share * values / 2)
    hidden = (share > MAX_NOISE_SHARE) | ~(sigmas <= limits.MAX_INERTIA_SIGMA * size)
    for index, (row, column) in enumerate(ENTRIES[:count]):  # a product takes its scale from a moment
        hidden[index] |= hidden[row] and hidden[column]
    values[hidden] = sigmas[hidden] = np.nan
    return values, sigmas


def _is_sound(solution: Solution, count: int) -> bool:
    values, _ = _inertia(solution, count)
    matrix = symmetric(values) if count > 1 else values[None]
    shown = np.isfinite(np.diag(matrix))
    return bool(shown.any() and np.linalg.eigvalsh(np.nan_to_num(matrix[np.ix_(shown, shown)])).min() > 0)


def _notes(samples: Samples, solution: Solution) -> list[str]:
    notes = []
    if (gaps := ~samples.unbroken).any():
        notes.append(f"Left out {gaps.sum()} gap(s), of {samples.dt[gaps].sum():.3g} s in all.")
    if (wild := samples.unbroken & ~solution.kept).any():
        notes.append(
            f"Left out {samples.dt[wild].sum():.3g} s that do not fit the rest, as in a push, a free tumble or a "
            "bad row."
        )
    if solution.misfit > POOR_FIT:
        notes.append(
            f"The fit leaves {solution.misfit:.0%} of the actuators' momentum unexplained: the motion is small, the "
            "rows' times are rough, or an outside torque or a wrong actuator axis is at work."
        )
    return notes


_NEGATIVE = "The fit gives a negative inertia: check the signs and axes of the gyro and the actuators."


def _one_axis_findings(samples: Samples, solution: Solution) -> OneAxisFindings:
    values, sigmas = solution.values[:3].copy(), np.sqrt(np.diag(solution.covariance))[:3]
    [values[MOMENT]], [sigmas[MOMENT]] = _inertia(solution, 1)
    notes = _notes(samples, solution) + [_NEGATIVE] * bool(values[MOMENT] <= 0)
    for index, power in ((DRAG, 1), (TORSION, 2)):
        if not sigmas[index] <= max(abs(values[index]) / 2, abs(solution.values[MOMENT]) / UNIMPORTANT_S**power):
            values[index] = np.nan
    if not values[MOMENT] > 0:
        values[:] = np.nan
    elif not sigmas[TORSION]:
        notes.append(
            f"This motion cannot tell torsion from inertia, so the scenario's {values[TORSION]:g} N m/rad is taken "
            "as known."
        )
        values[TORSION] = np.nan
    sigmas[np.isnan(values)] = np.nan
    return OneAxisFindings(values, sigmas, float(samples.dt[solution.kept].sum()), solution.misfit, notes)


def _free_body_findings(samples: Samples, solution: Solution, scenario: Scenario) -> Findings:
    values, sigmas = _inertia(solution, INERTIA.stop)
    swings = samples.swings_freely(scenario.vehicle.inertia)
    all_sigmas = np.sqrt(np.diag(solution.covariance))
    notes = _notes(samples, replace(solution, misfit=0.0) if swings else solution)
    if swings:
        values[:] = sigmas[:] = np.nan
        notes.append(limits.INERTIA_TRUSTED)
    elif np.any(values[:3] <= 0):
        values[:] = sigmas[:] = np.nan
        notes.append(_NEGATIVE)
    elif np.isfinite(values).all() and not is_possible(symmetric(values)):
        notes.append("No rigid body has quite this inertia: check the axes of the gyro and the actuators.")
    if abs(lag := solution.values[LAG]) > max(limits.NOTABLE_LAG_S, 0.05 * samples.period, 3 * all_sigmas[LAG]):
        notes.append(f"The rates run {abs(lag):.2g} s {'ahead of' if lag > 0 else 'behind'} the actuators' readings.")
    offset = offset_sigma = None
    if (bearing := scenario.air_bearing) is not None:
        offset, offset_sigma = np.full((2, 3), np.nan)
        if samples.up is None:
            notes.append(
                "With no accelerometer columns, up is not known, so neither is the offset. Its torque is taken as "
                "steady, which holds only while the bed is near level or well balanced."
            )
        elif swings or np.isfinite(values[:3]).any():
            offset, offset_sigma = (
                each[WEIGHT_MOMENT] / (bearing.mass_kg * GRAVITY) for each in (solution.values, all_sigmas)
            )
            length = float(np.linalg.norm(offset[offset_sigma < np.abs(offset)]))
            offset_sigma = np.hypot(offset_sigma, TILT_ERROR * length)
            hidden = offset_sigma > max(limits.MAX_OFFSET_SIGMA_M, limits.MAX_OFFSET_SIGMA * length)
            offset[hidden] = offset_sigma[hidden] = np.nan
    used_s = float(samples.dt[solution.kept].sum())
    return Findings(symmetric(values), symmetric(sigmas), offset, offset_sigma, used_s, solution.misfit, notes)


def _leans(up: Array, hinge: Array) -> bool:
    return bool(np.median(np.abs(up @ hinge)) < np.cos(LEANING))


def _fit_table(samples: Samples, scenario: Scenario, hinge: Array, up: Array) -> Solution:
    """At a single frequency, torsion and inertia act alike. Then the scenario's torsion is taken as known."""
    fit = partial(fit_one_axis, samples, float(hinge @ scenario.vehicle.inertia @ hinge), _leans(up, hinge))
    if np.isnan(_inertia(solution := fit(), 1)[0][MOMENT]) and scenario.air_bearing:
        solution = fit(torsion=scenario.air_bearing.torsion_nm_rad)
    return solution


def _fit(scenario: Scenario, telemetry: Telemetry) -> Solution:
    samples, inertia, hinge = telemetry.samples(scenario), scenario.vehicle.inertia, scenario.hinge
    if hinge is None:
        return fit_free_body(samples, inertia)
    return _fit_table(samples, scenario, hinge, rotation.unrotate(scenario.vehicle.attitude, (0, 0, 1)))


def _describe(reversal: Reversal, telemetry: Telemetry, scenario: Scenario) -> tuple[list[str], str]:
    kind = scenario.actuators.driven_noun
    axes = [f"gyro_{AXES[axis]}" if telemetry.rate.shape[1] > 1 else "gyro" for axis in reversal.axes]
    names = [f"{kind}_{unit + 1}" for unit in reversal.units] + axes
    other = "the gyro's" if reversal.units else f"the {kind}s'"
    return names, (
        f"The sign convention is reversed: the table fits only with the sign of {', '.join(names)} changed, and these "
        f"results take it so. With little stored momentum, a reversal of {other} looks the same. "
        "Check it before you fly."
    )


def identify_table(telemetry: Telemetry, scenario: Scenario) -> tuple[Findings | OneAxisFindings, list[str]]:
    """Also gives the names of the signals whose signs had to be reversed."""
    fit, notes, reversed_names = partial(_fit, scenario), list(telemetry.notes), list[str]()
    try:
        solution = fit(telemetry)
        is_sound = partial(_is_sound, count=INERTIA.stop if scenario.hinge is None else 1)
        swings = scenario.hinge is None and telemetry.samples(scenario).swings_freely(scenario.vehicle.inertia)
        if not swings and (reversal := find_reversal(telemetry, solution, fit, is_sound)):
            reversed_names, note = _describe(reversal, telemetry, scenario)
            notes.append(note)
            solution = fit(telemetry := reversal.applied(telemetry))
        samples = telemetry.samples(scenario)
    except TooLittleMotion as needed:
        raise InputError(f"{telemetry.name}: has too little motion to fit: it needs {needed}") from None
    found: Findings | OneAxisFindings
    if scenario.hinge is None:
        found = _free_body_findings(samples, solution, scenario)
    else:
        found = _one_axis_findings(samples, solution)
    return replace(found, notes=notes + found.notes), reversed_names


def identify_one_axis(log: Log, scenario: Scenario, hinge: Array) -> OneAxisFindings:
    motion = read_motion(log, scenario)
    rows = np.flatnonzero(motion.usable)
    try:
        if not rows.size:
            raise TooLittleMotion("some rows")
        t, values = averaged(
            rows.astype(float) * motion.dt, np.column_stack([motion.rate[rows] @ hinge, motion.momentum[rows] @ hinge])
        )
        samples = Samples(t, values[:, :1], values[:, 1:])
    except TooLittleMotion as needed:
        raise InputError(f"{log.path}: has too little motion to fit: it needs {needed} while armed") from None
    return _one_axis_findings(samples, _fit_table(samples, scenario, hinge, motion.up[rows]))
