// Draws the plots. Those of one link zoom together, and those of the link "t" have a cursor at the playback's time.
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, doubleClickDelay: 400, showTips: false };
const NARROW_PIXELS = 600, LABEL_ROWS = 4, LABEL_PIXELS = 14;
const plots = [];
let now = null;

const groupOf = (plot) => plots.filter((other) => other === plot || (plot.link && other.link === plot.link));
const axesOf = (layout) => Object.keys(layout).filter((key) => /^[xy]axis\d*$/.test(key));
const addTo = (place, className, kind = "div") => place.appendChild(Object.assign(document.createElement(kind), { className }));

function showRange(group, range) {
  for (const plot of group) {
    plot.moved = true;
    if (String(plot.place.layout.xaxis.range) !== String(range)) Plotly.update(plot.place, {}, { "xaxis.range": [...range] });
  }
}

// Back to the first view. From there it shows all of y, part of which may have been off the scale.
function zoomOut(chosen) {
  const moved = chosen.some((plot) => plot.moved);
  for (const plot of moved ? new Set(chosen.flatMap(groupOf)) : chosen) {
    const { layout } = plot.figure, change = layout.scene ? { "scene.camera": structuredClone(layout.scene.camera) } : {};
    for (const name of axesOf(layout)) {
      const { range, autorange = true, tickvals, scaleanchor } = layout[name];
      const whole = !range || (!moved && name === "yaxis" && !tickvals && !scaleanchor);
      change[`${name}.${whole ? "autorange" : "range"}`] = whole ? autorange : [...range];
    }
    Plotly.update(plot.place, {}, change);
    plot.moved = !moved;
  }
}

// Scales the view by `factor`, about the cursor if that shows, and shifts it by `shift` of its width. A 3D view turns.
function moveView(chosen, factor, shift) {
  for (const plot of new Set(chosen.map((each) => groupOf(each)[0]))) {
    const { layout } = plot.place;
    if (layout.scene) {
      const { x, y, z } = plot.place._fullLayout.scene.camera.eye, [cos, sin] = [Math.cos(shift), Math.sin(shift)], nearer = Math.sqrt(factor);
      Plotly.relayout(plot.place, { "scene.camera.eye": { x: nearer * (x * cos - y * sin), y: nearer * (x * sin + y * cos), z: nearer * z } });
      continue;
    }
    const [from, to] = layout.xaxis.range, about = plot.link === "t" && now > from && now < to ? now : (from + to) / 2;
    showRange(groupOf(plot), [from, to].map((end) => about + factor * (end - about) + shift * (to - from)));
  }
}

// The cursor of a plot against time, or the marker on a plot that has a track.
function showTime({ place, cursor, figure: { track } }) {
  if (!cursor) return;
  const { xaxis, yaxis } = place._fullLayout, inside = (axis, value) => (value - axis.range[0]) * (value - axis.range[1]) <= 0;
  const at = track && Math.round(now / track.step_s), [x, y] = track ? [track.x[at], track.y[at]] : [now, yaxis.range[1]];
  cursor.hidden = now === null || !inside(xaxis, x) || !inside(yaxis, y);
  Object.assign(cursor.style, { left: `${xaxis._offset + xaxis.l2p(x)}px`, top: `${yaxis._offset + yaxis.l2p(y)}px`, height: track ? "" : `${yaxis._length}px` });
}

function listen(plot) {
  const { place, link } = plot;
  let seeking, doubledMs = -Infinity;
  // Plotly would take a swipe for a zoom. Kept from it, a swipe scrolls, and a tap still arrives as a click.
  for (const kind of ["touchstart", "touchmove", "touchend"]) place.addEventListener(kind, (event) => event.stopPropagation(), { capture: true, passive: true });
  place.on("plotly_afterplot", () => showTime(plot));
  place.on("plotly_relayout", (change) => {
    const keys = Object.keys(change).join(" ");
    if (/axis\d*\.range|camera/.test(keys)) plot.moved = true;
    if (keys.includes("xaxis.range")) showRange(groupOf(plot), place.layout.xaxis.range);
  });
  place.on("plotly_doubleclick", () => {
    doubledMs = performance.now();
    zoomOut([plot]);
  });
  // A click sets the time only once it has proved not to be half of a double click.
  place.addEventListener("pointerdown", () => clearTimeout(seeking), { capture: true });
  place.on("plotly_click", ({ points, event }) => {
    if (link !== "t" || event.timeStamp <= doubledMs) return;
    seeking = setTimeout(() => dispatchEvent(new CustomEvent("gyrostat:seek", { detail: points[0].x })), CONFIG.doubleClickDelay);
  });
}

