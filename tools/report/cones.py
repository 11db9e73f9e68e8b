"""The part of the report about keep-out cones."""

import numpy as np

from gyrostat.flight.guidance.cones import angles
from gyrostat.native import rotation
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack
from gyrostat.tools.report.orbit import true_path
from gyrostat.tools.report.quantities import Named
from gyrostat.tools.report.sheet import Sheet
from gyrostat.tools.run.assembly.keep_out import cones_of


def cone_quantities(log: Log, block: Table) -> Named:
    """`cones` has each one's inertial axis and half angle, for the playback."""
    if not (cones := cones_of(log.scenario)):
        return
    attitude = stack(block, "q" if "q_w" in log else "qest")
    if "q_w" not in log:
        attitude = np.where(block["est_valid"][:, None], attitude, np.nan)
    edges = [cone.at(true_path(log), block["t"].copy()) for cone in cones]
    yield "cones", np.column_stack([part for edge in edges for part in edge])
    apart = [
        angles(rotation.rotate(attitude, cone.boresight), axes) for cone, (axes, _) in zip(cones, edges, strict=True)
    ]
    yield "cone_margins", np.degrees(np.subtract(apart, [half_angles for _, half_angles in edges]).T)


def add_cones(sheet: Sheet) -> None:
    if "cone_margins" not in sheet.run:
        return
    labels = [f"Cone {cone.number}, round {cone.avoided}" for cone in cones_of(sheet.run.log.scenario)]
    plot = sheet.lines(sheet.plot("Margin (°)"), "cone_margins", labels).limit(0, "edge")
    note = "How far each boresight is outside its cone. Below the edge it is inside, and the run fails."
    sheet.card("Keep-out cones", plot, note=note)
