// The four views. Each draws the run at time `t` on a sketch, and returns its caption.
const AXIS_COLORS = [[93, 178, 255], [255, 166, 64], [56, 217, 169]]; // the plots' hues for x, y and z, made brighter
const AXIS_NAMES = ["x", "y", "z"];
const WHITE = [235, 241, 248], STEEL = [150, 176, 210], GRID = [96, 122, 160], GOLD = [255, 214, 92];
const OCEAN = [58, 132, 214], PINK = [255, 122, 200], RED = [255, 96, 96], VIOLET = [190, 160, 255];
const UNIT_COLORS = [...AXIS_COLORS, [232, 120, 208], [130, 214, 250], [204, 164, 90], [158, 142, 255], [214, 214, 70]];
const CONE_COLORS = [[255, 150, 120], VIOLET, [130, 214, 250], [214, 214, 70]];
const EARTH_RADIUS_KM = 6378.137;
const TRAIL_PIXELS = 3; // a shorter piece of a trail is joined to the next, since each costs a stroke
const BOX_HALF_SIDE = 0.42; // where the body's axes have length 1

const figure = (value) => (value && value < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(3))));
const stageAt = (run, t) => run.momentum.stages.findLast((stage) => stage.start_s <= t) ?? run.momentum.stages[0];
const latest = (rows, t) => rows?.findLast(([start]) => start <= t); // the live page has no such rows

function drawTrail(sketch, points, color, depth) {
  let from = null;
  points.forEach((to, step) => {
    const isLast = step === points.length - 1;
    if (from && to && !isLast && norm(minus(to, from)) * sketch.scale < TRAIL_PIXELS) return;
    if (from && to) sketch.line([from, to], paint(color, (0.8 * step) / points.length), { width: 2, depth });
    from = to;
  });
}

function drawTriad(sketch, length, depth) {
  BASIS.forEach((axis, place) => {
    sketch.line([ZERO, times(length, axis)], paint(AXIS_COLORS[place], 0.55), { depth });
    sketch.label(times(length, axis), AXIS_NAMES[place], paint(AXIS_COLORS[place]), 12);
  });
}

function drawRotor(sketch, centre, spin, spoke, radius, color) {
  const half = times(0.13 * radius, spin), count = 20, side = cross(spin, spoke);
  const outward = (step) => between(spoke, side, (TURN * step) / count);
  const rim = (sign) => steps(count + 1).map((step) => add(centre, times(sign, half), times(radius, outward(step))));
  const facing = Math.sign(dot(spin, sketch.toward)) || 1, [near, far] = [rim(facing), rim(-facing)];
  const depth = sketch.depthOf([centre]), hub = add(centre, times(facing, half));
  for (const step of steps(count).filter((step) => dot(outward(step + 0.5), sketch.toward) > 0)) {
    const band = [near[step], near[step + 1], far[step + 1], far[step]];
    sketch.face(band, paint(color, 1, 0.75 * sketch.lightOn(outward(step))), { depth });
  }
  sketch.face(near, paint(color, 1, 0.85 * sketch.lightOn(spin)), { edge: paint(color), depth });
  for (const step of [0, 5, 10, 15]) sketch.line([hub, near[step]], paint(WHITE, step ? 0.25 : 0.9), { width: 1.5, depth });
}

