"""Writes the three files of a generated controller that hold its scenario's numbers."""

from collections.abc import Iterator
from typing import Any

from gyrostat.flight.protection import responses
from gyrostat.flight.protection.limits import AllOf
from gyrostat.flight.protection.responses import Action, Rule
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import ffi
from gyrostat.tools.processor.parts import Parts
from gyrostat.tools.processor.settings import settings_of
from gyrostat.tools.processor.statements import Structs, assignment, commented, literal
from gyrostat.tools.processor.units import unit_of

_ESTIMATORS = {  # the header, and the arguments of its update
    "direct": ("kalman/direct.h", "&f->estimator, now_ns"),
    "kalman": ("kalman/kalman.h", "&f->estimator, now_ns"),
    "mems": ("mems/mems.h", "&f->estimator, &f->readings, &f->estimate, now_ns"),
}
_ACTIONS = {Action.NOTE: "GS_NOTE", Action.SAFE: "GS_SAFE", Action.HALT: "GS_HALT", Action.SAFE_OR_HALT: "GS_HALT"}
_ANY_PART = "an actuator or an axis of the gyro"  # only the Python loop says which

_CONSTANTS = """\
/* The scenario's numbers, as Gyrostat's Python loop starts with them. All are SI, and what is not set is zero.
 * To change one, change the scenario and generate again: many follow from others. */
#include <string.h>

#include "gs_internal.h"

#define FLAG(field) offsetof(gs_flight, field)
#define SET(array, ...) \\
    do {{ \\
        static const double values[] = {{__VA_ARGS__}}; \\
        memcpy(array, values, sizeof values); \\
    }} while (0)

const double GS_HOME[4] = {home}; /* held from arming to the first slew */

/* Start (s from arming), notice (s), target, turn (rad), and the limits in rad/s, rad/s^2 and rad/s^3. */
const gs_slew_request GS_SLEW[] = {{
{slews}
    {{.at_s = INFINITY}},
}};

const gs_event GS_TROUBLE[] = {{
{troubles}
}};

const gs_rule GS_RULE[GS_RULES] = {{
{rules}
}};

void gs_update_estimate(gs_flight *f, int64_t now_ns) {{ {update}; }}

void gs_set_constants(gs_flight *f) {{{statements}
}}
"""


def _header(name: str, about: str, lines: list[str]) -> str:
    guard = f"GYROSTAT_{name.upper()}_H"
    return "\n".join([f"/* {about} */", f"#ifndef {guard}", f"#define {guard}", "", *lines, "", "#endif", ""])


