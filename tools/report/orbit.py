"""The part of the report about the orbit: the ground track, pointing in the orbit frame, and the outside torques."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.flight.orbit.targets import orbit_frame
from gyrostat.hal.space.earth import DAY_S, geodetic
from gyrostat.hal.space.ground import Strip
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, rotation
from gyrostat.sim.environment import TORQUES, Environment
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import ALARM, INK, MUTED
from gyrostat.tools.report.quantities import Named
from gyrostat.tools.report.sheet import ANGLES, MAX_MARKS, MAX_ROWS, Sheet
from gyrostat.tools.run.assembly.orbit import build_environment
from gyrostat.tools.run.flown_slews import slews_of

_TORQUE_POINTS = 6000  # in a whole run; they are worked out one at a time
_TRACK_POINTS, _LEAST_TRACK_POINTS, _STRIP_POINTS = 4000, 400, 20
_SHOWN_DECADES = 4  # of torque
_NAMED_ECLIPSES = 4  # more labels would run into each other
_MAP_MARGIN_DEG = 3.0


class _Orbit:
    """What a log's quantities need that is the same for all its blocks."""

    def __init__(self, log: Log) -> None:
        self.truth = truth = truth_of(log.scenario)
        environment = build_environment(truth)
        assert environment is not None
        self.environment: Environment = environment
        self.earth, self.inertia = environment.track.path.earth, truth.vehicle.inertia + truth.actuators.added_inertia
        self.stride = math.ceil(len(log) / _TORQUE_POINTS) or 1
        self.read_slews(log)

    def read_slews(self, log: Log) -> None:
        self.slews = slews_of(log)
        self.slew_starts = np.array([slew.start_s for slew in self.slews])
        self.places = [slew.section.ground for slew in self.slews]

    def targets(self, t: Array, position: Array) -> Named:
        targets, elevation = np.full((len(t), 3), np.nan), np.full(len(t), np.nan)
        slews = np.searchsorted(self.slew_starts, t, side="right") - 1
        for slew in np.unique(slews[slews >= 0]):
            if place := self.places[slew]:
                rows = (slews == slew) & (t < self.slews[slew].dropped_s)
                ground, up = place.at(t[rows])
                targets[rows] = self.earth.from_fixed(t[rows], ground)
                elevation[rows] = self.earth.elevation(t[rows], position[rows], ground, up)
        yield "ground_target", targets / 1e3
        yield "target", rotation.unit(targets - position)
        yield "elevation", np.degrees(elevation)

    def torques(self, block: Table, t: Array, attitude: Array) -> Named:
        rows, track = slice(None, None, self.stride), self.environment.track
        sizes = np.linalg.norm(self.environment.torques(t[rows], attitude[rows], self.inertia), axis=2)
        yield "orbit_torques", np.repeat(sizes, self.stride, axis=0)[: len(t)]
        if rods := self.truth.magnetorquers:
            dipoles = stack(block, "dipole_cmd")
            field = rotation.unrotate(attitude[rows], [list(track.at(each).field) for each in t[rows]])
            given = np.clip(dipoles[rows], -rods.max_dipoles, rods.max_dipoles) @ rods.axes_array
            yield "rod_torque", np.repeat(np.linalg.norm(np.cross(given, field), axis=1), self.stride)[: len(t)]


_ORBITS: WeakKeyDictionary[Log, _Orbit] = WeakKeyDictionary()


def _orbit_of(log: Log) -> _Orbit:
    if log not in _ORBITS:
        _ORBITS[log] = _Orbit(log)
    return _ORBITS[log]


def update_targets(log: Log) -> None:
    """For the log of a run that is going on, when it has gained a slew."""
    if log in _ORBITS:
        _ORBITS[log].read_slews(log)


def true_path(log: Log) -> Path | None:
    return _orbit_of(log).environment.track.path if log.scenario.orbit else None