// `turn` takes body axes to those of the view. With `labelled`, each unit has its number and its momentum as an arrow.
function drawUnits(sketch, run, t, turn, size, labelled) {
  const { spin_axes: spinAxes, gimbal_axes: gimbalAxes, places, full_rpm: fullRpm } = run.units, { tracks } = run;
  const [angles, speeds, spun] = ["gimbal", run.speedTrack, "spun"].map((name) => tracks.at(name, t));
  const radius = size * run.rotorRadius, { lost } = stageAt(run, t);
  places.forEach((place, number) => {
    const centre = turn(times(size, place)), color = lost.includes(number) ? RED : UNIT_COLORS[number % UNIT_COLORS.length];
    let spin = turn(spinAxes[number]), first = turn(across(spinAxes[number])[0]);
    if (gimbalAxes) {
      first = turn(gimbalAxes[number]);
      spin = between(spin, cross(first, spin), ((angles?.[number] ?? NaN) * TURN) / 360);
      const along = (axis, length) => add(centre, times(length * radius, axis));
      sketch.curve(ring(centre, cross(first, spin), 1.18 * radius, 24), paint(STEEL), { width: labelled ? 2.5 : 1.2 });
      for (const sign of [1, -1]) {
        sketch.line([along(first, sign * 1.18), along(first, sign * 1.5)], paint(WHITE), { width: labelled ? 4 : 2 });
        sketch.line([along(spin, sign * 0.13), along(spin, sign * 1.18)], paint(STEEL), { width: 1.2 });
      }
    }
    const phase = (TURN * (spun?.[number] ?? 0)) / fullRpm / run.homeSpeed; // full speed shows as a turn a second
    drawRotor(sketch, centre, spin, between(first, cross(spin, first), phase), radius, color);
    if (!labelled) return;
    const share = speeds && !Number.isNaN(speeds[number]) ? speeds[number] / fullRpm : gimbalAxes ? 1 : 0;
    const start = add(centre, times(0.13 * radius * Math.sign(share), spin));
    sketch.arrow(start, add(start, times(1.9 * radius * Math.max(-1, Math.min(1, share)), spin)), paint(color), { width: 2.2 });
    // Outward, but never upward, where the title is.
    const [right, up] = [dot(centre, sketch.right), dot(centre, sketch.up)];
    const outward = add(times(up < 0 ? right : Math.sign(right) || 1, sketch.right), times(Math.min(up, 0), sketch.up));
    const aside = add(centre, times(1.15 * radius, unit(outward)));
    sketch.label(aside, lost.includes(number) ? `${number + 1} lost` : String(number + 1), paint(color));
  });
}

// A rod is a bar, with its dipole as an arrow. A thruster is a nozzle, with its jet. A pulse stays lit for a moment, or
// it would fall between two frames. Returns the names of the thrusters that are lit.
function drawTorquers(sketch, run, t, turn, size, labelled) {
  const now = run.tracks.at("torquers", t) ?? [], lately = run.tracks.peaks("torquers", t, 0.25 * run.homeSpeed);
  return run.torquers.filter(({ name, place, way, lost_s: lostAt, signed }, number) => {
    const lost = lostAt !== null && t >= lostAt, share = (signed ? now[number] : lately[number]) || 0;
    const along = (length) => turn(times(size, add(place, times(length, way)))), body = paint(lost ? RED : STEEL);
    sketch.line([along(signed ? -0.5 : 0), along(signed ? 0.5 : 0.15)], body, { width: labelled ? 6 : 3 });
    const length = Math.sign(share) * (0.2 + 0.6 * Math.sqrt(Math.abs(share)));
    if (share) sketch.arrow(along(signed ? 0 : 0.15), along(length), paint(signed ? VIOLET : GOLD), { width: 2.5 });
    if (labelled) sketch.label(along(signed ? 0.62 : 0.3), name.split(" ").at(-1) + (lost ? " lost" : ""), body, 12);
    return share && !signed;
  }).map(({ name }) => name);
}

function drawFloor(sketch) {
  const centre = [0, 0, -0.75], look = { depth: BEHIND_ALL };
  for (const radius of [0.4, 0.8, 1.2]) sketch.line(ring(centre, BASIS[2], radius, 72), paint(GRID, 0.4), look);
  for (const rim of ring(centre, BASIS[2], 1.2, 12).slice(1)) sketch.line([centre, rim], paint(GRID, 0.25), look);
  for (const place of [0, 1]) sketch.label(add(centre, times(1.2, BASIS[place])), "XY"[place], paint(GRID), 12);
}

// A globe that is lit from `sun`. The night side is the half disc away from the Sun, bounded by the terminator.
function drawGlobe(sketch, centre, radius, sun, depth) {
  sketch.later(depth, (pen) => {
    const [x, y] = sketch.pixel(centre), pixels = radius * sketch.scale;
    const glow = pen.createRadialGradient(x, y, 0, x, y, 1.06 * pixels);
    [[0, 1, 0.62], [0.8, 1, 0.8], [0.94, 1, 1.15], [0.945, 0.35, 1.3], [1, 0, 1]].forEach(([at, alpha, light]) => glow.addColorStop(at, paint(OCEAN, alpha, light)));
    pen.fillStyle = glow;
    pen.fillRect(x - 2 * pixels, y - 2 * pixels, 4 * pixels, 4 * pixels);
    if (!sun) return;
    const facing = dot(sun, sketch.toward), sunward = Math.atan2(-dot(sun, sketch.up), dot(sun, sketch.right));
    pen.fillStyle = "rgba(4,9,20,0.66)";
    pen.beginPath();
    pen.ellipse(x, y, pixels, pixels, sunward, TURN / 4, -TURN / 4);
    pen.ellipse(x, y, Math.abs(facing) * pixels, pixels, sunward, -TURN / 4, TURN / 4, facing > 0);
    pen.fill();
  });
}

