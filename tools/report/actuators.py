"""The parts of the report about gimbals, wheels, torque and momentum."""

import numpy as np

from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import ALARM, INK
from gyrostat.tools.report.sheet import AXES, Sheet
from gyrostat.tools.report.travel import judge_travel
from gyrostat.tools.report.unit_quantities import INERTIA_TERMS

_STEADY_ROTOR = 0.01  # of its speed: a rotor that varies less is not worth a plot
_UNCHANGED = 1e-6  # of one unit's momentum
LEAST_SHORTFALL = 1e-3  # of the peak demand: less is rounding, and would look like a fault in a plot of its own


def _idle(run: Digest) -> bool:
    """With no control law, the units may well do nothing."""
    if run.scenario.control.law != "off" or "momentum" not in run or not run.actuators.units:
        return False
    return bool(np.max(run["momentum"].high - run["momentum"].low) < _UNCHANGED * run.actuators.unit_momenta.min())


def add_actuators(sheet: Sheet) -> None:
    if _idle(sheet.run):
        return
    if "gimbal" in sheet.run:
        _add_gimbals(sheet)
        _add_singularity(sheet)
        _add_inertia(sheet)
    if "wheel" in sheet.run:
        _add_wheels(sheet)


def _travel_note(run: Digest) -> str:
    swept, tracks = run["gimbal"].high - run["gimbal"].low, run.tracks
    cmgs = run.actuators
    if run.quantities.units.angle_limits is not None or cmgs.hinge is not None or "working_momentum" not in tracks:
        return f"CMG {np.nanargmax(swept) + 1} sweeps the widest range, {np.nanmax(swept):.1f}°."
    return judge_travel(tracks["t"][:, 0], tracks["gimbal"], tracks["working_momentum"], cmgs.unit_momenta.min(), swept)


def _add_gimbals(sheet: Sheet) -> None:
    run, names = sheet.run, sheet.unit_names
    max_rate, angle_limits = run.actuators.command.limit, run.quantities.units.angle_limits
    sheet.heading("Gimbals")
    angles = sheet.guide(sheet.lines(sheet.plot("Angle (°)", 320), "gimbal", names), "planned", "Planned")
    for place, limit in enumerate(() if angle_limits is None else np.unique(np.degrees(angle_limits))):
        angles.limit(limit, "" if place else "limit")
    rates = sheet.lines(sheet.plot("Rate (rad/s)", 260), "gimbal_rate", names, width=1.2)
    sheet.limits(rates, "gimbal_rate", max_rate)
    title = "Planned and flown gimbal angles, and rates" if "planned" in run else "Gimbal angles and rates"
    off_plan = [sheet.lines(sheet.plot("Off the plan (°)", 200), "off_plan", names, width=1.2)] * ("off_plan" in run)
    sheet.card(title, angles, *off_plan, rates, note=_travel_note(run))
    low, high = run["gimbal"].low, run["gimbal"].high
    fastest = run["gimbal_rate"].peaks if "gimbal_rate" in run else np.full(len(names), np.nan)
    header = ["Unit", "Lowest (°)", "Highest (°)", "Range swept (°)", "Peak rate (rad/s)", "Of the rate limit (%)"]
    columns = (*np.round([low, high, high - low], 1), np.round(fastest, 3), np.round(100 * fastest / max_rate))
    sheet.page.table(header, zip(names, *columns, strict=True))
    if "rotor" in run and np.nanmax(run["rotor"].high - run["rotor"].low) > _STEADY_ROTOR * run["rotor"].peak:
        sheet.card("Rotor speeds", sheet.lines(sheet.plot("Speed (rpm)"), "rotor", names))


def _add_singularity(sheet: Sheet) -> None:
    run = sheet.run
    if "authority" in run:
        authority = sheet.lines(sheet.plot("Torque (%)", 200), "authority", ["Of the most"], color=INK)
        authority.layout["yaxis"]["rangemode"] = "tozero"
        note = (
            f"It goes with cos δ, and is zero where the pair is singular. The least is {run['authority'].low[0]:.0f} %."
        )
        sheet.card("Torque that the pair can give", authority, note=note)
    if "sigma3" not in run:
        return
    measures = sheet.lines(sheet.plot("Measure (no unit)"), "measure", ["√det(FFᵀ)"])
    sheet.lines(measures, "sigma3", ["Least singular value σ₃"], color=1).layout["yaxis"]["rangemode"] = "tozero"
    condition = sheet.lines(sheet.plot("σ₁/σ₃ (no unit)", 200, log=True), "condition", ["Condition number"], color=INK)
    t, least = run["sigma3"].line()
    nearest = np.nanargmin(least)
    note = f"Zero is singular. The working gimbals come nearest at {t[nearest]:.2f} s, with σ₃ = {least[nearest]:.3g}."
    sheet.card("Singularity measure and condition number", measures, condition, note=note)