def orbit_quantities(log: Log, block: Table) -> Named:
    if not (log.scenario.orbit and "r_x" in log and "q_w" in log):
        return
    orbit, t = _orbit_of(log), block["t"].copy()
    position, velocity, attitude, reference = (stack(block, name) for name in ("r", "v", "q", "qref"))
    yield "position", position / 1e3
    yield "velocity", velocity / 1e3
    yield "sun", rotation.unit(orbit.earth.sun(t) - position)
    yield "eclipse", block["eclipse"].astype(float)
    yield from orbit.targets(t, position)
    yield from orbit.torques(block, t, attitude)
    to_frame = rotation.conjugate(orbit_frame(position, velocity))
    pointing = (block["mode"] == Mode.POINTING)[:, None]
    aimed = np.where(pointing & (block["rate_only"] == 0)[:, None], rotation.multiply(to_frame, reference), np.nan)
    attitude = rotation.multiply(to_frame, attitude)
    yield "off_nadir", np.degrees(rotation.tilt(attitude))
    yield "orbit_angles", np.where(pointing, np.degrees(rotation.to_rpy(attitude)), np.nan)
    if log.scenario.control.law != "off":
        yield "orbit_angles_ref", np.degrees(rotation.to_rpy(aimed))
        yield "orbit_error", np.degrees(rotation.rotate(aimed, rotation.rotation_between(aimed, attitude)))


def _outline(strip: Strip) -> Array:
    """Rows of longitude and latitude, with a gap at its end and where it leaves the map."""
    latitude, longitude, _ = geodetic(strip.at(np.linspace(strip.start_s, strip.end_s, _STRIP_POINTS))[0])
    gaps = 1 + np.flatnonzero(np.abs(np.diff(longitude, append=np.inf)) > np.pi)
    outline: Array = np.insert(np.degrees([longitude, latitude]), gaps, np.nan, axis=1)
    return outline


def _ground_track(orbit: _Orbit, track: Track, end_s: float) -> Plot:
    times = np.linspace(0, end_s, min(_TRACK_POINTS, _LEAST_TRACK_POINTS + int(end_s / track.path.step_s)))
    latitude, longitude, _ = map(np.degrees, geodetic(orbit.earth.to_fixed(times, track.path.states(times)[0])))
    dark = np.array([track.in_shadow(t) for t in times])
    breaks = 1 + np.flatnonzero(np.abs(np.diff(longitude)) > 180)
    plot = Plot("Longitude (°)", "Latitude (°)", height=460)
    for name, color, shown in (("Sunlight", 1, ~dark), ("Eclipse", INK, dark)):
        if shown.any():
            joined = np.where(shown | np.append(False, shown[:-1]), latitude, np.nan)
            plot.path(name, np.insert(longitude, breaks, np.nan), np.insert(joined, breaks, np.nan), color=color)
    plot.points("Start", longitude[:1], latitude[:1], color=2, size=10)
    targets = {f"slew {number}": place for number, place in enumerate(orbit.places, 1) if place}
    starts = [(place.first if isinstance(place, Strip) else place)[:2] for place in targets.values()]
    north, east = np.degrees(np.reshape(starts, (-1, 2))).T
    if strips := [place for place in targets.values() if isinstance(place, Strip)]:
        plot.path("Strips", *np.concatenate([_outline(strip) for strip in strips], axis=1), color=ALARM, width=3)
    east = (east + 180) % 360 - 180
    if targets:
        plot.points("Targets", east, north, color=ALARM, size=9, labels=list(targets))
    for name, x, y in list(zip(targets, east.tolist(), north.tolist(), strict=True))[:MAX_MARKS]:
        plot.name_point(x, y, name, color=ALARM)
    plot.track = {"step_s": end_s / (len(times) - 1), "x": longitude.round(2), "y": latitude.round(2)}
    for axis, values, limit in (("xaxis", np.append(longitude, east), 180), ("yaxis", np.append(latitude, north), 90)):
        span = max(values.min() - _MAP_MARGIN_DEG, -limit), min(values.max() + _MAP_MARGIN_DEG, limit)
        plot.layout[axis]["range"] = [float(end) for end in span]
    plot.layout["yaxis"] |= {"scaleanchor": "x", "constrain": "domain" if len(breaks) else "range"}
    plot.layout["xaxis"]["constrain"] = plot.layout["yaxis"]["constrain"]
    return plot


def _eclipses(sheet: Sheet) -> Array:
    """Rows of the start and the end."""
    t, dark = sheet.run["eclipse"].line()
    edges: Array = np.append(t, t[-1])[np.flatnonzero(np.diff(dark, prepend=0, append=0))].reshape(-1, 2)
    return edges


