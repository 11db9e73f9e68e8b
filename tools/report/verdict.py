"""A run's figures by name, and its verdict in words."""

from typing import Any

from gyrostat.tools.config.terminal import measure as measure

# A summary's key, its name and its unit.
FIGURES = {
    "peak_error_deg": ("Peak error", "°"),
    "rms_error_deg": ("RMS error", "°"),
    "settled_error_deg": ("Settled error", "°"),
    "hold_error_deg": ("Hold error", "°"),
    "stability_deg": ("Stability", "°"),
    "settling_s": ("Settling time", "s"),
    "rms_rate_error_deg_s": ("RMS rate error", "°/s"),
    "settled_rate_error_deg_s": ("Settled rate error", "°/s"),
    "peak_vibration_energy_j": ("Peak vibration", "J"),
    "residual_energy_j": ("Residual vibration", "J"),
}


def counted(recurring: dict[str, int]) -> str:
    return "; ".join(f"{message} ({count:,} times)" for message, count in recurring.items())


def verdict_sentence(summary: dict[str, Any]) -> str:
    """Why the run failed, or what it met. It is empty for a log of release 1 that has neither."""
    if summary.get("follows") == "nothing" and not summary.get("reasons"):
        return "Free motion: no law flew it, so there is no verdict on pointing."
    reasons = [reason for reason in summary.get("reasons", ()) if reason.partition(" ")[0] not in FIGURES]
    sentences = [f"{reason[0].upper()}{reason[1:]}." for reason in reasons]
    if "reasons" not in summary and not summary.get("completed", True):
        sentences.append("The run was stopped before the mission's end.")
    for each in sorted(summary.get("requirements", ()), key=lambda each: each["met"]):
        name, unit = FIGURES.get(each["key"], (each["key"], ""))
        side = "within" if each["met"] else "against" if each["value"] is None else "over"
        sentences.append(f"{name} {measure(each['value'], unit)}, {side} the {measure(each['limit'], unit)} required.")
    if pointing := summary.get("pointing"):
        met = sum(each["met"] is True for each in pointing)
        sentences.append(f"Pointing requirements met: {met} of {len(pointing)}.")
    return " ".join(sentences)