class Constants:
    """`types` declares the kernels' structs at this vehicle's size."""

    def __init__(self, parts: Parts, types: Any) -> None:
        self._parts, self._structs = parts, Structs(parts.structs, types)
        detectors = parts.detectors
        self._findings = {  # those that the controller's own C raises
            id(detectors.wrong_way): "wrong_way.raised",
            id(detectors.reversal): "reversal.raised",
            id(detectors.reversal.lasting): "reversal.lasting",
            id(detectors.control_lost): "control_lost.raised",
        }
        self._rules = [rule for rule in parts.flight.protection._rules if all(self._flags(rule.watch))]

    def files(self) -> dict[str, str]:
        return {"gs_sizes.h": self._sizes(), "gs_settings.h": self._settings(), "gs_constants.c": self._constants()}

    def _sizes(self) -> str:
        parts = self._parts
        headers = [_ESTIMATORS[parts.estimator_kind][0], *["steering/gyrostat_steering.h"] * parts.has_gimbals]
        sizes = {
            "GS_TICK_NS": round(NS_PER_S / parts.scenario.rate_hz),
            "GS_UNITS": parts.flight.vehicle.units,
            "GS_HAS_GIMBALS": parts.has_gimbals,
            "GS_CHANNELS": parts.detectors.core.screen.channels,
            "GS_HISTORY_STEPS": parts.history_steps,
            "GS_RULES": len(self._rules),
        }
        lines = [
            *(f'#include "{name}"' for name in headers),
            "",
            f"typedef gs_{parts.estimator_kind} gs_estimator;",
            "",
        ]
        lines += [f"#define {name} {literal(value)}" for name, value in sizes.items()]
        return _header("gs_sizes", "Which parts this vehicle's controller has, and how many.", lines)

    def _settings(self) -> str:
        lines = ["#include <math.h>"]
        for file, settings in settings_of(self._parts).items():
            lines += ["", f"/* For {file} */"]
            lines += [commented(f"#define {name} {literal(value)}", unit) for name, value, unit in settings]
        return _header(
            "gs_settings", "The scenario's thresholds. One with no unit is a ratio, a count or a flag.", lines
        )

    def _watch(self, watch: Any) -> str | None:
        return self._structs.path(ffi.addressof(watch))

    def _flags(self, flag: Any) -> list[str | None]:
        """The fields of `gs_flight` that must all be raised; None for a detector that only Python has."""
        if isinstance(flag, AllOf):
            return [path for each in flag.flags for path in self._flags(each)]
        if id(flag) in self._findings:
            return [self._findings[id(flag)]]
        in_c = isinstance(flag, ffi.CData) and self._structs.path(flag.residual)  # type: ignore[attr-defined]
        return [f"{self._watch(flag)}.raised" if in_c else None]

    def _rule(self, rule: Rule) -> str:
        """The controller gives up the mission for any unit that is lost."""
        flags = ", ".join(f"FLAG({path})" for path in self._flags(rule.watch))
        action = _ACTIONS.get(rule.action, "GS_SAFE_WITHOUT_" + ("GIMBAL" if rule.rotor_spins else "UNIT"))
        channel = ffi.addressof(rule.channel.core) - self._parts.structs["channel"] + 1 if rule.channel else 0
        unit = 0 if rule.unit is None else rule.unit + 1
        rest = literal([unit, channel, rule.kind, rule.message.format(_ANY_PART), rule.cleared])[1:-1]
        return f"    {{{{{flags}}}, {action}, {rest}}},"

    def _slews(self) -> Iterator[str]:
        for slew in self._parts.flight.modes.guidance.mission.slews_from(0.0, self._parts.scenario.vehicle.attitude):
            turn = [0.0] * 3 if slew.turn is None else slew.turn.tolist()
            limits = slew.max_rate, slew.max_accel, slew.max_jerk
            yield f"    {literal([slew.at_s, float(slew.notice_s), slew.attitude.tolist(), turn, *limits])},"

    def _statements(self) -> Iterator[str]:
        parts, detectors = self._parts, self._parts.detectors
        for name in parts.structs:
            last_unit = ""  # of the residual that a watch's limit applies to
            for number, (path, value) in enumerate(self._structs.values(name)):
                unit = last_unit if path.endswith("].limit") else unit_of(path, parts.has_gimbals)
                if isinstance(value, ffi.CData):  # type: ignore[attr-defined]
                    target = self._structs.path(value)
                    assert target or path.endswith(".residual"), f"{path} points outside the controller"
                    value = f"&f->{target or 'no_residual'}"
                    unit = ""
                    last_unit = unit_of(target or "", parts.has_gimbals)
                elif path == "estimator.capacity":
                    value = "GS_HISTORY_STEPS"
                yield "\n" * (number == 0) + assignment(path, value, unit)
        watches = {f"prober[{index}].doubt": unit.doubt for index, unit in enumerate(detectors.units)}
        watches |= {"wrong_way.watch": detectors.wrong_way.watch, "reversal.watch": detectors.reversal.watch}
        watches |= {"control_lost.watch": detectors.control_lost._watch, "control_lost.saturated": detectors.saturated}
        yield ""
        yield from (assignment(path, f"&f->{self._watch(watch)}") for path, watch in watches.items())

    def _constants(self) -> str:
        kind, troubles = self._parts.estimator_kind, responses._TROUBLES.items()
        return _CONSTANTS.format(
            home=literal(self._parts.scenario.vehicle.attitude.tolist()),
            slews="\n".join(self._slews()),
            troubles="\n".join(
                f"    [{code}] = {literal([name, '', f' {how}', 0])}," for code, (name, how) in troubles
            ),
            rules="\n".join(map(self._rule, self._rules)),
            update=f"gs_{kind}_update({_ESTIMATORS[kind][1]})",
            statements="\n".join(self._statements()),
        )
