"""A sinusoidal attitude or rate reference."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from gyrostat.flight.frames import Estimate, Reference
from gyrostat.flight.guidance.motion import Samples, sample_kernel
from gyrostat.native import Array, ffi, lib


@dataclass(frozen=True)
class Sine:
    """The rotation vector A (1 − cos νt) from the starting attitude or, with `rate_only`, the body rate A sin νt."""

    amplitude: Array
    frequency: Array
    rate_only: bool


class SineMotion:
    end_s = math.inf

    def __init__(self, sine: Sine, start_s: float, attitude: Array, estimate: Estimate) -> None:
        self._core = ffi.new("gs_sine *", {"start_s": start_s, "start": list(attitude)})
        self._core.amplitude, self._core.frequency = list(sine.amplitude), list(sine.frequency)
        if sine.rate_only:
            self._core.follows = estimate

    def writer(self, reference: Reference) -> Callable[[float], object]:
        return partial(lib.gs_sine_write, self._core, reference)

    def sample(self, times: Array) -> Samples:
        return sample_kernel(lib.gs_sine_sample, self._core, times)
