"""The parts of the report about the body: where it pointed, how well that was known, and how it rang."""

from collections.abc import Sequence

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.pages.plots import Dash, Plot
from gyrostat.tools.report.pages.style import ALARM, INK, MUTED, Color
from gyrostat.tools.report.sheet import ANGLES, AXES, MAX_MARKS, QUATERNION, Sheet, floored
from gyrostat.tools.report.slews import in_holds
from gyrostat.tools.report.verdict import measure

_QUATERNION_COLORS: tuple[Color, ...] = (INK, 0, 1, 2)  # x, y and z as in every plot
_HOLD_COLOR = 4  # light, to stand out from the ink, and not that of an axis
_PAST_DAMPING = 1.2  # its plot shows how the rates go on
_EXACT_DEG = 1e-9
_NEAR_SINGULAR_DEG = 80  # with the middle Euler angle beyond this, the other two swing widely for a small turn
_CONVERGING = 0.1  # of a run: the estimator's start, which is left out of the scale of its plots


def angle_form(*runs: Digest) -> tuple[str, Sequence[str], str] | None:
    """The quantity that shows these runs' attitude as angles with no jumps, its labels and its description."""
    if all("turn" in run for run in runs):
        return "turn", ["Angle"], "angle about the axis"
    for name, middle, order in (("attitude", 1, "z-y-x"), ("attitude_zxy", 0, "z-x-y, since the pitch nears 90°")):
        if all(run[name].peaks[middle] < _NEAR_SINGULAR_DEG for run in runs if name in run):
            return name, ANGLES, f"roll, pitch and yaw (in the order {order})"
    return None


def attitude_plots(sheet: Sheet) -> list[Plot]:
    run, plots = sheet.run, []
    if form := angle_form(run):
        name, labels, _ = form
        plots.append(sheet.guide(sheet.lines(sheet.plot("Angle (°)", 300), name, labels), f"{name}_ref", "Reference"))
    if "turn" not in run:
        quaternion = sheet.plot("Quaternion (no unit)", 220 if plots else 300)
        for place, (part, color) in enumerate(zip(QUATERNION, _QUATERNION_COLORS, strict=True)):
            quaternion.line(part, *run["quaternion"].line(place), color=color)
            if "quaternion_ref" in run and not plots:
                quaternion.line("Reference", *run["quaternion_ref"].line(place), color=color, dash="dash", width=1)
        plots.append(quaternion)
    return plots


def rate_plot(sheet: Sheet) -> Plot:
    return sheet.guide(sheet.lines(sheet.plot("Rate (°/s)", 260), "rate", sheet.axis_names), "rate_ref", "Reference")


def total_error_plot(sheet: Sheet) -> Plot:
    required = sheet.run.log.scenario.require
    bounds = {"settled": required.settled_error_deg, "hold": required.hold_error_deg, "peak": required.peak_error_deg}
    t, error = floored(*sheet.run["error"].line(), at_most=min(bound or np.inf for bound in bounds.values()) / 10)
    total = sheet.plot("Error (°)", 260, log=True).line("Whole angle", t, error, color=INK, width=1.2)
    if (held := in_holds(sheet.run, t)).any():
        total.path("In a hold", t, np.where(held, error, np.nan), color=_HOLD_COLOR, width=1.8)
    for bound in sorted(set(filter(None, bounds.values()))):
        name = f"{' and '.join(name for name in bounds if bounds[name] == bound)} limit".capitalize()
        dash: Dash = "dot" if name.startswith("Peak") else "dash"
        total.path(name, [0, sheet.run.end_s], [bound, bound], color=ALARM, dash=dash, width=1)
    return total


def _add_angles(sheet: Sheet, source: str) -> None:
    note = f"The {source} attitude. Euler angles would jump in this run, so it is shown as a quaternion alone."
    if form := angle_form(sheet.run):
        note = f"The {source} {form[2]}, unwrapped."
    note += " It is measured from the inertial frame." * bool(sheet.run.scenario.orbit)
    title = "Attitude against the reference" if "quaternion_ref" in sheet.run else "Attitude"
    sheet.card(title, *attitude_plots(sheet), note=note)


def add_attitude(sheet: Sheet) -> None:
    run = sheet.run
    if "quaternion" not in run:
        return
    source = "true" if run.quantities.true else "estimated"
    sheet.heading("Attitude")
    _add_angles(sheet, source)
    if "error" in run:
        _add_pointing(sheet, source)
    rates = rate_plot(sheet)
    errors = [sheet.lines(sheet.plot("Error (°/s)", 190), "rate_error", ["Rate error"], color=INK)]
    sheet.card("Body rates", rates, *errors * ("rate_error" in run), note=f"The {source} rates about the body axes.")
    _add_damping(sheet)
    if (bearing := run.scenario.air_bearing) and "tilt" in run:
        tilt = sheet.lines(sheet.plot("Tilt (°)"), "tilt", ["Tilt"]).limit(bearing.tilt_limit_deg, "stop")
        sheet.card("Tilt", tilt, note=f"From upright: at most {run['tilt'].peak:.3g}°.")
    if run.quantities.controlled and any(mode != Mode.POINTING for _, mode in run.modes):
        _add_modes(sheet)


