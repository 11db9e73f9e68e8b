"""The result of `gyrostat identify`, for a script and for a reader."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.balancing import BalanceMass, advise
from gyrostat.tools.analysis.identification.findings import AXES, Findings, scenario_lines
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import print_table, say

Summary = dict[str, Any]


def summarise(findings: Findings, scenario: Scenario, masses: Sequence[BalanceMass], below_m: float) -> Summary:
    summary: Summary = {
        "inertia_kgm2": findings.inertia,
        "inertia_sigma_kgm2": findings.inertia_sigma,
        "principal_moments_kgm2": findings.principal_moments,
        "cm_offset_m": findings.offset,
        "cm_offset_sigma_m": findings.offset_sigma,
        "undetermined": findings.undetermined,
        "balance_moment_kg_m": None,
        "balance_moves": [],
        "cm_offset_after_m": None,
        "used_s": findings.used_s,
        "misfit": findings.misfit,
        "notes": findings.notes,
        "scenario_lines": scenario_lines(findings, scenario),
    }
    if (bearing := scenario.air_bearing) is None or findings.offset is None or findings.offset_sigma is None:
        return summary
    summary["balance_moment_kg_m"] = bearing.mass_kg * (np.array([0.0, 0.0, -below_m]) - findings.offset)
    if masses:
        advice = advise(masses, bearing.mass_kg, findings.offset, findings.offset_sigma, below_m)
        summary["cm_offset_after_m"] = advice.offset_after
        summary["balance_moves"] = [
            {"mass_kg": each.mass, "axis": each.axis, "move_m": move, "move_sigma_m": sigma}
            for each, move, sigma in zip(masses, advice.moves, advice.sigmas, strict=True)
        ]
    return summary


def measured(value: float, sigma: float) -> str:
    """Rounded to two digits of its uncertainty."""
    if np.isnan(value):
        return "not determined"
    digits = int(np.clip(1 - np.floor(np.log10(max(sigma, 1e-12))), 0, 12))
    return f"{value: .{digits}f} ± {sigma:.{digits}f}"


def by_axis(values: Array, unit: str) -> str:
    parts = ("unknown" if np.isnan(value) else f"{value:+z.1f} {unit}" for value in values)
    return ", ".join(f"{axis} {part}" for axis, part in zip(AXES, parts, strict=True))


def _print_balancing(summary: Summary) -> None:
    say()
    if not summary["balance_moves"]:
        say(f"To balance, shift mass × distance by {by_axis(1e6 * summary['balance_moment_kg_m'], 'g mm')}.")
        say("Give your balance masses with --mass to get the distances.")
        return
    rows = [
        [
            f"{move['mass_kg']:g} kg",
            AXES[move["axis"].argmax()] if move["axis"].max() == 1 else ", ".join(f"{v:.3g}" for v in move["axis"]),
            measured(1e3 * move["move_m"], 1e3 * move["move_sigma_m"]),
        ]
        for move in summary["balance_moves"]
    ]
    print_table(["Balance mass", "along", "move, mm"], rows)
    say(f"That leaves an offset of {by_axis(1e6 * summary['cm_offset_after_m'], 'µm')}. Identify again afterwards.")


def print_summary(summary: Summary, scenario: Scenario) -> None:
    inertia, sigma, offset = summary["inertia_kgm2"], summary["inertia_sigma_kgm2"], summary["cm_offset_m"]
    say(f"Fitted to {summary['used_s']:.0f} s of motion. Uncertainties are 1σ.")
    say()
    rows = [[axis, *map(measured, inertia[row], sigma[row])] for row, axis in enumerate(AXES)]
    print_table(["Inertia, kg m²", *(f" {axis}" for axis in AXES)], rows)
    if np.isfinite(moments := summary["principal_moments_kgm2"]).all():
        say(f"Principal moments: {', '.join(f'{moment:.4g}' for moment in moments)} kg m²")
    if offset is not None:
        say()
        values = map(measured, 1e6 * offset, 1e6 * summary["cm_offset_sigma_m"])
        print_table(["Offset, µm", *(f" {axis}" for axis in AXES)], [["from the pivot", *values]])
        _print_balancing(summary)
    say()
    if summary["undetermined"]:
        say(f"This motion does not determine {', '.join(summary['undetermined'])}.")
        tilt = " and, for the vertical offset, tilt; air-bearing-identify does" * (offset is not None)
        say(f"It must speed up and slow down about every axis{tilt}.")
    print_closing(summary, scenario)


def print_closing(summary: Summary, scenario: Scenario) -> None:
    scale = f"the {scenario.actuators.rotor_noun}s' inertia or speed"
    for note in summary["notes"]:
        say(note)
    say(f"An error in {scale} or in the gyro's scale passes to the results, beyond the ±.")
    say()
    say("For the scenario of the vehicle as it flew:")
    say()
    print(summary["scenario_lines"], end="")
