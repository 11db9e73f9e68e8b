"""Tells the user how a run is going and how it ended, the same way for a simulation and a bed."""

from pathlib import Path

from gyrostat.hal.ports import Event
from gyrostat.tools.config.terminal import print_json, print_table, say, warn
from gyrostat.tools.report.verdict import FIGURES, counted, measure
from gyrostat.tools.run.runner import LOG_NAME, REPORT_NAME, Summary

_ONLY_IF_REQUIRED = ("settled_rate_error_deg_s", "peak_vibration_energy_j")


def event_line(event: Event) -> str:
    return f"{event.kind} at {event.t:.2f} s: {event.message}"


def print_event(event: Event) -> None:
    warn(event_line(event))


def _figure_lines(summary: Summary) -> dict[str, str]:
    required = {requirement["key"]: requirement for requirement in summary["requirements"]}
    lines = {}
    for key, (name, unit) in FIGURES.items():
        meaningless = summary["follows"] == "rate" and key.endswith("_deg")
        if summary.get(key) is None or meaningless or (key in _ONLY_IF_REQUIRED and key not in required):
            continue
        text = measure(summary[key], unit)
        if each := required.get(key):
            text += f" ({'within' if each['met'] else 'OVER'} the {each['limit']:g}{measure(0, unit)[1:]} required)"
        lines[name if name.startswith("RMS") else name.lower()] = text
    return lines


def print_summary(summary: Summary) -> None:
    why = summary["fault"] or "; ".join(summary.get("reasons", ()))
    if not why and summary["follows"] == "nothing":
        why = "free motion, with no verdict on pointing"
    say(f"{summary['name']}: {summary['status']}" + (f": {why}" if why else ""))
    lines = _figure_lines(summary)
    if (margin := summary.get("keep_out_margin_deg")) is not None:
        lines["keep-out margin"] = measure(margin, "°")
    if (impulse := summary.get("impulse_n_s")) is not None:
        lines["impulse"] = measure(impulse, "N s") + f" in {summary.get('pulses', 0):,} pulses" * ("pulses" in summary)
    if (propellant := summary.get("propellant_kg")) is not None:
        lines["propellant"] = measure(propellant, "kg")
    if unjudged := summary.get("not_judged"):
        lines["not judged"] = f"{', '.join(unjudged)}: the run has no hold"
    if unfinished := summary.get("unfinished_slews"):
        listed = ", ".join(map(str, unfinished[:10])) + (" and more" if len(unfinished) > 10 else "")
        lines["cut short"] = f"slew {listed}: no time to reach the target, so not judged against it"
    if recurring := summary.get("recurring"):
        lines["came and went"] = counted(recurring)
    lines["ticks"] = f"{summary['ticks']:,} in {summary['wall_s']:.2f} s"
    if "missed_ticks" in summary:
        lines["ticks"] += f", {summary['missed_ticks']:,} missed"
        lines["longest gap"] = f"{1000 * summary['longest_gap_s']:.1f} ms between commands"
    if timed := summary.get("processor"):
        mean_us, worst_us = timed["mean_step_ns"] / 1000, timed["worst_step_ns"] / 1000
        lines["processor's step"] = f"{mean_us:,.1f} µs on average, {worst_us:,.1f} µs at worst, by its own clock"
    lines |= {name: summary[name] for name in ("log", "report") if summary.get(name)}
    for label, text in lines.items():
        say(f"  {label:<20}{text}")
    if summary.get("pointing"):
        _print_pointing(summary)


def _print_pointing(summary: Summary) -> None:
    from gyrostat.tools.report.pages.page import format_cell  # pages are slow to import
    from gyrostat.tools.report.pointing import HEADER, pointing_rows

    print_table(HEADER, [[format_cell(cell) for cell in row] for row in pointing_rows(summary)])


def conclude(summary: Summary, folder: Path, report: bool, as_json: bool) -> int:
    """Writes the report and prints the summary. Returns the exit status."""
    if report:
        from gyrostat.tools.logs.reader import load_log
        from gyrostat.tools.report.run_report import write_report

        write_report([load_log(folder / LOG_NAME)], folder / REPORT_NAME)
        summary = summary | {"report": str((folder / REPORT_NAME).absolute())}
    for warning in summary["warnings"]:  # beside the verdict, and not above a screen of events
        warn(f"warning: {warning}")
    (print_json if as_json else print_summary)(summary)
    return 0 if summary["status"] == "pass" else 1
