"""Fills in a generated controller's README with the readings and commands of its own vehicle."""

import math
from collections.abc import Iterator
from string import Template

from gyrostat.tools.processor.parts import Parts

_WHEEL_COMMANDS = {"torque": "motor torque, N m", "speed": "speed, rad/s", "duty": "duty, at most 1"}


def _readings(parts: Parts) -> Iterator[tuple[str, str]]:
    for sensor in parts.site.sensors:
        field, kind = sensor.reading if sensor.slot is None else f"further[{sensor.slot}]", sensor.kind
        yield f"{field}.value", f"{sensor.title.capitalize()}, {kind.unit or 'a quaternion, scalar first'}"
    if parts.has_gimbals:
        yield "gimbal.angle[i]`, `gimbal.rate[i]", "Each gimbal's angle, not wrapped, in rad; and its rate, rad/s"
    if not parts.scenario.wheels or parts.scenario.wheels.tachometer:
        yield "spin.speed[i]", f"Each {parts.flight.vehicle.actuators.rotor_noun}'s speed, rad/s"


def _commands(parts: Parts) -> Iterator[tuple[str, str]]:
    if wheels := parts.scenario.wheels:
        yield "unit[i]", f"Each wheel's {_WHEEL_COMMANDS[wheels.command]}"
    else:
        yield "unit[i]", "Each gimbal's rate, rad/s"
        yield "rotor[i]", "Each rotor's speed, rad/s"


def readme(template: str, parts: Parts) -> str:
    def rows(table: Iterator[tuple[str, str]]) -> str:
        return "\n".join(f"| `{field}` | {meaning} |" for field, meaning in table)

    timeout_s = parts.detectors.limits.sensors["gyro"].timeout_s
    late = f"\n- To save memory, a sample that arrives over {parts.latest_s:.3g} s after its stamp counts as missing."
    return Template(template).substitute(
        name=" ".join(parts.scenario.name.replace("`", "'").split()),
        rate_hz=f"{parts.scenario.rate_hz:g}",
        readings=rows(_readings(parts)),
        commands=rows(_commands(parts)),
        late=late * (parts.history_steps > 0),
        timeout_ms=math.ceil(1000 * max(timeout_s, 3 / parts.scenario.rate_hz)),
    )