def _add_inertia(sheet: Sheet) -> None:
    run = sheet.run
    if "inertia" in run:
        change = sheet.lines(sheet.plot("Change (kg m²)", 260), "inertia", [f"J{term}" for term in INERTIA_TERMS])
        share = 100 * run["inertia"].peak / np.linalg.eigvalsh(run.scenario.vehicle.inertia)[0]
        note = f"Since the start, as the gimbals turn: at most {share:.2g} % of the vehicle's least moment."
        sheet.card("Change in the inertia J(δ)", change, note=note)


def _add_wheels(sheet: Sheet) -> None:
    run, names = sheet.run, sheet.unit_names
    max_rpm, max_torque = run.quantities.units.full_rpm, run.actuators.unit_torque
    sheet.heading("Wheels")
    speeds = sheet.guide(sheet.lines(sheet.plot("Speed (rpm)", 300), "wheel", names), "wheel_cmd", "Commanded")
    plots = [sheet.limits(speeds, "wheel", max_rpm)]
    peaks = np.full(len(names), np.nan)
    if torque := next((name for name in ("wheel_torque", "wheel_torque_cmd") if name in run), None):
        title = "Motor torque (N m)" if torque == "wheel_torque" else "Commanded torque (N m)"
        torques = sheet.lines(sheet.plot(title, 260), torque, names, width=1.2)
        plots.append(sheet.limits(torques, torque, max_torque))
        peaks = run[torque].peaks
    if "wheel_duty" in run:
        duties = sheet.lines(sheet.plot("Duty (%)", 220), "wheel_duty", names, width=1.2)
        plots.append(sheet.limits(duties, "wheel_duty", 100))
    used = 100 * run["wheel"].peaks / max_rpm
    note = f"{names[np.nanargmax(used)]} reaches {np.nanmax(used):.0f} % of its speed limit."
    if not run.actuators.tachometer:
        note += " There is no tachometer, so a bed's log shows the speed that each command would settle at."
    sheet.card("Wheel speeds and torques", *plots, note=note)
    header = ["Unit", "Lowest (rpm)", "Highest (rpm)", "Of the speed limit (%)"]
    header += ["Peak torque (N m)", "Of the torque limit (%)"]
    speed_columns = np.round([run["wheel"].low, run["wheel"].high, used])
    sheet.page.table(header, zip(names, *speed_columns, peaks, np.round(100 * peaks / max_torque), strict=True))


def add_momentum(sheet: Sheet) -> None:
    run = sheet.run
    if "momentum" not in run or _idle(run):
        return
    # Magnetic pointing and a dead band choose their commands, and demand no torque.
    demands = "demanded" in run and not run.log.scenario.torquer_law
    if not (demands or run.actuators.units):
        return
    sheet.heading("Torque and momentum" if demands else "Momentum")
    if demands:
        torque = sheet.lines(sheet.plot("Torque (N m)", 280), "delivered", sheet.axis_names)
        plots = [sheet.guide(torque, "demanded", "Demanded")]
        note = "On the body: what the control law asks for, and what the commands to the actuators give."
        if run["shortfall"].peak > LEAST_SHORTFALL * run["demanded"].peak:
            plots.append(sheet.lines(sheet.plot("Torque (N m)", 190), "shortfall", ["Not delivered"], color=ALARM))
        else:
            note += " They give all of it."
        sheet.card("Demanded against delivered torque", *plots, note=note)
    if not run.actuators.units:
        return
    plots, note = [sheet.lines(sheet.plot("Momentum (N m s)"), "momentum", sheet.axis_names)], ""
    if "share" in run:
        used = sheet.lines(sheet.plot("Share (%)", 200), "share", ["Of the envelope"], color=INK)
        used.layout["yaxis"]["rangemode"] = "tozero"
        plots.append(used.limit(100, "envelope"))
        note = f"At most {run['share'].peak:.0f} % of what the working units can hold in the same direction."
    sheet.card("Actuator momentum", *plots, note=note)
    if run.actuators.hinge is None and run.actuators.controls_all_axes():
        _add_envelope_views(sheet)


def _add_envelope_views(sheet: Sheet) -> None:
    path, envelope, views = sheet.run.momentum_path, sheet.run.actuators.momentum_envelope(), []
    for across, up in ((0, 1), (0, 2), (1, 2)):
        view = Plot(f"{AXES[across]} (N m s)", f"{AXES[up]} (N m s)", height=350)
        view.line("Envelope", *envelope.outline(across, up).T, color=ALARM, dash="dash", width=1)
        view.path("Momentum", path[:, across], path[:, up], color=0).layout["yaxis"]["scaleanchor"] = "x"
        views.append(view)
    note = "Seen along each body axis, inside the outline of the envelope before any unit is lost."
    sheet.page.plot("Momentum against the envelope", *views, note=note, columns=3)
