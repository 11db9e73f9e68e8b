"""Puts the playback on the page."""

from typing import Any

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.pages.style import packed
from gyrostat.tools.report.playback.shapes import box_sides, envelope_mesh, unit_places
from gyrostat.tools.report.sheet import Sheet
from gyrostat.tools.report.slews import target_name
from gyrostat.tools.run.assembly.keep_out import cones_of

STAGE_SCRIPTS = ("geometry.js", "sketch.js", "tracks.js", "views.js", "stage.js")
_FILES = ("playback.html", "stage.html", "hint.html", "playback.css", *STAGE_SCRIPTS, "player.js")
_MAX_STAGES = 4  # each has a mesh; after more losses than this, no envelope is drawn


def _units(run: Digest) -> dict[str, Any]:
    spin_axes, units = run.actuators.spin_axes, run.quantities.units
    places = unit_places(spin_axes if units.gimbal_axes is None else units.gimbal_axes) if len(spin_axes) else spin_axes
    return {"spin_axes": spin_axes, "gimbal_axes": units.gimbal_axes, "places": places, "full_rpm": units.full_rpm}


def _torquers(run: Digest) -> list[dict[str, Any]]:
    """In the order of the track `torquers`."""
    lost = {(event.kind, event.unit): event.t for event in reversed(run.log.events)}
    return [
        {
            "name": f"{group.noun} {number}",
            "place": place,
            "way": way,
            "lost_s": lost.get((f"{group.noun}_lost", number)),
            "signed": group.command.least != 0,
        }
        for group in run.log.scenario.torquers
        for number, (place, way) in enumerate(zip(*group.marks, strict=True), 1)
    ]


def _envelopes(run: Digest) -> dict[str, Any]:
    """Lengths are in units of `scale`, the furthest that the whole set reaches."""
    hinge, whole = run.actuators.hinge, run.actuators.momentum_envelope()
    directions = np.vstack([np.eye(3), np.ones(3) / np.sqrt(3)]) if hinge is None else hinge[None]
    scale = float(np.linalg.norm(whole.furthest(directions), axis=1).max()) or 1.0
    stages = []
    for number, stage in enumerate(run.quantities.units.stages):
        shape: dict[str, Any] = {}
        if stage.envelope and hinge is not None:
            shape = {"reach": stage.envelope.reach(hinge) / scale}
        elif stage.envelope and number < _MAX_STAGES:
            shape = envelope_mesh(stage.envelope, scale)
        stages.append({"start_s": stage.start_s, "lost": stage.lost, "solid": bool(stage.envelope), **shape})
    return {"scale": scale, "stages": stages}


def scene_of(run: Digest) -> dict[str, Any]:
    """All that the views need, but for the tracks."""
    return {
        "period_s": 1 / run.scenario.rate_hz,
        "modes": {int(mode): mode.label if run.quantities.controlled else "free motion" for mode in Mode},
        "estimated": not run.quantities.true,
        "box": box_sides(run.scenario.vehicle.inertia),
        "hinge": run.actuators.hinge,
        "units": _units(run),
        "torquers": _torquers(run),
        "cones": [{"boresight": cone.boresight, "avoided": cone.avoided} for cone in cones_of(run.log.scenario)],
        "momentum": _envelopes(run),
    }


def _names(run: Digest) -> dict[str, Any]:
    """Each with the time from which it holds."""
    phases = [(phase.start_s, phase.name) for phase in run.phases if run.quantities.controlled]
    targets = [(slew.start_s, number, target_name(run, slew.section)) for number, slew in enumerate(run.slews, 1)]
    return {"phases": phases, "targets": targets}


def add_playback(sheet: Sheet) -> None:
    run = sheet.run
    if "quaternion" in run.tracks:
        tracks = {name: packed(values, "f8" if name == "t" else "f4") for name, values in run.tracks.items()}
        sheet.page.heading("Playback").widget(
            "playback", scene_of(run) | _names(run) | {"tracks": tracks}, __package__, _FILES
        )
