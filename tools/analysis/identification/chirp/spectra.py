"""A log's signals, each reduced to the part that follows the chirp, in narrow bands of frequency.

The chirp is the instrument: noise that went round the loop does not follow it, and so biases nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len, rfft

from gyrostat.flight.frames import Mode
from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.native.series import interpolate
from gyrostat.tools.logs.reader import Log

_BAND = 0.03  # of its frequency; the model's response is taken as constant across it
_MODEL_ERROR = 0.005  # of the signal: no band counts as better than this
_ACROSS_A_BAND = 0.1  # of its relative width: a wide band is worse, since the response does change across it
_LEAST_BINS = 3  # in a band
_LEAST_POWER = 1e-3  # of the chirp's in its strongest band, allowing for the fall of a logarithmic sweep's spectrum
_BELOW_THE_START = 0.7
_LEAST_TICKS, _MOST_TICKS = 100, 2_000_000
_TAPER = 0.01  # of the record, at each end


@dataclass(frozen=True)
class Record:
    """A row for each slot of the loop, while it pointed. Vectors are about the controlled axes."""

    tick_s: float
    chirp: Array
    commands: Array
    torque: Array  # that the commands were meant to give the body
    rate: Array  # as the loop got it from the gyro, delay and all
    speeds: Array | None  # of the wheels, if they were measured
    momentum: Array  # of the actuators, in body axes


def read_record(log: Log) -> Record:
    scenario = log.scenario
    actuators, axes = scenario.actuators, scenario.actuators.controlled_axes
    if len(log) > _MOST_TICKS:
        raise InputError(f"{log.path}: is over the limit of {_MOST_TICKS:,} ticks for an excitation")
    pointing = np.flatnonzero(log["mode"] == Mode.POINTING)
    if len(pointing) < _LEAST_TICKS:
        raise InputError(f"{log.path}: the excitation lasted {len(pointing)} ticks, and it takes {_LEAST_TICKS}")
    slots = np.round(log["t"][pointing] * scenario.rate_hz)
    grid = np.arange(slots[0], slots[-1] + 1)
    latest = pointing[np.searchsorted(slots, grid, side="right") - 1]  # a command lasts through a missed tick

    def measured(name: str, valid: Array) -> Array:
        values = log.vector(name)[pointing]
        good = (valid[pointing] > 0) & np.isfinite(values).all(axis=1)
        if not good.any():
            raise InputError(f"{log.path}: holds no valid {name} during the excitation")
        return interpolate(grid, slots[good], values[good])

    has_speeds = scenario.wheels is not None and actuators.tachometer
    return Record(
        tick_s=1 / scenario.rate_hz,
        chirp=log.vector("excitation")[latest] @ axes.T,
        commands=log.vector("cmd")[latest],
        torque=-log.vector("delivered")[latest] @ axes.T,
        rate=measured("gyro", log["gyro_valid"]) @ axes.T,
        speeds=measured("wheel_meas", log.vector("wheel_valid").min(axis=1)) if has_speeds else None,
        momentum=log.vector("hest")[latest],
    )


class Bands:
    """`of(signals)` has an entry for each band, signal and excited axis. Where `excited` is false, it means nothing."""

    def __init__(self, chirp: Array, tick_s: float, source: str) -> None:
        if not chirp.any(axis=0).all():
            raise InputError(f"{source}: the chirp did not reach every axis; the run was cut short, or left it no room")
        self._size = next_fast_len(len(chirp), real=True)
        ramp = np.minimum(np.arange(len(chirp) - 1) + 0.5, np.arange(len(chirp) - 1)[::-1] + 0.5)
        self._taper = np.minimum(1.0, ramp / (_TAPER * len(chirp)))[:, None]
        spectrum = rfft(chirp, self._size, axis=0)[1:]
        bins = np.arange(1, len(spectrum) + 1)
        starts = [0]
        while (following := starts[-1] + max(_LEAST_BINS, round(_BAND * starts[-1]))) <= len(bins) - _LEAST_BINS:
            starts.append(following)
        self._starts = np.array(starts)
        power = np.abs(spectrum) ** 2
        sums = np.add.reduceat(power, self._starts) + 1e-300
        frequencies = math.tau * bins / (self._size * tick_s)
        self.frequencies = np.add.reduceat(power.sum(axis=1) * frequencies, self._starts) / sums.sum(axis=1)
        widths = np.diff(starts, append=len(bins)) * frequencies[0] / self.frequencies
        self.least_error = _MODEL_ERROR + _ACROSS_A_BAND * widths
        self._instrument = spectrum.conj() / np.repeat(np.sqrt(sums), np.diff(starts, append=len(bins)), axis=0)
        self._differencing = -np.expm1(-1j * frequencies * tick_s)[:, None]
        self._differencing_at_centres = -np.expm1(-1j * self.frequencies * tick_s)[:, None, None]
        levels = sums / np.diff(starts, append=len(bins))[:, None] * self.frequencies[:, None]
        self.excited = levels > _LEAST_POWER * np.median(levels[levels > _LEAST_POWER * levels.max()])
        # Below its first half cycle, the chirp's spectrum is only that of its start.
        first_half_s = tick_s * np.argmax(chirp[:, 0] < 0) - tick_s * np.argmax(chirp[:, 0] > 0)
        self.excited &= self.frequencies[:, None] * first_half_s > _BELOW_THE_START * math.pi

    def of(self, signals: Array, speeds: bool = False) -> Array:
        """Each signal is differenced and summed again, so that its values at the two ends do not leak.

        For `speeds` that is undone only at each band's centre: it is their change that follows a torque evenly.
        """
        spectrum = rfft(np.diff(signals, axis=0) * self._taper, self._size, axis=0)[1:]
        if not speeds:
            spectrum /= self._differencing
        sums: Array = np.add.reduceat(spectrum[:, :, None] * self._instrument[:, None], self._starts)
        return sums / self._differencing_at_centres if speeds else sums
