"""Builds a scenario's cluster and steering law."""

import math
from typing import Any

from msgspec.structs import asdict, replace

from gyrostat.flight.frames import Frames
from gyrostat.flight.planning.gimbals import Gimbals, Servo
from gyrostat.flight.steering import Cluster, Steering, SteeringLaw
from gyrostat.flight.steering.custom import GuardedLaw
from gyrostat.flight.steering.in_loop import LoopLaw
from gyrostat.flight.steering.parameters import escape_rate
from gyrostat.hal.errors import InputError
from gyrostat.tools.config.plugins import build_plugin, is_plugin
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.steering import SteeringSection


def build_cluster(scenario: Scenario) -> Cluster:
    cmg = scenario.cmg
    if cmg is None:
        raise InputError(f"{scenario.source}: cmg: is required, as only CMGs are steered")
    if cmg.layout == "scissored":
        raise InputError(f"{scenario.source}: cmg.layout: a scissored pair has one way to turn, so no law steers it")
    try:
        return Cluster(cmg.gimbal_axes_array, cmg.spin_axes_array, cmg.momenta, cmg.max_rate_rad_s, cmg.angle_limits)
    except ValueError as error:
        raise InputError(f"{scenario.source}: cmg: {error}") from None


def build_gimbals(scenario: Scenario) -> Gimbals:
    """The cluster as the planner knows it, with every unit working."""
    cluster, cmg = build_cluster(scenario), scenario.cmg
    assert cmg is not None
    servo = Servo(1 / scenario.rate_hz, cmg.servo_lag, cmg.max_accel_rad_s2 or math.inf, cmg.unit_inertia_kgm2[0])
    return Gimbals(cluster, cluster.momenta, [False] * cluster.units, servo, cmg.initial)


def law_parameters(section: SteeringSection, law: str) -> dict[str, Any]:
    """The keyword arguments that `Steering` takes for a built-in law."""
    table = {} if law == "pinv" else asdict(getattr(section, law))
    return {name.removeprefix("given_"): value for name, value in table.items() if value is not None}


def in_the_loop(scenario: Scenario) -> SteeringSection:
    """With dsea's escape no quicker than the loop, which would otherwise cycle about its target."""
    section, rate = scenario.steering, min(build_cluster(scenario).max_rate, scenario.control.bandwidth_rad_s)
    if section.dsea.given_d0 is not None:
        return section
    return replace(section, dsea=replace(section.dsea, given_d0=escape_rate(rate)))


def build_steering(section: SteeringSection, source: str, cluster: Cluster, law: str) -> Steering | GuardedLaw:
    """A law that sees only the present demand: a built-in or a plug-in. `source` names the file in errors."""
    if not is_plugin(law):
        try:
            return Steering(cluster, law, **law_parameters(section, law))
        except ValueError as error:
            raise InputError(f"{source}: steering.{law}: {error}") from None
    where = f"{source}: steering.law"
    custom = build_plugin(law, where, cluster, **(section.parameters if law == section.law else {}))
    return _guarded(cluster, custom, f"{where}: {law}")


def _guarded(cluster: Cluster, custom: SteeringLaw, name: str) -> GuardedLaw:
    if isinstance(custom, type):
        raise InputError(f"{name} is a class; give an instance of it")
    if not callable(getattr(custom, "step", None)):
        raise InputError(f"{name} has no method step(angles, hdot, t)")
    if isinstance(custom, Steering) and custom.cluster.units != cluster.units:
        raise InputError(f"{name} is for {custom.cluster.units} units, but the scenario has {cluster.units}")
    return GuardedLaw(cluster, custom)


def build_gimbal_law(
    scenario: Scenario, cluster: Cluster, frames: Frames, law: str | SteeringLaw | None = None
) -> LoopLaw:
    """The scenario's law, a named one with the scenario's parameters, or a user's live one, tied to the loop."""
    if law is None or isinstance(law, str):
        steering = build_steering(in_the_loop(scenario), scenario.source, cluster, law or scenario.steering.law)
    else:
        steering = _guarded(cluster, law, f"steering: {getattr(law, '__name__', type(law).__name__)}")
    return LoopLaw(steering, cluster.units, frames)