def _add_pointing(sheet: Sheet, source: str) -> None:
    axes = sheet.lines(sheet.plot("Error (°)"), "error_axes", sheet.axis_names)
    note = f"The {source} attitude against the moving reference: about each body axis, and as one angle."
    sheet.card("Pointing error", axes, total_error_plot(sheet), note=note)


def _add_damping(sheet: Sheet) -> None:
    """The rates before pointing begins are off the scale of those after, so they have a plot of their own."""
    run = sheet.run
    until_s = run.pointing_s or 0.0
    phases = [phase for phase in run.phases if phase.mode == Mode.RATE_DAMPING and phase.start_s < until_s]
    if not (named := [phase.name for phase in phases if phase.name != "awaiting attitude"]):
        return
    plot, shown_s = Plot("Time (s)", "Rate (°/s)"), min(_PAST_DAMPING * until_s, run.end_s)
    for place, axis in enumerate(sheet.axis_names):
        t, rate = run["rate"].line(place)
        plot.line(axis, t[t <= shown_s], rate[t <= shown_s], color=place)
    note = f"The body rates until pointing begins, at {measure(until_s, 's')}."
    sheet.page.plot(
        " and ".join(dict.fromkeys(named)).capitalize(), plot.mark(until_s, "pointing", leftward=True), note=note
    )


def _add_modes(sheet: Sheet) -> None:
    run = sheet.run
    names = list(dict.fromkeys(phase.name for phase in run.phases))
    t, rows = np.transpose([(phase.start_s, names.index(phase.name)) for phase in run.phases])
    plot = sheet.plot("", 110 + 30 * len(names))
    plot.line("", np.append(t, run.end_s), np.append(rows, rows[-1]), color=INK, steps=True)
    ticks = {"tickvals": list(range(len(names))), "ticktext": [name.replace(" ", "<br>") for name in names]}
    plot.layout["yaxis"] |= ticks | {"range": [-0.5, len(names) - 0.5], "zeroline": False, "automargin": True}
    sheet.card("Mode", plot, note="Every plot is shaded where the mode is not pointing.")


def add_estimation(sheet: Sheet) -> None:
    run = sheet.run
    sure = "sigma" in run and run["sigma"].peak > 0
    wrong = "estimation" in run and run["estimation"].peak > _EXACT_DEG
    if not (sure or wrong or "estimation" in run):
        return
    sheet.heading("Estimation")
    if wrong:
        _add_estimation_error(sheet, sure)
    elif "estimation" in run:
        sheet.page.note("The estimation error is zero: the sensors are ideal.")
    else:
        note = "There is no truth to compare with, so this is the estimator's own 1σ about each body axis."
        sheet.card("Estimation uncertainty", sheet.lines(sheet.plot("1σ (°)", log=True), "sigma", AXES), note=note)
    if "bias_est" in run and run["bias_est"].peak > 0:
        unit, scale = ("°/h", 3600) if run["bias_est"].peak < 0.02 else ("°/s", 1)
        bias = sheet.lines(sheet.plot(f"Bias ({unit})"), "bias_est", AXES, scale)
        sheet.card("Estimated gyro bias", sheet.guide(bias, "bias", "True", scale).fit_after(_converged_s(sheet)))


def _converged_s(sheet: Sheet) -> float:
    return max(sheet.start_up_s, _CONVERGING * sheet.run.end_s)


def _add_estimation_error(sheet: Sheet, sure: bool) -> None:
    run, errors, plots = sheet.run, sheet.run["estimation_axes"], []
    unit, scale = (" arcsec", 3600) if np.nanmax(errors.rms) < 0.03 else ("°", 1)
    for place, axis in enumerate(AXES):
        plot = sheet.plot(f"About {axis} ({unit.strip()})", 180).line(
            axis, *errors.line(place, scale), color=place, width=1
        )
        if sure:
            t, bound = run["sigma"].line(place, 3 * scale)
            plot.line("±3σ", t, bound, color=MUTED, width=1).line("±3σ", t, -bound, color=MUTED, width=1)
        plots.append(plot.fit_after(_converged_s(sheet)))
    rms = ", ".join(f"{scale * value:.3g}{unit}" for value in errors.rms)
    sheet.card("Estimation error", *plots, note=f"The estimate against the truth, with RMS {rms} about x, y and z.")


def add_vibration(sheet: Sheet) -> None:
    run, plots = sheet.run, []
    if "tip" in run and run["tip"].peak > 0:
        plots.append(sheet.lines(sheet.plot("Deflection (mm)"), "tip", ["Tip deflection"]))
    note = ""
    if "vibration" in run:
        t, energy = run["vibration"].line()
        plots.append(sheet.plot("Energy (J)", log=True).line("Vibration energy", *floored(t, energy), color=INK))
        for number, start in enumerate(run.slew_starts[:MAX_MARKS], 1):
            plots[-1].mark(start, f"slew {number}")
        note = f"The energy peaks at {run['vibration'].peak:.3g} J and ends at {energy[-1]:.3g} J."
    if "piezo" in run and run["piezo"].peak > 0:
        piezo = sheet.lines(sheet.plot("Voltage (V)"), "piezo", [f"Piezo {n + 1}" for n in range(run["piezo"].width)])
        if (flexible := run.log.scenario.flexible) and flexible.max_voltage_v:
            sheet.limits(piezo, "piezo", flexible.max_voltage_v)
        plots.append(piezo)
    if plots:
        sheet.heading("Vibration")
        sheet.card("Vibration of the structure", *plots, note=note)