def _add_eclipses(sheet: Sheet) -> None:
    edges = _eclipses(sheet)
    rows = [(number, start, end, end - start) for number, (start, end) in enumerate(edges[:MAX_ROWS].tolist(), 1)]
    if rows:
        sheet.page.table(["Eclipse", "From (s)", "To (s)", "Length (s)"], rows)
    if not 0 < len(rows) == len(edges):
        sheet.page.note(f"These are the first of {len(edges):,} eclipses." if rows else "The run has no eclipse.")


def _shade_eclipses(sheet: Sheet, plot: Plot) -> Plot:
    edges = _eclipses(sheet)
    for number, (start, end) in enumerate(edges if len(edges) <= MAX_MARKS else (), 1):
        plot.shade(
            float(start),
            float(end),
            f"eclipse {number}" if number == 1 or len(edges) <= _NAMED_ECLIPSES else "",
            color=0,
        )
    return plot


def _add_pointing(sheet: Sheet) -> None:
    run = sheet.run
    angles = sheet.guide(
        sheet.lines(sheet.plot("Angle (°)", 260), "orbit_angles", ANGLES), "orbit_angles_ref", "Reference"
    )
    off_nadir = sheet.plot("Off nadir (°)", 190).line("Body z from nadir", *run["off_nadir"].line(), color=INK)
    if "elevation" in run:
        off_nadir.layout["yaxis"]["title"]["text"] = "Angle (°)"
        off_nadir.line("Elevation, seen from the target", *run["elevation"].line(), color=ALARM)
    note = "The orbit frame has z to the Earth's centre and x near the velocity. Its angles are shown while pointing."
    sheet.card("Attitude in the orbit frame", *[angles] * ("orbit_angles" in run), off_nadir, note=note)
    if "orbit_error" in run:
        labels = ("About x (along track)", "About y (across track)", "About z (nadir)")
        error = _shade_eclipses(sheet, sheet.lines(sheet.plot("Error (°)"), "orbit_error", labels, width=1))
        rms = ", ".join(f"{value:.3g}°" for value in run["orbit_error"].rms)
        sheet.card("Pointing error in the orbit frame", error, note=f"The truth against the reference, with RMS {rms}.")


def _add_torques(sheet: Sheet) -> None:
    run = sheet.run
    lines = {name.capitalize(): run["orbit_torques"].line(place) for place, name in enumerate(TORQUES)}
    if "rod_torque" in run:
        lines["Magnetorquers"] = run["rod_torque"].line()
    peaks = {name: float(sizes.max()) for name, (_, sizes) in lines.items() if sizes.any()}
    plots = []
    if peaks:
        plots.append(_shade_eclipses(sheet, sheet.plot("Torque (N m)", 280, log=True)))
        plots[0].layout["yaxis"] |= {"tickformat": ".0e", "dtick": 1}
        for place, (name, (t, sizes)) in enumerate(lines.items()):
            if name in peaks:
                shown = np.where(sizes > 0, np.maximum(sizes, peaks[name] / 10**_SHOWN_DECADES), np.nan)
                plots[0].line(name, t, shown, color=MUTED if place == len(TORQUES) else place, width=1.2)
    if plots:
        largest = ", ".join(f"{name.lower()} {peak:.2g}" for name, peak in peaks.items()) or "none"
        sheet.card("Outside torques", *plots, note=f"The size of each true torque. The largest, in N m: {largest}.")


def add_orbit(sheet: Sheet) -> None:
    run = sheet.run
    if "position" not in run:
        return
    sheet.heading("Orbit")
    orbit = _orbit_of(run.log)
    track = orbit.environment.track
    note = f"From {orbit.earth.epoch:%Y-%m-%d %H:%M:%S} UTC. One orbit takes {track.path.period_s:,.0f} s."
    note += " The ring is the spacecraft, at the playback's time."
    note += " Only the first day is drawn." * (run.end_s > DAY_S)
    sheet.page.plot("Ground track", _ground_track(orbit, track, min(run.end_s, DAY_S)), note=note)
    _add_eclipses(sheet)
    _add_pointing(sheet)
    _add_torques(sheet)