function drawDirections(sketch, run, t) {
  const [position, sun, target, eclipse] = ["position", "sun", "target", "eclipse"].map((name) => run.tracks.at(name, t));
  const nadir = position && times(-1, unit(position)), length = 1.2, slew = latest(run.targets, t);
  if (nadir) drawGlobe(sketch, times(3.1, nadir), 2.1 * Math.min(1, 0.2 + norm(cross(nadir, sketch.toward))), null, BEHIND_ALL);
  const directions = [[nadir, "Earth", WHITE], [sun, eclipse?.[0] ? "Sun (eclipsed)" : "Sun", GOLD], [target, slew ? `Target of slew ${slew[1]}` : "Target", PINK]];
  directions.forEach(([direction, name, color], place) => {
    if (!direction) return;
    const tip = times(length + 0.09 * place, unit(direction)), tone = paint(color, color === GOLD && eclipse?.[0] ? 0.45 : 1);
    sketch.line([ZERO, tip], tone, { width: 1.3, dash: [2, 5] });
    sketch.spot(tip, tone, color === GOLD ? 8 : 4);
    sketch.label(tip, name, tone);
  });
}

// Each cone is drawn out to the same length as its boresight, so the boresight's tip is inside the rim only if it is inside.
// Returns the least margin, in degrees. `tipOf(axis)` gives the place of a body axis at any time.
function drawCones(sketch, run, t, tipOf) {
  const edges = run.tracks.at("cones", t), length = 1.3;
  if (!edges) return null;
  const margins = run.cones.map(({ boresight, avoided }, number) => {
    const axis = unit(edges.slice(4 * number, 4 * number + 3)), half = edges[4 * number + 3], tip = tipOf(boresight)(t);
    const margin = Math.acos(Math.max(-1, Math.min(1, dot(axis, tip)))) - half, color = margin < 0 ? RED : CONE_COLORS[number % CONE_COLORS.length];
    const rimAt = (angle) => ring(times(length * Math.cos(angle), axis), axis, length * Math.sin(angle)), rim = rimAt(half);
    for (const step of steps(rim.length - 1)) sketch.face([ZERO, rim[step], rim[step + 1]], paint(color, 0.11), { edge: paint(color, 0.03) });
    sketch.curve(rim, paint(color), { width: 1.8 });
    for (const share of [1 / 3, 2 / 3]) sketch.curve(rimAt(share * half), paint(color, 0.35), { dash: [2, 4] }); // which side is inside
    sketch.label(rim.reduce((a, b) => (dot(a, sketch.up) > dot(b, sketch.up) ? a : b)), `Cone ${number + 1}: ${avoided}`, paint(color), 12);
    sketch.line([ZERO, times(length, tip)], paint(color), { width: 1.5 });
    sketch.spot(times(length, tip), paint(color), 4);
    drawTrail(sketch, run.tracks.trail(t, 4 * run.trailSeconds, tipOf(boresight)).map((then) => then && times(length, then)), color);
    return margin;
  });
  return (360 * Math.min(...margins)) / TURN;
}

// Along the velocity, along the orbit's normal, and to the zenith.
function uprightInOrbit(run, t) {
  const [position, velocity] = ["position", "velocity"].map((name) => run.tracks.at(name, t));
  if (!position || !velocity) return BASIS;
  const up = unit(position), normal = unit(cross(position, velocity));
  return [cross(normal, up), normal, up];
}

