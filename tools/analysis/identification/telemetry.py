"""A user's own table of body rates, and of wheel speeds or gimbal angles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate
from gyrostat.tools.analysis.identification.motion import MAX_READING, Mask
from gyrostat.tools.analysis.identification.samples import MIN_ROWS, Samples, averaged, noise_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.tables.quantities import ACCEL, GYRO, TIME, Quantity
from gyrostat.tools.config.tables.sources import Sources
from gyrostat.tools.config.tables.units import ANGLE_UNITS, SPEED_UNITS

MAX_ROWS = 200_000  # after averaging
UNIT_DOUBT = 4.0  # with no unit stated, the scenario's inertia must be right within this factor
OVERSPEED = 2.0  # a wheel that reads this many times its limit is in another unit, or is a wild sample
SPIKE_RATIO = 10.0  # a lone jump in the rate is wild if the actuators' momentum moved this many times too little

_NEAR_STEPS = 0.1  # two files' rows are at one time if they are within this share of a step
_BRIDGED_STEPS = 1.6  # and otherwise the actuators are interpolated, over no more than this

WHEELS = Quantity(
    "wheels",
    "wheel speed",
    (),
    SPEED_UNITS,
    r"\b(wheels?|rw[as]?|rws? ?speeds?|wheelspeeds?|flywheel|rpm|tacho?\w*)\b|^(motor )?speeds?$",
    r"\b(momentum|h|accel\w*|angle|power|voltage)\b",
    ("rpm", "krpm"),
)
GIMBALS = Quantity(
    "gimbals", "gimbal angle", (), ANGLE_UNITS, r"\b(gimbals?|cmgs?|δ)\b|^delta$", r"\b(rates?|speeds?|vel\w*|dot)\b"
)


@dataclass(frozen=True)
class Layout:
    time: Quantity = TIME
    gyro: Quantity = GYRO
    actuators: Quantity = WHEELS
    accel: Quantity = ACCEL
    rate_hz: float | None = None


@dataclass(frozen=True)
class Telemetry:
    name: str
    t: Array
    rate: Array  # three columns; or one, about a table's axis
    units: Array  # each wheel's speed or gimbal's angle
    up: Array | None
    read: list[str]  # what was read as what
    notes: list[str]

    def part(self, rows: slice | Mask) -> "Telemetry":
        up = None if self.up is None else self.up[rows]
        return replace(self, t=self.t[rows], rate=self.rate[rows], units=self.units[rows], up=up)

    def samples(self, scenario: Scenario) -> Samples:
        hinge = scenario.hinge
        rate = self.rate if self.rate.shape[1] == 3 or hinge is None else self.rate * hinge
        momentum = scenario.actuators.momenta(rate, self.units, np.gradient(self.units, self.t, axis=0))
        if hinge is None:
            return Samples(self.t, rate, momentum, self.up)
        return Samples(self.t, rate @ hinge[:, None], momentum @ hinge[:, None])


def _on(t: Array, times: Array, values: Array) -> tuple[Array, Mask]:
    """The values at the times `t`, and where they can be trusted."""
    period, padded = np.median(np.diff(times)), np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(padded, t)
    before_s, after_s = t - padded[after - 1], padded[after] - t
    covered = (np.minimum(before_s, after_s) <= _NEAR_STEPS * period) | (before_s + after_s <= _BRIDGED_STEPS * period)
    return interpolate(t, times, values), covered


def _tracks(sources: Sources, scenario: Scenario) -> dict[str, tuple[Array, Array]]:
    tracks = {}
    for source in sources.each():
        block = source.whole()
        for flag, values in block.values.items():
            found, good = source.found[flag], (np.abs(values) < MAX_READING).all(axis=1)
            if flag == WHEELS.flag:
                top_speeds = scenario.actuators.unit_momenta / scenario.actuators.rotor_inertias
                too_fast = good & (np.abs(values) > OVERSPEED * top_speeds).any(axis=1)
                if too_fast.sum() > 0.02 * good.sum():
                    raise InputError(
                        f"{found.table.path}: {found.titles}: read as {found.columns[0].unit}, the speeds are far over "
                        "wheels.max_speed_rpm; check that key, and give their unit with --wheels-unit"
                    )
                good &= ~too_fast
            t, values = block.t[good], values[good]
            if flag == GIMBALS.flag:
                order = np.argsort(t, kind="stable")
                t, values = t[order], np.unwrap(values[order], axis=0)
            if len(t) < MIN_ROWS or len((track := averaged(t, values))[0]) < MIN_ROWS:
                raise InputError(
                    f"{found.table.path}: {found.titles}: too little to fit: it needs {MIN_ROWS} rows, at different "
                    "times, with a number in each"
                )
            tracks[flag] = track
    return tracks


def _momenta(samples: Samples, scenario: Scenario) -> tuple[Array, Array]:
    """The momentum of the body, by the scenario's inertia, and that of the actuators."""
    inertia, hinge = scenario.vehicle.inertia, scenario.hinge
    return samples.rate @ inertia if hinge is None else samples.rate * (hinge @ inertia @ hinge), samples.momentum


