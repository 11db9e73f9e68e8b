"""The part of the report about the groups that give torque from outside, such as rods and thrusters."""

import numpy as np

from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack
from gyrostat.tools.report.pages.style import INK
from gyrostat.tools.report.quantities import Named
from gyrostat.tools.report.sheet import Sheet


def torquer_quantities(log: Log, block: Table) -> Named:
    shares = []
    for group in log.scenario.torquers:
        if f"{group.command_signal.name}_1" in log:
            yield group.section, (commands := stack(block, group.command_signal.name))
            shares.append(commands / group.command_range[1])
    if shares:
        yield "torquers", np.hstack(shares)
    if "impulse" in log:
        yield "impulse", block["impulse"]
    if "residual_est_x" in log and block["residual_est_x"].any():
        yield "residual", stack(block, "residual_est")


def add_torquers(sheet: Sheet) -> None:
    run = sheet.run
    for group in run.log.scenario.torquers:
        if group.section not in run:
            continue
        command, commands = group.command, run[group.section]
        names = [f"{group.noun.capitalize()} {unit + 1}" for unit in range(group.units)]
        title = command.name.capitalize() + f" ({command.unit})" * bool(command.unit)
        plot = sheet.lines(sheet.plot(title, 260), group.section, names, width=1)
        used = 100 * commands.peaks / group.command_range[1]
        note = f"{names[used.argmax()]} is asked for the most: {used.max():.0f} % of its limit."
        sheet.heading(group.section.capitalize())
        plot = sheet.limits(plot, group.section, command.limit) if command.least != 0 else plot
        sheet.card(f"Commands to the {group.section}", plot, note=note if used.any() else "They were never used.")
        if "impulse" in run and any(signal.name == "impulse" for signal in group.signals):
            used_up = sheet.lines(sheet.plot("Impulse (N s)", 200), "impulse", ["So far"], color=INK)
            sheet.card("Impulse used", used_up, note="Of all the thrusters, whether they were commanded or stuck open.")
        if group.underactuated and "residual" in run:
            note = "The flight code learns it from the momentum that is left unexplained, and cancels it."
            sheet.card("Residual dipole", sheet.lines(sheet.plot("Dipole (A m²)", 200), "residual", "xyz"), note=note)
