"""Builds a flexible vehicle's modes and its shaped slews."""

import math

import numpy as np

from gyrostat.flight.guidance.motion import Slew, SlewMaker
from gyrostat.flight.shaping.motion import MIN_ANGLE, ShapedSlews
from gyrostat.flight.shaping.slews import bang_bang
from gyrostat.flight.shaping.tables import SlewTable, flexible_table, rigid_table
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Reporter
from gyrostat.native import Array, rotation
from gyrostat.sim.plant import Modes
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import given
from gyrostat.tools.run.assembly.mission import feedforward_lead_s, listed_slews, listed_turns
from gyrostat.tools.run.assembly.turns import Designer, structure_of
from gyrostat.tools.run.flexible.structure import effective_inertia

MAX_SHAPED_SLEWS = 1000
# In multiples of the loop's rate. The plant takes 25 steps for each cycle of its fastest mode.
USUAL_FREQUENCY, MAX_FREQUENCY = 10, 200


def plant_modes(truth: Scenario) -> Modes | None:
    section = truth.flexible
    if section is None:
        return None
    structure = structure_of(truth)
    modes = structure.clamped.lowest(section.mode_count)
    if section.beam and section.plant_modes is None:
        slow = int(np.sum(modes.frequencies <= 2 * math.pi * USUAL_FREQUENCY * truth.rate_hz))
        modes = modes.lowest(max(slow, 1))
    hub_inertia = effective_inertia(_without_wheels(truth), truth.hinge)
    try:
        fastest_hz = modes.released(hub_inertia).frequencies[-1] / (2 * math.pi)
    except ValueError as error:
        raise InputError(f"{truth.source}: flexible: once the wheels are taken out too, {error}") from None
    if fastest_hz > MAX_FREQUENCY * truth.rate_hz:
        raise InputError(
            f"{truth.source}: flexible.plant_modes: the plant's fastest mode is at {fastest_hz:.4g} Hz, over the limit "
            f"of {MAX_FREQUENCY} times rate_hz; keep fewer modes, or treat the structure as rigid"
        )
    return Modes(modes.frequencies, modes.damping, modes.hub, modes.piezo, modes.tip, section.max_voltage_v or 0.0)


def _without_wheels(scenario: Scenario) -> Array:
    wheels, inertia = scenario.wheels, scenario.vehicle.inertia
    return inertia - wheels.inertia * wheels.axes_array.T @ wheels.axes_array if wheels else inertia


def _table(designer: Designer, vector: Array, index: int) -> SlewTable:
    scenario, turn = designer.scenario, designer.turn(vector, index)
    problem, design = turn.problem, turn.design
    if scenario.rate_hz < (needed_hz := 2 * problem.terms / design.duration):
        cause = f"{problem.terms} terms in {design.duration:g} s need a rate_hz of {needed_hz:.4g}"
        raise InputError(f"{scenario.source}: flexible.shaping.terms: {cause} or more")
    if designer.shaping.profile == "bang-bang":
        plain = bang_bang(problem.inertia, problem.frequencies, problem.participation, problem.angle, design.duration)
        return rigid_table(plain, vector)
    inertia = designer.structure.inertia
    return flexible_table(design, vector, inertia, designer.modes, feedforward_lead_s(scenario), 1 / scenario.rate_hz)


def _check_shaping(scenario: Scenario) -> None:
    if scenario.guidance.slow_slews != "off":
        raise InputError(f"{scenario.source}: guidance.slow_slews: does not apply to shaped slews")
    if scenario.guidance.profile != "trapezoid":
        raise InputError(f"{scenario.source}: guidance.profile: does not apply to shaped slews")
    for key in given(scenario.guidance, "sine", "trajectory", "reference"):
        raise InputError(f"{scenario.source}: flexible.shaping: applies to slews, not to guidance.{key}")
    if len(scenario.guidance.slews) > MAX_SHAPED_SLEWS:
        raise InputError(f"{scenario.source}: guidance.slews: is over the limit of {MAX_SHAPED_SLEWS:,} shaped slews")


def slew_maker(scenario: Scenario, report: Reporter = lambda event: None) -> SlewMaker | None:
    """Designs every listed slew now, from the target of the one before it."""
    if "shaping" in scenario.truth.get("flexible", {}):
        raise InputError(f"{scenario.source}: truth.flexible.shaping: is not a property of the plant")
    if scenario.flexible is None or scenario.flexible.shaping is None:
        return None
    _check_shaping(scenario)
    designer = Designer(scenario)
    shaped = ShapedSlews(designer.structure.inertia, 1 / scenario.rate_hz, designer.shaping.open_loop, report)
    tables: dict[tuple[float, ...], SlewTable] = {}
    free_s = 0.0
    for index, (slew, vector) in enumerate(zip(listed_slews(scenario), listed_turns(scenario), strict=False)):
        if slew.at_s < free_s - 1e-9:
            cause = f"a shaped slew starts from rest, but the one before it lasts until {free_s:g} s"
            raise InputError(f"{scenario.source}: guidance.slews[{index + 1}].at_s: {cause}")
        if np.linalg.norm(vector) >= MIN_ANGLE:
            if (key := (slew.max_rate, slew.max_accel, *vector.round(12))) not in tables:
                tables[key] = _table(designer, vector, index)
            shaped.add(slew, tables[key])
            free_s = slew.at_s + tables[key].duration
    return shaped


def commanded_table(scenario: Scenario, slew: Slew, start: Array) -> SlewTable | None:
    """The design of the scenario's only slew from the attitude `start`; None if it has no way to go."""
    vector = rotation.rotation_between(start, slew.attitude) if slew.turn is None else slew.turn
    return _table(Designer(scenario), vector, 0) if np.linalg.norm(vector) >= MIN_ANGLE else None
