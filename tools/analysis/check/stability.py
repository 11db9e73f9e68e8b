"""The margins of the loop, the noise in its commands, and the gains that would mend either."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check.findings import Findings, rounded_down
from gyrostat.tools.analysis.linear.loop import Loop, why_no_loop
from gyrostat.tools.analysis.linear.margins import LEAST_GAIN_DB, LEAST_PHASE_DEG, Margins, find_margins
from gyrostat.tools.analysis.linear.noise import SATURATING_NOISE, noise_share
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario

_DESIGNED, _TRUE = "", " with [truth]"  # the cases that need the usual margins; any other need only be stable
_QUIET_NOISE = 0.1  # advice aims at this, which leaves most of the torque for the mission
_WELL_DAMPED = 0.9
_INTEGRAL_SHARE = 0.2  # of the bandwidth; it costs about 3° of phase
_HALVINGS, _DOUBLINGS, _REFINEMENTS = 14, 6, 3
_LITTLE_NUTATION = 0.01  # of the bandwidth: a slower nutation changes no margin


def _is_enough(case: str, margins: Margins, control: ControlSection) -> bool:
    """A crossover far below the bandwidth comes from cancelling a known torque, and no lag can use up its phase."""
    if case not in (_DESIGNED, _TRUE):
        return margins.stable
    slow = margins.phase_rad_s < control.bandwidth_rad_s / 2
    return margins.stable and margins.gain_db >= LEAST_GAIN_DB and (slow or margins.phase_deg >= LEAST_PHASE_DEG)


def _loops(scenario: Scenario, flight: FlightComputer, findings: Findings) -> dict[str, Loop]:
    """The loop as designed, then each other that the run will meet, by the words that tell it apart."""
    loops = {_DESIGNED: Loop(scenario)}
    stored = findings.fields.get("most_stored_nms")
    if stored is not None and scenario.hinge is None:
        gained = np.linalg.norm(stored - flight.vehicle.actuators.starting_momentum)
        nutation = gained / np.linalg.eigvalsh(flight.vehicle.starting_inertia)[0]
        if nutation > _LITTLE_NUTATION * scenario.control.bandwidth_rad_s:
            loops[f" with {np.linalg.norm(stored):.3g} N m s stored"] = Loop(scenario, stored=stored)
    if scenario.truth:
        loops[_TRUE] = Loop(scenario, truth_of(scenario))
    return loops


def _scaled(control: ControlSection, bandwidth: float) -> ControlSection:
    integral = control.integral_rad_s * bandwidth / control.bandwidth_rad_s
    return replace(control, bandwidth_rad_s=bandwidth, integral_rad_s=integral and rounded_down(integral))


def _shapes(control: ControlSection) -> Iterator[ControlSection]:
    """The law as it is, and then well damped with a mild integral, if that differs."""
    yield control
    integral = min(control.integral_rad_s, rounded_down(_INTEGRAL_SHARE * control.bandwidth_rad_s))
    if (usual := replace(control, damping=_WELL_DAMPED, integral_rad_s=integral)) != control:
        yield usual


def _working_gains(control: ControlSection, works: Callable[[ControlSection], bool]) -> ControlSection | None:
    """The nearest bandwidth that works. A lower one is tried first; a top-heavy bed needs a higher."""
    for factor in 2.0 ** np.array([*range(0, -_HALVINGS, -1), *range(1, _DOUBLINGS)]):
        for shape in _shapes(control):
            good = control.bandwidth_rad_s if factor == 1 else rounded_down(factor * control.bandwidth_rad_s)
            if not works(_scaled(shape, good)):
                continue
            bad = good * 2 if factor < 1 else good / 2
            for _ in range(_REFINEMENTS if factor != 1 else 0):
                between = rounded_down(math.sqrt(good * bad))
                good, bad = (between, bad) if works(_scaled(shape, between)) else (good, between)
            return _scaled(shape, good)
    return None


def _noise(loops: dict[str, Loop], truth: Scenario) -> float:
    return noise_share(loops.get(_TRUE, loops[_DESIGNED]), truth)


def _advice(scenario: Scenario, loops: dict[str, Loop], noise_limit: float) -> str:
    def works(control: ControlSection) -> bool:
        retuned = {case: loop.retuned(control) for case, loop in loops.items()}
        if not all(loop.is_stable() for loop in retuned.values()) or _noise(retuned, truth) > noise_limit:
            return False
        return all(_is_enough(case, find_margins(loop), control) for case, loop in retuned.items())

    truth, given = truth_of(scenario), scenario.control
    if (found := _working_gains(given, works)) is None:
        return "no bandwidth would do, so check the signs and axes, rate_hz, the lags, the noise and the damping"
    keys = [
        key for key in ("bandwidth_rad_s", "damping", "integral_rad_s") if getattr(found, key) != getattr(given, key)
    ]
    settings = " with ".join(f"control.{key} = {getattr(found, key):g}" for key in keys)
    if found.bandwidth_rad_s < given.bandwidth_rad_s:
        return f"control.bandwidth_rad_s is too high; {settings} would do"
    return f"{settings} would do"


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    if reason := why_no_loop(scenario):
        findings.fields |= dict.fromkeys(("stable", "gain_margin_db", "phase_margin_deg", "delay_margin_s"))
        findings.notes.append(f"margins: none, since {reason}")
        return
    loops = _loops(scenario, flight, findings)
    margins = {case: find_margins(loop) for case, loop in loops.items()}
    findings.fields |= margins[_DESIGNED].fields | {"noise_share": None}
    if scenario.truth:
        findings.fields["truth_margins"] = margins[_TRUE].fields
    for case, each in margins.items():
        if not case or each.differs_from(margins[_DESIGNED]):
            findings.notes.append(f"margins{case}: {each}")
    noise = 0.0
    if all(each.stable for each in margins.values()):
        findings.fields["noise_share"] = noise = _noise(loops, truth_of(scenario))
    units = f"the {flight.vehicle.actuators.noun}s"
    poor = [case for case, each in margins.items() if not _is_enough(case, each, scenario.control)]
    if poor:
        case = next((case for case in poor if not margins[case].stable), poor[0])
        short = f"falls short of {LEAST_GAIN_DB:g} dB and {LEAST_PHASE_DEG:g}° of margin"
        advice = _advice(scenario, loops, SATURATING_NOISE)
        findings.warnings.append(f"the loop {short if margins[case].stable else 'is unstable'}{case}: {advice}")
    if noise > SATURATING_NOISE:
        advice = _advice(scenario, loops, _QUIET_NOISE)
        findings.warnings.append(f"sensor noise saturates {units}, at {noise:.0%} of their limit (1σ): {advice}")
    elif noise:
        findings.notes.append(f"noise: the sensors' noise asks for {100 * noise:.2g}% of {units}' limit (1σ)")
