"""Joins a rig's rods, thrusters and piezos to those of the scenario."""

from collections.abc import Iterator
from typing import Literal

from gyrostat.tools.config.board import Stage
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.rig_actuators import OutputSection
from gyrostat.tools.config.scenario.root import Scenario

Kind = Literal["rod", "thruster", "piezo"]
KINDS: tuple[Kind, ...] = ("rod", "thruster", "piezo")
COMMANDS: dict[Kind, Literal["dipole", "thruster", "piezo"]] = {
    "rod": "dipole",
    "thruster": "thruster",
    "piezo": "piezo",
}
LIMIT_KEYS = {"rod": "max_dipole_am2", "piezo": "max_voltage_v"}


def output_limits(scenario: Scenario) -> dict[Kind, list[float]]:
    """Each one's greatest command: a dipole, all of its thrust, or a voltage."""
    rods, flexible = scenario.magnetorquers, scenario.flexible
    return {
        "rod": rods.max_dipoles.tolist() if rods else [],
        "thruster": [1.0] * scenario.thrusters.units if scenario.thrusters else [],
        "piezo": [flexible.max_voltage_v or 0.0] * flexible.piezos if flexible else [],
    }


def has_valves(scenario: Scenario) -> bool:
    return scenario.thrusters is not None and scenario.thrusters.kind == "on-off"


def own_limit(device: OutputSection, kind: Kind) -> float | None:
    return getattr(device, LIMIT_KEYS[kind]) if kind in LIMIT_KEYS else None


def output_mismatches(rig: RigSection, scenario: Scenario) -> Iterator[str]:
    shaping = scenario.flexible.shaping if scenario.flexible else None
    for kind, limits in output_limits(scenario).items():
        devices = getattr(rig, kind)
        if kind == "piezo" and not (devices or (shaping and shaping.piezo)):
            continue  # patches that nothing drives need no amplifier
        if len(devices) != len(limits):
            yield f"the rig has {len(devices)} [[{kind}]], but the scenario has {len(limits)}; list each, in its order"
        for number, (device, limit) in enumerate(zip(devices, limits, strict=False), 1):
            if (own := own_limit(device, kind)) and limit > own * (1 + 1e-9):
                yield f"{kind}[{number}].{LIMIT_KEYS[kind]} is {own:g}, but the scenario's is {limit:g}; lower that"
            if kind == "thruster" and device.stage and (device.stage == Stage.VALVE) != has_valves(scenario):
                wired, cure = ("a valve", "on-off") if device.stage == Stage.VALVE else ("a fan", "proportional")
                yield f'thruster[{number}] is wired as {wired}; write thrusters.kind = "{cure}"'
    if rig.rod and not rig.imu.magnetometer:
        yield "rods need to know the field; write imu.magnetometer = true"
