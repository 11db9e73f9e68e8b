// Asks for the news, keeps the latest frames in arrays of a fixed size, and draws them.
const POLL_MS = 40;
const PATIENCE_MS = 700; // beyond the time between two ticks, after which the loop counts as lost
const PLOTS_EVERY_MS = 100;
const TRAIL_S = 3;

const run = { homeSpeed: 1, trailSeconds: TRAIL_S };
let seen = {}, buffers = null, count = 0, drawStage = null, strips = [];
let plottedMs = 0, ended = false;

function say(id, words) {
  if (element(id).textContent !== words) element(id).textContent = words;
}

function addFrames(values) {
  const widths = Object.entries(run.widths), rowWidth = widths.reduce((sum, [, width]) => sum + width, 0);
  const added = values.length / rowWidth, dropped = Math.max(0, count + added - run.kept_frames);
  const speeds = run.widths[speedTrack(run)];
  const all = speeds ? [...widths, ["spun", speeds]] : widths;
  buffers ??= Object.fromEntries(all.map(([name, width]) => [name, new Float64Array(width * run.kept_frames)]));
  for (const [name, width] of all) buffers[name].copyWithin(0, width * dropped, width * count);
  count -= dropped;
  for (let at = 0; at < values.length; count++) {
    for (const [name, width] of widths) buffers[name].set(values.subarray(at, (at += width)), width * count);
    for (let place = count * speeds; count && place < (count + 1) * speeds; place++) {
      const turned = buffers[speedTrack(run)][place] * (buffers.t[count] - buffers.t[count - 1]);
      buffers.spun[place] = buffers.spun[place - speeds] + (turned || 0);
    }
  }
  run.tracks = new Tracks(Object.fromEntries(all.map(([name, width]) => [name, buffers[name].subarray(0, width * count)])));
}

function addEvents(events) {
  for (const [t, kind, message] of events) {
    const line = document.createElement("li");
    line.append(`${t.toFixed(2)} s `, Object.assign(document.createElement("b"), { textContent: kind }), ` ${message}`);
    element("events").prepend(line);
  }
  while (element("events").childElementCount > run.kept_events) element("events").lastChild.remove();
}

function begin() {
  drawStage = mountStage(run, () => drawStage(run.tracks.end));
  strips = run.plots.map((plot) => new Strip(plot, run.colors));
  element("strips").append(...strips.map((strip) => strip.figure));
  if (run.hinge) limitToOneAxis(run.hinge);
}

function draw({ timing, duration_s: durationS, armed_s: armedS = null }) {
  const { tracks } = run, { start, end } = tracks, mode = run.modes[tracks.at("mode", end)[0]], error = tracks.at("error", end);
  Object.assign(element("mode"), { textContent: mode, className: mode });
  say("clock", `${end.toFixed(2)} s` + (armedS === null ? ", not armed" : `, ${Math.max(0, armedS + durationS - end).toFixed(0)} s left`));
  say("error", error ? `${figure(error[0])}°` : "–");
  say("missed", String(timing.missed_ticks));
  say("lateness", `${(1000 * timing.worst_lateness_s).toFixed(1)} ms`);
  say("gap", `${(1000 * timing.longest_gap_s).toFixed(1)} ms`);
  if (tracks.has("position")) run.furthestKm = Math.max(run.furthestKm, norm(tracks.at("position", end) ?? ZERO));
  drawStage(end);
  if (performance.now() - plottedMs < PLOTS_EVERY_MS) return;
  plottedMs = performance.now();
  for (const strip of strips) strip.draw(tracks, start, Math.max(end, start + 10));
}

// The stops stay usable for as long as a loop might still hear them.
function raise(words, tone = "") {
  Object.assign(element("alarm"), { hidden: !words, className: tone });
  say("alarm", words);
  document.body.classList.toggle("stale", Boolean(words) && !ended);
  element("controls").disabled = Boolean(words) || !drawStage;
  element("stop").disabled = element("halt").disabled = ended;
  if (words) Object.assign(element("mode"), { textContent: ended ? "ended" : "unknown", className: "" });
}

const LOST = "This page has lost the loop. What it shows is old, and its stops may not arrive. Stop the run at its terminal.";

function take(news) {
  Object.assign(run, news.scene);
  seen = news.counts;
  say("name", news.name);
  document.title = `${news.name} · Gyrostat`;
  showParameters(news.parameters);
  addEvents(news.events);
  const values = unpack(news.frames);
  if (values.length) {
    addFrames(values);
    if (!drawStage) begin();
    draw(news);
  }
  ended = Boolean(news.ended);
  const silent = drawStage && news.age_s > run.period_s + PATIENCE_MS / 1000;
  if (ended) raise(`The run has ended: ${news.ended.filter(Boolean).join(": ")}.`, news.ended[0]);
  else raise(news.lost || silent ? LOST : "");
}

async function poll() {
  const overdue = setTimeout(() => raise(LOST), PATIENCE_MS); // a server or a tunnel that has hung gives no error
  const asked = fetch(`news?${new URLSearchParams(seen)}`, { signal: AbortSignal.timeout(20 * PATIENCE_MS) });
  const news = await asked.then((answer) => answer.json()).catch(() => null);
  clearTimeout(overdue);
  try {
    if (news) take(news);
    else raise(LOST);
  } catch (error) {
    raise(`This page has failed, and what it shows is old: ${error}`);
    throw error;
  }
  if (!ended) setTimeout(poll, POLL_MS);
}

addEventListener("resize", () => drawStage?.(run.tracks.end));
poll();
