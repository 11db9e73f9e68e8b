"""The playback, driven in a browser as a user would drive it, and the keyframes that feed it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.tools.report.cones import cone_quantities
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.keyframes import Keyframes
from gyrostat.tools.report.orbit import orbit_quantities
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.playback.section import add_playback
from gyrostat.tools.report.run_report import run_page
from gyrostat.tools.report.sheet import Sheet
from support.browser import open_page
from support.flying import fly

AZIMUTH, ELEVATION, REACH, DRAG_PIXELS, RADIANS_PER_PIXEL = 0.6, 0.38, 1.5, 150, 0.008  # the camera
AXIS_COLORS = ("#5db2ff", "#ffa640", "#38d9a9")
TICKS = (0, 250, 433, 799)

# It sees only what is drawn on the canvas. An arrow's head is filled triangles that begin at its tip.
DRIVE = """
const canvas = document.querySelector("#attitude canvas"), pen = canvas.getContext("2d");
const slider = document.getElementById("time"), caption = (view) => document.querySelector(`#${view} p`).textContent;
let path = [], tips = {};
const watch = (name, note, real = pen[name]) => (pen[name] = (...given) => (note(given), real.apply(pen, given)));
watch("beginPath", () => (path = []));
watch("lineTo", (point) => path.push(point));
watch("fill", () => path.length === 3 && (tips[pen.fillStyle] = path[0]));
const colorAt = ([x, y]) => {
  const inward = (part, size) => Math.round(size / 2 + 0.93 * (part - size / 2) - 0.5);
  return [...pen.getImageData(inward(x, canvas.width), inward(y, canvas.height), 1, 1).data.slice(0, 3)];
};
const moments = TIMES.map((t) => {
  tips = {};
  slider.value = t;
  slider.dispatchEvent(new Event("input"));
  const front = { ...tips }, painted = COLORS.map((color) => colorAt(tips[color]));
  canvas.dispatchEvent(new PointerEvent("pointermove", { buttons: 1, movementX: DRAG }));
  const side = { ...tips };
  canvas.dispatchEvent(new Event("dblclick"));
  const cursors = [...document.querySelectorAll(".cursor")].map((cursor) => {
    const area = cursor.parentElement.querySelector(".nsewdrag").getBoundingClientRect();
    return (cursor.getBoundingClientRect().left - area.left) / area.width;
  });
  return { front, side, painted, cursors, units: caption("units"), momentum: caption("momentum") };
});
// A browser with no screen draws no frames, so the test gives them: two, half a second apart.
let frame;
window.requestAnimationFrame = (draw) => ((frame = draw), 1);
document.getElementById("play").click();
for (const ms of [1000, 1500]) frame(ms);
return { size: [canvas.clientWidth, canvas.clientHeight], moments, played: Number(slider.value) };
"""


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    """A loop too weak for its slew, so that the body is far from its reference, and turns about every axis."""
    slews = [{"at_s": 0.5, "to_rpy_deg": [70, -50, 120]}]
    limits = {"guidance__max_rate_deg_s": 40, "guidance__max_accel_deg_s2": 40}
    start = {"vehicle__initial_rpy_deg": [-20, 35, 50], "vehicle__inertia_kgm2": [12, 10, 8]}
    log = fly("agile-roof", duration_s=8, guidance__slews=slews, **limits, **start).log
    page = tmp_path_factory.mktemp("playback") / "report.html"
    run_page(Digest(log)).write(page)
    given = f"const TIMES = {log['t'][list(TICKS)].tolist()}, DRAG = {DRAG_PIXELS}, COLORS = {list(AXIS_COLORS)};"
    seen = open_page(page, given + DRIVE)
    assert seen.errors == []
    return log, seen.value


def screen_axes(azimuth):
    """To the right and down."""
    _, right, up = Rotation.from_euler("ZY", [azimuth, -ELEVATION]).as_matrix().T
    return np.array([right, -up])


def test_the_body_axes_are_drawn_at_the_logged_attitude(driven):
    log, seen = driven
    size = np.array(seen["size"])
    views = np.vstack([screen_axes(AZIMUTH), screen_axes(AZIMUTH - DRAG_PIXELS * RADIANS_PER_PIXEL)])
    logged = Rotation.from_quat(log.vector("q")[list(TICKS)], scalar_first=True)
    for moment, attitude in zip(seen["moments"], logged, strict=True):
        pixels = np.hstack([[moment[view][color] - size / 2 for color in AXIS_COLORS] for view in ("front", "side")])
        drawn = np.linalg.lstsq(views * size.min() / 2 / REACH, pixels.T)[0]
        np.testing.assert_allclose(drawn, attitude.as_matrix(), atol=1e-5)
        wrong = np.abs(np.subtract(moment["painted"], [list(bytes.fromhex(color[1:])) for color in AXIS_COLORS]))
        assert sum(wrong.max(axis=1) < 10) >= 2  # the body may hide the third
    assert (logged[0].inv() * logged[-1]).magnitude() > 1 and log["error"][TICKS[1]] > 0.1


def test_the_plots_and_the_readouts_follow_the_slider(driven):
    log, seen = driven
    for moment, tick in zip(seen["moments"], TICKS, strict=True):
        assert len(moment["cursors"]) > 10
        assert moment["cursors"] == pytest.approx([tick / TICKS[-1]] * len(moment["cursors"]), abs=0.002)
        angles = [float(each) for each in moment["units"].replace("°", "").split(",")]
        assert angles == pytest.approx(np.degrees(log.vector("gimbal")[tick]), abs=0.51)
        momentum = np.linalg.norm(log.vector("h")[tick])
        assert float(moment["momentum"].split()[0]) == pytest.approx(momentum, rel=0.01, abs=1e-3)


def test_play_starts_again_from_the_end_and_keeps_time(driven):
    assert driven[1]["played"] == pytest.approx(0.5)


def test_the_earth_the_sun_and_the_target_are_drawn_in_their_directions(tmp_path):
    log = fly("imaging-pass", duration_s=30).log
    sheet = Sheet(Page(""), Digest(log, sources=[orbit_quantities]))
    add_playback(sheet)  # alone, since the plots take far longer to draw
    sheet.page.write(tmp_path / "report.html")
    script = """
    const canvas = document.querySelector("#attitude canvas"), pen = canvas.getContext("2d"), arc = pen.arc, spots = {};
    pen.arc = (x, y, ...more) => ((spots[pen.fillStyle] = [x, y]), arc.call(pen, x, y, ...more));
    Object.assign(document.getElementById("frame"), { value: "inertial" }).dispatchEvent(new Event("change"));
    Object.assign(document.getElementById("time"), { value: 30 }).dispatchEvent(new Event("input"));
    return Object.fromEntries(Object.entries(spots).map(([color, [x, y]]) =>
      [color, [x - canvas.clientWidth / 2, y - canvas.clientHeight / 2]]));
    """
    seen = open_page(tmp_path / "report.html", script)
    boresight = Rotation.from_quat(log.vector("q")[-1], scalar_first=True).apply([0, 0, 1])  # it is on the target
    sun = [1, -0.008, -0.003]  # four hours before the March equinox of 2026, less 26 years of precession
    assert seen.errors == []
    for color, direction in {"#ebf1f8": -log.vector("r")[-1], "#ffd65c": sun, "#ff7ac8": boresight}.items():
        bearings = (np.arctan2(*point) for point in (seen.value[color], screen_axes(AZIMUTH) @ direction))
        assert np.subtract(*bearings) == pytest.approx(0, abs=0.01)


def test_a_cone_is_drawn_with_its_boresights_margin(tmp_path):
    cone = {"boresight": [1, 0, 0], "avoid": [1, 1, 0], "half_angle_deg": 20}
    log = fly("agile-pyramid", duration_s=1, guidance={"keep_out": [cone]}).log
    sheet = Sheet(Page(""), Digest(log, sources=[cone_quantities]))
    add_playback(sheet)
    sheet.page.write(tmp_path / "report.html")
    script = """
    const pen = document.querySelector("#attitude canvas").getContext("2d"), labels = [];
    pen.fillText = (words) => labels.push(words);
    document.getElementById("time").dispatchEvent(new Event("input"));
    return labels;
    """
    seen = open_page(tmp_path / "report.html", script)
    assert seen.errors == [] and "25° from the nearest cone" in seen.text
    assert "Cone 1: [0.707, 0.707, 0]" in seen.value


def test_a_long_run_keeps_its_keyframes_where_it_moves():
    t = np.arange(360_000) / 100
    angle = np.pi / 2 * np.sin(np.pi * np.clip(t - 2000, 0, 1) / 2) ** 2 + 1e-3 * t  # a quarter turn in 1 s of an hour
    q = np.column_stack([np.cos(angle / 2), np.sin(angle / 2), 0 * t, 0 * t])
    keyframes = Keyframes()
    for rows in np.split(np.arange(len(t)), 100):
        keyframes.add(t[rows], {"quaternion": q[rows]})
    tracks = keyframes.tracks()
    assert len(tracks["t"]) <= 12_000
    assert np.abs(np.interp(t, tracks["t"][:, 0], tracks["quaternion"][:, 1]) - q[:, 1]).max() < 1e-5
