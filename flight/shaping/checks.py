"""Checks on what a caller passes in. Each raises ValueError with the name and the cause."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.native import Array

LARGEST = 1e30  # products of such numbers cannot overflow


def number(name: str, value: float) -> float:
    try:
        checked = float(value)
    except OverflowError:
        raise ValueError(f"{name} is out of range: it is beyond {LARGEST:g}") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be one number, not {value!r}") from None
    if not math.isfinite(checked):
        raise ValueError(f"{name} must be finite, not {checked}")
    if abs(checked) > LARGEST:
        raise ValueError(f"{name} is out of range: {checked:g} is beyond {LARGEST:g}")
    return checked


def positive(name: str, value: float) -> float:
    if (checked := number(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, not {checked:g}")
    if checked < 1 / LARGEST:
        raise ValueError(f"{name} is out of range: {checked:g} is below {1 / LARGEST:g}")
    return checked


def fraction(name: str, value: float) -> float:
    if not 0 <= (checked := number(name, value)) < 1:
        raise ValueError(f"{name} must be at least 0 and less than 1, not {checked:g}")
    return checked


def numbers(name: str, values: ArrayLike) -> Array:
    try:
        given = np.array(values, ndmin=1)
        if given.dtype.kind == "c":  # poles, perhaps: casting would keep their real parts
            raise TypeError
        checked = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be an array of numbers, real and within {LARGEST:g}") from None
    if not np.abs(checked).max(initial=0.0) <= LARGEST:
        raise ValueError(f"{name} must be finite, and within {LARGEST:g}")
    return checked


def modes(frequencies: ArrayLike, name: str, values: ArrayLike) -> tuple[Array, Array]:
    """The frequencies, and one value for each of them."""
    rates, checked = numbers("frequencies", frequencies), numbers(name, values)
    if rates.ndim != 1 or checked.shape != rates.shape:
        raise ValueError(f"frequencies and {name} must be lists of one length, not {rates.shape} and {checked.shape}")
    if rates.size and (lowest := rates.min()) <= 0:
        raise ValueError(f"frequencies must be positive, but mode {rates.argmin() + 1} has {lowest:g}")
    return rates, checked
