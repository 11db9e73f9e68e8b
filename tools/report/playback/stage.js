// The views side by side, for the report's playback and for the live page.
const element = (id) => document.getElementById(id);
const speedTrack = (run) => (run.units.gimbal_axes ? "rotor" : "wheel");

// Gives the function that draws them at a time. `redraw` is called when the user turns one.
function mountStage(run, redraw) {
  const { tracks, units } = run, frameChoice = element("frame");
  const spacings = units.places.flatMap((place, number) => units.places.slice(0, number).map((other) => norm(minus(place, other))));
  run.rotorRadius = Math.min(0.6, ...spacings.map((spacing) => (units.gimbal_axes ? 0.33 : 0.38) * spacing));
  run.speedTrack = speedTrack(run);
  run.followsOrbit = tracks.has("position");

  const reaches = { attitude: 1.5, units: Math.max(run.torquers.length ? 2 : 0, Math.max(...units.places.map(norm)) + 1.6 * run.rotorRadius), momentum: 1.3 };
  const views = { attitude: attitudeView, units: unitsView, momentum: momentumView };
  if (tracks.has("position")) {
    run.furthestKm = Math.max(...steps(tracks.times.length).map((index) => norm(tracks.row("position", index)) || 0));
    Object.assign(reaches, { orbit: 1.3, attitude: 1.65 });
    views.orbit = orbitView;
    element("orbit").hidden = frameChoice.hidden = false;
    element("orbit").parentElement.classList.add("in-orbit");
  }
  if (!run.momentum.stages[0].solid) {
    delete views.momentum;
    element("momentum").remove();
    element("units").parentElement.classList.add("no-store");
  }
  const sketches = Object.fromEntries(Object.keys(views).map((id) => [id, new Sketch(element(id).querySelector("canvas"), reaches[id], redraw)]));
  element("units").querySelector("h3").textContent = `${run.torquers.length ? "Actuators" : units.gimbal_axes ? "CMGs" : "Wheels"}, in body axes`;
  for (const [id, { canvas }] of Object.entries(sketches)) {
    Object.assign(canvas, { tabIndex: 0, role: "img", ariaLabel: `${element(id).querySelector("h3").textContent}: the arrow keys turn the view` });
  }
  frameChoice.addEventListener("change", () => {
    run.followsOrbit = frameChoice.value === "orbit";
    redraw();
  });
  return (t) => {
    for (const [id, view] of Object.entries(views)) {
      element(id).querySelector("p").textContent = view(sketches[id], run, t);
      sketches[id].end();
    }
  };
}
