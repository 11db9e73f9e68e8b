"""Motions relative to a frame that moves, and the passage from one motion to the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.motion import Motion, Slew, SlewMaker, State, state_at
from gyrostat.flight.guidance.targets import Samples, Target, compose, relative
from gyrostat.native import Array, doubles, ffi, lib, rotation

BLOCK_TICKS = 256  # a frame is evaluated for this many at once: enough to spread NumPy's overhead, and few for one tick
_BLOCK = np.arange(BLOCK_TICKS + 1.0)
_UNFINISHED_SAMPLES = 64  # enough to count the whole turns that a motion has left


@dataclass(frozen=True, eq=False)
class Tracking:
    """The motion `within`, carried along by `frame`."""

    frame: Target
    within: Motion
    tick_s: float

    @property
    def end_s(self) -> float:
        return self.within.end_s

    def sample(self, times: Array) -> Samples:
        return compose(self.frame.sample(times), self.within.sample(times))

    def writer(self, reference: Reference) -> Callable[[float], object]:
        rows = np.empty((BLOCK_TICKS, 10))
        block = ffi.new("gs_frame_block *", {"tick_s": self.tick_s, "rows": doubles(rows)})
        write_within, carry = self.within.writer(reference), lib.gs_frame_carry

        def write(t: float) -> None:
            write_within(t)
            if not carry(block, reference, t):
                attitude, rate, _ = self.frame.sample(t + self.tick_s * _BLOCK)
                # A torque is held for a tick, so the acceleration is the mean over it.
                np.concatenate([attitude[:-1], rate[:-1], (rate[1:] - rate[:-1]) / self.tick_s], axis=1, out=rows)
                block.start_s, block.count = t, BLOCK_TICKS
                carry(block, reference, t)

        return write


def sampled_writer(target: Target, tick_s: float, reference: Reference) -> Callable[[float], object]:
    """For a motion that can only be sampled. It is taken as a frame, in which the reference stands still."""
    origin = np.array(rotation.IDENTITY)
    return Tracking(target, EigenaxisMotion(Slew(0.0, origin, 1.0, 1.0), State(origin)), tick_s).writer(reference)


def seen_from(frame: Target | None, t: float, state: State) -> State:
    if frame is None:
        return state
    return State(*(rows[0] for rows in relative(frame.sample(np.array([t])), state.as_samples())))


def in_frame(frame: Target | None, within: Motion, tick_s: float) -> Motion:
    return within if frame is None else Tracking(frame, within, tick_s)


def departure(slew: Slew, before: Motion | State) -> tuple[Slew, State]:
    """The state that `slew` starts from, in its frame. A slew by an angle takes on what `before` has not yet turned."""
    if isinstance(before, State):
        return slew, seen_from(slew.frame, slew.at_s, before)
    if isinstance(before, Tracking) and before.frame is slew.frame:
        start = state_at(before.within, slew.at_s)
    else:
        start = seen_from(slew.frame, slew.at_s, state_at(before, slew.at_s))
    if slew.turn is not None and slew.turn.any() and slew.at_s < before.end_s < np.inf:
        unfinished = turn_left(before, slew.at_s)
        slew = replace(slew, turn=slew.turn * (1 + unfinished @ slew.turn / (slew.turn @ slew.turn)))
    return slew, start


def turn_left(motion: Motion, t: float) -> Array:
    """Roughly the rotation vector that a slew has still to turn through, whole turns included."""
    within = motion.within if isinstance(motion, Tracking) else motion
    step_s = (motion.end_s - t) / _UNFINISHED_SAMPLES
    left: Array = step_s * within.sample(t + step_s * (np.arange(_UNFINISHED_SAMPLES) + 0.5)).rate.sum(axis=0)
    return left


def slew_after(before: Motion | State, slew: Slew, make: SlewMaker, tick_s: float) -> Motion:
    """Begins with the attitude and rate that `before` has, and ends with the target's."""
    return in_frame(slew.frame, make(*departure(slew, before)), tick_s)
