// The play button and the slider. They set the time of the views and of the plots' cursors.
const SPEEDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const WHOLE_RUN_S = 70; // the first speed is the lowest at which the run plays within this
const TRAIL_S = 3; // of playing at that speed

const run = JSON.parse(element("playback").textContent);
const tracks = (run.tracks = new Tracks(Object.fromEntries(Object.entries(run.tracks).map(([name, track]) => [name, unpack(track)]))));
const [playButton, slider, clock, speedChoice] = ["play", "time", "clock", "speed"].map(element);

run.homeSpeed = SPEEDS.find((speed) => speed >= 1 && tracks.end - tracks.start <= speed * WHOLE_RUN_S) ?? SPEEDS.at(-1);
run.trailSeconds = TRAIL_S * run.homeSpeed;
if (tracks.has(speedTrack(run))) tracks.integrate("spun", speedTrack(run));

const drawStage = mountStage(run, draw);
let now = tracks.start, lastFrameMs = null, animation = null;

function draw() {
  const { top, bottom } = element("attitude").parentElement.getBoundingClientRect();
  if (animation === null || (bottom >= 0 && top <= innerHeight)) drawStage(now);
}

function seek(t) {
  slider.value = now = Math.max(tracks.start, Math.min(tracks.end, t));
  clock.textContent = `${now.toFixed(Math.max(0, Math.ceil(-Math.log10(run.period_s))))} s`;
  draw();
  dispatchEvent(new CustomEvent("gyrostat:time", { detail: now }));
}

function advance(ms) {
  const elapsed = (ms - (lastFrameMs ?? ms)) / 1000;
  lastFrameMs = ms;
  animation = requestAnimationFrame(advance);
  seek(now + elapsed * speedChoice.value);
  if (now >= tracks.end) setPlaying(false);
}

function setPlaying(playing) {
  cancelAnimationFrame(animation);
  lastFrameMs = null;
  animation = playing ? requestAnimationFrame(advance) : null;
  playButton.textContent = playing ? "❚❚" : "▶";
  playButton.setAttribute("aria-label", playing ? "Pause" : "Play");
  seek(playing && now >= tracks.end ? tracks.start : now);
}

Object.assign(slider, { min: tracks.start, max: tracks.end });
speedChoice.append(...SPEEDS.filter((speed) => speed <= 10 * run.homeSpeed).map((speed) => new Option(`${speed}×`, speed)));
speedChoice.value = run.homeSpeed;
playButton.addEventListener("click", () => setPlaying(animation === null));
slider.addEventListener("input", () => seek(Number(slider.value)));
slider.addEventListener("keydown", (event) => {
  const ticks = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!ticks) return;
  event.preventDefault();
  seek((Math.round(now / run.period_s) + ticks) * run.period_s);
});
addEventListener("gyrostat:seek", (event) => seek(event.detail));
addEventListener("resize", draw);
seek(now);