// On a phone the remark has no room beside the legend, nor the marks' labels beside each other.
function narrowed(layout, place) {
  const labels = layout.annotations ?? [], remark = labels.find(({ name }) => name === "remark");
  if (remark) {
    remark.visible = false;
    addTo(place, "remark", "p").innerHTML = remark.text; // it is escaped already
    place.style.marginTop = `${place.lastChild.offsetHeight}px`;
  }
  labels.filter(({ name }) => name === "mark").forEach((label, number) => (label.yshift = -LABEL_PIXELS * (number % LABEL_ROWS)));
  if (layout.xaxis) Object.assign(layout.margin, { l: layout.margin.l - 14, r: 8 });
  if (layout.legend) Object.assign(layout.legend, { traceorder: "normal", font: { size: 11 } });
  if (layout.yaxis?.scaleanchor) place.style.height = `${(layout.height = Math.min(layout.height, place.clientWidth))}px`;
  return layout;
}

async function draw(plot) {
  const { place, figure } = plot, layout = structuredClone(figure.layout);
  await Plotly.newPlot(place, figure.data, innerWidth < NARROW_PIXELS ? narrowed(layout, place) : layout, CONFIG);
  const taken = place._fullLayout._size.t - layout.margin.t; // by a legend of several rows
  if (taken > LABEL_PIXELS) {
    place.style.height = `${layout.height + taken}px`;
    await Plotly.relayout(place, { height: layout.height + taken });
  }
  if (figure.track || plot.link === "t") plot.cursor = addTo(place, figure.track ? "marker" : "cursor");
  const [first] = groupOf(plot);
  plots.push(plot);
  listen(plot);
  showTime(plot);
  if (first?.moved) showRange([plot], first.place.layout.xaxis.range);
}

// As it is zoomed now, but laid out for a wide screen.
function asShown({ place, figure }) {
  const layout = structuredClone(figure.layout);
  for (const name of axesOf(layout)) Object.assign(layout[name], { range: [...place._fullLayout[name].range], autorange: false });
  if (layout.scene) layout.scene.camera = place._fullLayout.scene.camera;
  return { data: place.data, layout };
}

addEventListener("gyrostat:time", (event) => {
  now = event.detail;
  const timed = plots.filter(({ link }) => link === "t"), [from, to] = timed[0]?.place.layout.xaxis.range ?? [now, now];
  if (now < from || now > to) { // plots that are zoomed in turn the page
    const start = from + (to - from) * Math.floor((now - from) / (to - from));
    showRange(timed, [start, start + to - from]);
  }
  plots.forEach(showTime);
});

(async () => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  for (const card of document.querySelectorAll("figure:has(.plot)")) {
    const own = [...card.querySelectorAll(".plot")].map((place) => ({ place, link: figures[0].link, figure: figures.shift() }));
    for (const plot of own) {
      await draw(plot);
      await new Promise((resolve) => setTimeout(resolve)); // the top of the page works while the rest is drawn
    }
    addToolbar(card, [
      ["Zoom in", "+", () => moveView(own, 1 / 2, 0)],
      ["Zoom out", "−", () => moveView(own, 2, 0)],
      ["Move left", "‹", () => moveView(own, 1, -1 / 2)],
      ["Move right", "›", () => moveView(own, 1, 1 / 2)],
      ["Reset the view", "Reset", () => zoomOut(own)],
      ["Save as a picture", "Save", () => savePicture(card, own.map(asShown))],
    ]);
  }
})();
