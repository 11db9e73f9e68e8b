"""The part of the report about the groups that give torque from outside, such as rods and thrusters."""

import numpy as np

from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack
from gyrostat.tools.report.digest import Series
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import INK, numbers
from gyrostat.tools.report.quantities import Named
from gyrostat.tools.report.sheet import Sheet

_LANE_PIXELS, _LANE_FILL = 26, 0.85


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


def _lanes(sheet: Sheet, title: str, commands: Series, names: list[str]) -> Plot:
    """A row for each unit, since pulses that come together would hide each other."""
    plot = sheet.plot(title, 100 + _LANE_PIXELS * len(names))
    for unit, name in enumerate(names):
        t, values = commands.line(unit)
        plot.path(name, t, _LANE_FILL * values / (commands.peak or 1) - unit, color=unit, width=1)
        plot.data[-1] |= {"customdata": numbers(values), "hovertemplate": "%{customdata:.3g}"}
    rows = {"tickvals": [-unit for unit in range(len(names))], "ticktext": [name.split()[-1] for name in names]}
    plot.layout["yaxis"] |= rows | {"range": [0.7 - len(names), 1], "zeroline": False}
    plot.layout["showlegend"] = False
    return plot.remark(f"a row for each unit; the tallest pulse is {commands.peak:.2g}")


def add_torquers(sheet: Sheet) -> None:
    run = sheet.run
    for group in run.log.scenario.torquers:
        if group.section not in run:
            continue
        command, commands = group.command, run[group.section]
        names = [f"{group.noun.capitalize()} {unit + 1}" for unit in range(group.units)]
        title = command.name.capitalize() + f" ({command.unit})" * bool(command.unit)
        if command.least != 0:
            plot = sheet.limits(
                sheet.lines(sheet.plot(title, 260), group.section, names, width=1), group.section, command.limit
            )
        else:
            plot = _lanes(sheet, title, commands, names)
        used = 100 * commands.peaks / group.command_range[1]
        note = f"{names[used.argmax()]} is asked for the most: {used.max():.0f} % of its limit."
        sheet.heading(group.section.capitalize())
        sheet.card(f"Commands to the {group.section}", plot, note=note if used.any() else "They were never used.")
        if "impulse" in run and any(signal.name == "impulse" for signal in group.signals):
            used_up = sheet.lines(sheet.plot("Impulse (N s)", 200), "impulse", ["So far"], color=INK)
            sheet.card("Impulse used", used_up, note="Of all the thrusters, whether they were commanded or stuck open.")
        if group.underactuated and "residual" in run:
            note = "The flight code learns it from the momentum that is left unexplained, and cancels it."
            sheet.card("Residual dipole", sheet.lines(sheet.plot("Dipole (A m²)", 200), "residual", "xyz"), note=note)
