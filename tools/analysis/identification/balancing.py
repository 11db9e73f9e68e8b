"""How far to slide balance masses to bring the centre of mass to the pivot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.vehicle import AirBearingSection

MAX_MASSES = 32
MIN_MASS_KG = 1e-6
_AXES = dict(zip("xyz", np.eye(3), strict=True))


@dataclass(frozen=True)
class BalanceMass:
    mass: float
    axis: Array


@dataclass(frozen=True)
class Advice:
    """A move that depends on a part of the offset that is not known is NaN."""

    moves: Array
    sigmas: Array
    offset_after: Array


def _parse(text: str) -> list[BalanceMass]:
    mass, _, name = (part.strip().lower() for part in text.partition(":"))
    try:
        axes = [_AXES[name]] if name in _AXES else [np.array(name.split(","), float)] if name else list(_AXES.values())
        if float(mass) >= MIN_MASS_KG and all(len(axis) == 3 and 1e-9 < np.abs(axis).max() < 1e9 for axis in axes):
            return [BalanceMass(float(mass), rotation.unit(axis)) for axis in axes]
    except ValueError:
        pass
    raise InputError(f"--mass {text[:80]}: expected kilograms above 0 and perhaps an axis: 0.2, 0.2:z or 0.2:1,0,1")


def parse_masses(texts: Sequence[str], floating_mass: float) -> list[BalanceMass]:
    masses = [mass for text in texts for mass in _parse(text)]
    if len(masses) > MAX_MASSES:
        raise InputError(f"--mass: gives {len(masses)} masses; the limit is {MAX_MASSES}")
    if (total := sum(each.mass for each in masses)) >= floating_mass:
        raise InputError(f"--mass: {total:g} kg in all is more than air_bearing.mass_kg; give masses in kilograms")
    return masses


def motorised(bearing: AirBearingSection) -> list[BalanceMass]:
    return [BalanceMass(each.kg, rotation.unit(each.axis)) for each in bearing.mass]


def advise(masses: Sequence[BalanceMass], floating_mass: float, offset: Array, sigma: Array, below: float) -> Advice:
    """The shortest moves that bring the centre of mass as near as they can to `below` under the pivot."""
    effect = np.column_stack([each.mass / floating_mass * each.axis for each in masses])
    gain, unknown = np.linalg.pinv(effect, rtol=1e-6), np.isnan(offset)
    moves = gain @ np.nan_to_num(np.array([0.0, 0.0, -below]) - offset)
    sigmas = np.sqrt(gain**2 @ np.nan_to_num(sigma) ** 2)
    blind = np.abs(gain[:, unknown]).sum(axis=1) > 1e-9 * np.abs(gain).max()
    moves[blind] = sigmas[blind] = np.nan
    return Advice(moves, sigmas, offset + effect @ np.nan_to_num(moves))