function attitudeView(sketch, run, t) {
  const { tracks } = run, frameAt = (when) => (run.followsOrbit ? uprightInOrbit(run, when) : BASIS), frame = frameAt(t);
  sketch.begin(frame);
  if (tracks.has("position")) drawDirections(sketch, run, t);
  else drawFloor(sketch);
  const [q, reference, error, mode] = ["quaternion", "quaternion_ref", "error", "mode"].map((name) => tracks.at(name, t));
  const halfSides = times(BOX_HALF_SIDE, run.box), faces = boxFaces(halfSides);
  if (reference) {
    const dashed = { width: 1.3, dash: [5, 5] }, turn = (point) => rotate(reference, point);
    for (const { corners } of faces.slice(0, 6)) sketch.line([...corners, corners[0]].map(turn), paint(WHITE, 0.22));
    BASIS.forEach((axis, place) => {
      sketch.line([times(halfSides[place], axis), times(1.12, axis)].map(turn), paint(AXIS_COLORS[place], 0.8), dashed);
      sketch.line(ring(times(1.12, axis), axis, 0.045, 20).map(turn), paint(AXIS_COLORS[place], 0.9), { width: 1.5 });
    });
  }
  if (!q) return "There is no estimate of the attitude yet";
  const turn = (point) => rotate(q, point);
  const tipOf = (axis) => (when) => {
    const then = tracks.at("quaternion", when), tip = then && rotate(then, axis);
    return then && add(...frameAt(when).map((direction, index) => times(dot(tip, direction), frame[index])));
  };
  for (const { corners, normal } of faces) {
    const near = dot(turn(normal), sketch.toward) > 0, light = sketch.lightOn(turn(normal));
    const look = { edge: paint(STEEL, near ? 0.95 : 0.3), depth: (near ? 1 : -1) * BOX_HALF_SIDE };
    sketch.face(corners.map(turn), near ? paint(STEEL, 0.2 * light) : paint(STEEL, 0.9, 0.32 * light), look);
  }
  drawUnits(sketch, run, t, turn, 0.52 * Math.min(...halfSides), false);
  drawTorquers(sketch, run, t, turn, 1.2 * Math.max(...halfSides), false);
  if (run.hinge) sketch.curve([-1.25, -0.5, 0.5, 1.25].map((k) => turn(times(k, run.hinge))), paint(VIOLET), { dash: [8, 4, 2, 4] });
  BASIS.forEach((axis, place) => {
    const color = AXIS_COLORS[place], depth = Math.sign(dot(turn(axis), sketch.toward)) || 1;
    sketch.arrow(turn(times(halfSides[place], axis)), turn(axis), paint(color), { width: 4, depth });
    sketch.label(turn(times(1.14, axis)), AXIS_NAMES[place], paint(color), 16);
    drawTrail(sketch, tracks.trail(t, run.trailSeconds, tipOf(axis)), color);
  });
  const margin = drawCones(sketch, run, t, tipOf);
  const phase = latest(run.phases, t)?.[1] ?? (mode && run.modes[mode[0]]), slew = reference && latest(run.targets, t);
  const words = [run.estimated && "estimated", phase, slew && `slew ${slew[1]}: ${slew[2]}`, error && `${figure(Number(error[0].toFixed(7)))}° from the reference (dashed)`];
  if (margin !== null) words.push(`${figure(Math.abs(margin))}° ${margin < 0 ? "inside a cone" : "from the nearest cone"}`);
  return words.filter(Boolean).join(" · ");
}

function unitsView(sketch, run, t) {
  sketch.begin();
  drawTriad(sketch, 0.45);
  drawUnits(sketch, run, t, (point) => point, 1, true);
  const firing = drawTorquers(sketch, run, t, (point) => point, 1.3, true);
  const [values, unitName] = run.units.gimbal_axes ? [run.tracks.at("gimbal", t), "°"] : [run.tracks.at("wheel", t), ""];
  const shown = (values ?? []).map((value) => (Number.isNaN(value) ? "–" : `${Math.round(value) || 0}${unitName}`));
  return [shown.join(", ") + (unitName || !values ? "" : " rpm"), firing.join(", ")].filter(Boolean).join(" · ");
}

function drawEnvelope(sketch, run, { points, faces, creases, reach }) {
  if (reach) {
    const ends = [times(reach, run.hinge), times(-reach, run.hinge)];
    sketch.line(ends, paint(STEEL, 1, 0.4), { width: 14, depth: BEHIND_ALL });
    for (const end of ends) sketch.line(ring(end, run.hinge, 0.16), paint(STEEL), { width: 2 });
  }
  // Only the far side is filled, so that the momentum shows inside it.
  for (const face of faces ?? []) {
    const corners = face.map((place) => points[place]), normal = unit(cross(minus(corners[1], corners[0]), minus(corners[2], corners[0])));
    if (dot(normal, corners[0]) * dot(normal, sketch.toward) < 0) {
      sketch.face(corners, paint(STEEL, 1, 0.62 * sketch.lightOn(normal) ** 1.5), { depth: BEHIND_ALL });
    }
  }
  for (const edge of creases ?? []) sketch.line(edge.map((place) => points[place]), paint(STEEL, 0.5), { depth: BEHIND_ALL + 1 });
}