def _spikes(samples: Samples, scenario: Scenario) -> Mask:
    body, actuators = _momenta(samples, scenario)
    jump = np.linalg.norm(body - median_filter(body, (3, 1), mode="mirror"), axis=1)
    moved = maximum_filter1d(np.linalg.norm(np.gradient(actuators, axis=0), axis=1), 5)
    usual = median_filter(np.linalg.norm(np.gradient(body, axis=0), axis=1), 9)
    spikes: Mask = jump > SPIKE_RATIO * (moved + usual + np.linalg.norm(noise_of(body)))
    return spikes


def _check_units(sources: Sources, samples: Samples, scenario: Scenario) -> None:
    """The body and the actuators trade momentum, so the two must change by about as much."""
    flags = [flag for flag, found in sources.found.items() if found.columns[0].assumed and flag != ACCEL.flag]
    body, actuators = (np.linalg.norm(np.ptp(each, axis=0)) for each in _momenta(samples, scenario))
    if flags and not body / UNIT_DOUBT <= actuators <= body * UNIT_DOUBT and min(body, actuators) > 0:
        assumed = " and ".join(
            f"{sources.found[flag].titles} as {sources.found[flag].columns[0].unit}" for flag in flags
        )
        raise InputError(
            f"{sources.name}: no unit is stated, and with {assumed} the inertia would be about {actuators / body:.2g} "
            f"times the scenario's; give {' and '.join(f'--{flag}-unit' for flag in flags)}"
        )


def _check_time(sources: Sources, telemetry: Telemetry) -> None:
    """A body does not turn by radians between two rows of a table that can be fitted."""
    period = float(np.median(np.diff(telemetry.t)))
    turn = period * float(np.quantile(np.linalg.norm(telemetry.rate, axis=1), 0.98))
    if turn > np.pi / 2:
        raise InputError(
            f"{sources.name}: the rows are {period:.3g} s apart, and the body turns by {np.degrees(turn):.0f}° between "
            "them, which is too far to fit; check the units (--time-unit, --gyro-unit)"
        )


def read_telemetry(paths: Sequence[Path], layout: Layout, scenario: Scenario) -> Telemetry:
    stem = layout.actuators.flag.removesuffix("s")
    actuators = replace(layout.actuators, names=tuple(f"{stem}_{unit + 1}" for unit in range(scenario.units)))
    quantities = [layout.time, replace(layout.gyro, single=scenario.hinge is not None), actuators]
    if scenario.air_bearing is not None and scenario.hinge is None:
        quantities.append(replace(layout.accel, optional=layout.accel.option is None))
    elif layout.accel.option is not None:
        raise InputError("--accel: applies only on a spherical air bearing, where it shows which way is up")
    sources = Sources.open(paths, quantities)
    for quantity in quantities[1:]:
        sources.find(quantity)
    sources.find_clocks(layout.time, layout.rate_hz)
    sources.refuse_problems(quantities)

    tracks = _tracks(sources, scenario)
    t, rate = tracks[GYRO.flag]
    if len(t) > MAX_ROWS:
        raise InputError(f"{sources.name}: {len(t):,} rows are over the limit of {MAX_ROWS:,}; give a part with slews")
    units, covered = _on(t, *tracks[actuators.flag])
    up = None
    if ACCEL.flag in tracks:
        force, measured = _on(t, *tracks[ACCEL.flag])
        covered &= measured & force.any(axis=1)
        up = rotation.unit(np.where(covered[:, None], force, 1.0))
    if covered.sum() < MIN_ROWS:
        raise InputError(
            f"{sources.name}: fewer than {MIN_ROWS} rows have all the signals; do the files share a clock?"
        )
    telemetry = Telemetry(sources.name, t - t[0], rate, units, up, sources.describe(quantities), sources.warnings)
    telemetry = telemetry.part(covered)
    if (spikes := _spikes(telemetry.samples(scenario), scenario)).any() and spikes.mean() < 0.1:
        telemetry = telemetry.part(~spikes)
    if left_out := len(t) - len(telemetry.t):
        telemetry.notes.append(f"Left out {left_out} row(s) with a wild rate, or with no other signal near their time.")
    _check_units(sources, telemetry.samples(scenario), scenario)
    _check_time(sources, telemetry)
    return telemetry
