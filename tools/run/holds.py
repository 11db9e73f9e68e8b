"""What counts as a hold and as settled, and what each slew achieved."""

from dataclasses import dataclass

from gyrostat.flight.control.magnetic_lqr import SETTLING_ORBITS
from gyrostat.flight.guidance.timeline import Guidance, Leg
from gyrostat.tools.config.scenario.pointing import ticks_in
from gyrostat.tools.config.scenario.root import Scenario

SETTLING_TIME_CONSTANTS = 6.0  # of 1/ωₙ: a well-damped loop is then left with about 1 % of its error
SETTLING_BAND = 0.02  # of the slew's angle, the textbook's band, where no requirement gives one
SLACK_S = 1e-9  # times this close are the same


def legs_with_ends(scenario: Scenario, guidance: Guidance) -> list[tuple[Leg, float]]:
    """Each leg that begins within the run, and when the next begins or the run ends."""
    legs = guidance.legs(scenario.duration_s - SLACK_S)
    return list(zip(legs, [*(leg.start_s for leg in legs[1:]), scenario.duration_s], strict=True))


def hold_after_s(scenario: Scenario) -> float:
    if scenario.require.hold_after_s is not None:
        return scenario.require.hold_after_s
    if scenario.orbit and scenario.points_magnetically:
        return SETTLING_ORBITS * scenario.orbit.path.period_s
    return SETTLING_TIME_CONSTANTS / scenario.control.bandwidth_rad_s


def settling_band_deg(scenario: Scenario) -> float | None:
    """The error within which a slew has settled, if a requirement gives one."""
    return scenario.require.hold_error_deg or scenario.require.settled_error_deg


def window_ticks(scenario: Scenario) -> int | None:
    """How many ticks a stability window spans, both of its ends included."""
    window_s = scenario.require.stability_window_s
    if window_s is None:
        return None
    return ticks_in(min(window_s, scenario.duration_s + 1), scenario.rate_hz)


@dataclass(frozen=True)
class LegScore:
    """One slew with the hold after it, in SI. A figure is NaN where there was nothing to measure."""

    number: int  # in `guidance.slews`, from 1; 0 for any other motion
    start_s: float
    arrive_s: float
    hold_after_s: float
    arrived: bool
    settling_s: float  # from the arrival
    hold_error: float
    last_error: float
    last_rate_error: float
    residual_energy: float
    short_departure: float  # the relative pointing error of a hold that is shorter than the window
    fills_window: bool

    @property
    def farthest(self) -> float:
        """From the target, once there has been time to settle. Without a slew only the end counts."""
        return self.hold_error if self.number and self.hold_error > self.last_error else self.last_error