function momentumView(sketch, run, t) {
  const { tracks } = run, [momentum, share] = ["working_momentum", "share"].map((name) => tracks.at(name, t));
  const tipAt = (when) => {
    const then = tracks.at("working_momentum", when);
    return then && times(1 / run.momentum.scale, run.hinge ? times(dot(then, run.hinge), run.hinge) : then);
  };
  sketch.begin();
  sketch.backdrop(stageAt(run, t), () => drawEnvelope(sketch, run, stageAt(run, t)));
  drawTriad(sketch, 1.05, BEHIND_ALL + 2);
  if (!momentum) return "";
  drawTrail(sketch, tracks.trail(t, 4 * run.trailSeconds, tipAt, 240), GOLD);
  sketch.arrow(ZERO, tipAt(t), paint(share?.[0] >= 99 ? RED : GOLD), { depth: BEFORE_ALL / 2 });
  sketch.spot(tipAt(t), paint(WHITE), 2.5, BEFORE_ALL / 2 + 1);
  const size = `${figure(Number(norm(tipAt(t)).toFixed(4)) * run.momentum.scale)} N m s`;
  return share ? `${size} · ${Math.round(share[0])} % of envelope` : `${size} · too few units work`;
}

function orbitView(sketch, run, t) {
  const [position, velocity, sun, ground, eclipse] = ["position", "velocity", "sun", "ground_target", "eclipse"].map((name) => run.tracks.at(name, t));
  const scaled = (km) => km && times(1 / run.furthestKm, km), earth = EARTH_RADIUS_KM / run.furthestKm;
  sketch.begin();
  drawGlobe(sketch, ZERO, earth, sun && unit(sun), 0);
  const nearSide = (points) => steps(points.length - 1).map((step) => points.slice(step, step + 2)).filter((piece) => sketch.depthOf(piece) > 0);
  for (const degrees of [-60, -30, 0, 30, 60]) {
    const [radius, , height] = between(BASIS[0], BASIS[2], (degrees * TURN) / 360).map((part) => earth * part);
    for (const piece of nearSide(ring([0, 0, height], BASIS[2], radius))) sketch.line(piece, paint(WHITE, degrees ? 0.12 : 0.3));
  }
  sketch.line([times(earth, BASIS[2]), times(1.12 * earth, BASIS[2])], paint(WHITE, 0.6));
  sketch.label(times(1.08 * earth, BASIS[2]), "N", paint(WHITE, 0.7), 11);
  if (!position) return "";
  const normal = unit(cross(position, velocity)), period = (TURN * norm(position)) / norm(velocity);
  sketch.curve(osculatingOrbit(position, velocity, normal).map(scaled), paint(WHITE, 0.3));
  drawTrail(sketch, run.tracks.trail(t, period / 3, (when) => scaled(run.tracks.at("position", when))), WHITE);
  sketch.spot(scaled(position), paint(WHITE), 4.5);
  if (sun) {
    sketch.arrow(times(1.05, unit(sun)), times(1.4, unit(sun)), paint(GOLD), { width: 2 });
    sketch.label(times(1.4, unit(sun)), "Sun", paint(GOLD));
  }
  if (ground) {
    sketch.spot(scaled(ground), paint(PINK), 3.5);
    sketch.line([position, ground].map(scaled), paint(PINK), { width: 1.5 });
  }
  const height = `${Math.round(norm(position) - EARTH_RADIUS_KM)} km above the equatorial radius`;
  return eclipse ? `${height} · ${eclipse[0] ? "eclipse" : "sunlit"}` : height;
}

// The conic r = p / (1 + e · r̂) through this state.
function osculatingOrbit(position, velocity, normal) {
  const MU_KM3_S2 = 398600.4418, momentum = cross(position, velocity);
  const eccentricity = minus(times(1 / MU_KM3_S2, cross(velocity, momentum)), unit(position));
  return ring(ZERO, normal, 1, 120).map((out) => times(dot(momentum, momentum) / MU_KM3_S2 / (1 + dot(eccentricity, out)), out));
}
