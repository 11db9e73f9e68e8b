"""The result of `gyrostat identify` for a one-axis table, for a script and for a reader."""

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.findings import inertia_lines, is_possible
from gyrostat.tools.analysis.identification.one_axis import DRAG, MOMENT, TORSION
from gyrostat.tools.analysis.identification.summary import Summary, measured, print_closing
from gyrostat.tools.analysis.identification.table_findings import OneAxisFindings
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import print_table, say

SIGNIFICANT_SIGMAS = 3.0  # drag or torsion that is nearer to zero goes into the scenario as zero

_KEYS = {
    MOMENT: ("inertia", "kgm2", "Inertia about the axis, kg m²"),
    DRAG: ("drag", "nm_s", "Drag, N m s"),
    TORSION: ("torsion", "nm_rad", "Torsion, N m/rad"),
}


def with_moment(inertia: Array, hinge: Array, moment: float) -> Array:
    """Only the moment about the axis matters. The others are scaled with it only if no body could be without that."""
    old = hinge @ inertia @ hinge
    changed: Array = inertia + (moment - old) * np.outer(hinge, hinge)
    return changed if is_possible(changed) else inertia * moment / old


def _scenario_lines(findings: OneAxisFindings, scenario: Scenario, hinge: Array) -> str:
    values, lines = findings.values, []
    if findings.undetermined:
        lines.append(f"# Not determined: {', '.join(findings.undetermined)}")
    if np.isfinite(values[MOMENT]):
        inertia = with_moment(scenario.vehicle.inertia, hinge, values[MOMENT])
        lines += ["[vehicle]", inertia_lines(inertia), "", "[air_bearing]"]
    for index in (index for index in (DRAG, TORSION) if np.isfinite(values[index])):
        value = values[index] if values[index] > SIGNIFICANT_SIGMAS * findings.sigmas[index] else 0.0
        lines.append("{}_{} = ".format(*_KEYS[index]) + f"{value:.4g}")
    return "\n".join(lines) + "\n"


def summarise_one_axis(findings: OneAxisFindings, scenario: Scenario, hinge: Array) -> Summary:
    summary: Summary = {"axis": hinge}
    for index, (name, unit, _) in _KEYS.items():
        summary |= {f"{name}_{unit}": findings.values[index], f"{name}_sigma_{unit}": findings.sigmas[index]}
    return summary | {
        "undetermined": findings.undetermined,
        "used_s": findings.used_s,
        "misfit": findings.misfit,
        "notes": findings.notes,
        "scenario_lines": _scenario_lines(findings, scenario, hinge),
    }


def print_one_axis(summary: Summary, scenario: Scenario) -> None:
    say(f"Fitted to {summary['used_s']:.0f} s of motion. Uncertainties are 1σ.")
    say()
    rows = [
        [label, measured(summary[f"{name}_{unit}"], summary[f"{name}_sigma_{unit}"])]
        for name, unit, label in _KEYS.values()
    ]
    print_table(["One-axis table", ""], rows)
    say()
    if summary["undetermined"]:
        say(f"This motion does not determine {', '.join(summary['undetermined'])}.")
        say("The table must speed up and slow down, and rest at several angles.")
    print_closing(summary, scenario)
