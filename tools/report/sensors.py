"""The part of the report about the list of sensors: which gave no samples, when and why."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gyrostat.hal.sensors import Sensor
from gyrostat.hal.space.exclusion import CAUSES
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import ALARM, INK, MUTED, Color
from gyrostat.tools.report.quantities import Named
from gyrostat.tools.report.sheet import MAX_ROWS, Sheet

_NO_SAMPLE = "no sample"
_COLORS: dict[str, Color] = {"Sun": 1, "Earth": 0, "rate": 2, "reacquiring": INK, _NO_SAMPLE: ALARM, "unlit": MUTED}
_MOST_BARS = 5000
_ROW_PIXELS = 34


class _Outage(NamedTuple):
    start_s: float
    end_s: float
    cause: str


def _plotted(log: Log) -> list[Sensor]:
    """The sensors of a kind that no other section knows."""
    return [sensor for sensor in log.site.sensors if sensor.slot is not None and sensor.kind.reading != "attitude"]


def sensor_quantities(log: Log, block: Table) -> Named:
    for sensor in _plotted(log):
        if log.parts(sensor.column):
            yield (
                sensor.column,
                np.where(block[f"{sensor.reading}_valid"][:, None], stack(block, sensor.column), np.nan),
            )


def _outages(log: Log, sensors: list[Sensor], end_s: float) -> dict[Sensor, list[_Outage]]:
    changes: dict[Sensor, list[tuple[float, int]]] = {sensor: [(0.0, 0)] for sensor in sensors}
    for block in log.blocks():
        for sensor, seen in changes.items():
            states = -(block[f"{sensor.reading}_valid"] == 0).astype(int)
            if sensor.kind.reading == "attitude" and (column := f"blind_{sensor.number or 1}") in log:
                causes = block[column].astype(int)
                states = np.where(causes > 0, causes & -causes, states)  # the first of several causes
            at = np.flatnonzero(np.diff(states, prepend=seen[-1][1]))
            seen += zip(block["t"][at].tolist(), states[at].tolist(), strict=True)
    return {
        sensor: [
            _Outage(start_s, until_s, CAUSES.get(state, "unlit" if sensor.kind.may_pause else _NO_SAMPLE))
            for (start_s, state), (until_s, _) in zip(seen, [*seen[1:], (end_s, 0)], strict=True)
            if state
        ]
        for sensor, seen in changes.items()
    }


def _name(sensor: Sensor) -> str:
    return sensor.title.removeprefix("the ").capitalize()


def _bars(sheet: Sheet, outages: dict[Sensor, list[_Outage]]) -> Plot:
    plot = sheet.plot("", 144 + _ROW_PIXELS * len(outages))
    bars: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row, own in enumerate(outages.values()):
        for outage in own[:_MOST_BARS]:
            bars[outage.cause] += [(outage.start_s, -row), (outage.end_s, -row), (np.nan, np.nan)]
    for cause in (cause for cause in _COLORS if cause in bars):
        plot.path(cause.capitalize(), *np.transpose(bars[cause]), color=_COLORS[cause], width=_ROW_PIXELS / 2)
    rows = {"tickvals": [-row for row in range(len(outages))], "ticktext": list(map(_name, outages))}
    plot.layout["yaxis"] |= rows | {"range": [0.5 - len(outages), 1.5], "zeroline": False, "automargin": True}
    plot.layout["showlegend"] = True
    return plot


def _totals(sensor: Sensor, outages: list[_Outage], end_s: float) -> list[object]:
    lasted_s: dict[str, float] = defaultdict(float)
    for outage in outages:
        lasted_s[outage.cause] += outage.end_s - outage.start_s
    why = ", ".join(f"{cause} {seconds:,.1f} s" for cause, seconds in lasted_s.items())
    return [_name(sensor), 100 * (1 - sum(lasted_s.values()) / (end_s or 1)), why]


def add_sensors(sheet: Sheet) -> None:
    run, log = sheet.run, sheet.run.log
    sensors = [each for each in log.site.sensors if each.kind.fault_unit and f"{each.reading}_valid" in log]
    if not (sensors and (log.site.further or "blind_1" in log)):
        return
    sheet.heading("Sensors")
    outages = _outages(log, sorted(sensors, key=_name), run.end_s)
    totals = (_totals(sensor, own, run.end_s) for sensor, own in outages.items())
    sheet.page.table(["Sensor", "Has a sample (% of the run)", "Why not"], totals)
    if lacking := {sensor: own for sensor, own in outages.items() if own}:
        note = (
            "A star tracker is blind near the Sun or the Earth and above its rate limit, and then needs time to return."
        )
        sheet.card("Times without samples", _bars(sheet, lacking), note=note * ("blind_1" in log))
        rows = sorted((*outage, _name(sensor)) for sensor, own in lacking.items() for outage in own)
        lines = [f"{start_s:9.2f} s to {end_s:9.2f} s  {name}: {cause}" for start_s, end_s, cause, name in rows]
        more = [f"and {len(lines) - MAX_ROWS:,} more"] * (len(lines) > MAX_ROWS)
        sheet.page.code("\n".join(lines[:MAX_ROWS] + more), folded="Each of those times")
    for sensor in _plotted(log):
        plot = sheet.lines(sheet.plot(f"Reading ({sensor.kind.unit or 'no unit'})"), sensor.column, sensor.kind.parts)
        sheet.card(_name(sensor), plot, note=f"{sensor.kind.meaning}.")
