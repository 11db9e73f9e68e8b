// The buttons and forms. Each sends one request, and shows what came of it.
const parameterForms = new Map();
let requests = 0;

async function send(place, text = "") {
  const number = ++requests;
  const show = (className, textContent) => number === requests && Object.assign(element("outcome"), { className, textContent });
  show("", `Sent: ${text || place}`);
  try {
    const { accepted, outcome } = await (await fetch(place, { method: "POST", body: text })).json();
    show(accepted ? "accepted" : "refused", `${accepted ? "Accepted" : "Refused"}: ${outcome}`);
  } catch {
    show("refused", `No answer to: ${text || place}`);
  }
}

const command = (name, keys) => send("command", `${name} ${JSON.stringify(keys)}`);

function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(form.elements);
  });
}

// A field shows the value in force, unless it has been edited and not yet sent.
function showParameters(parameters) {
  for (const [key, value] of Object.entries(parameters)) {
    if (!parameterForms.has(key)) {
      const form = element("parameter").content.firstElementChild.cloneNode(true), field = form.elements.value;
      form.querySelector("span").textContent = form.dataset.key = key;
      field.addEventListener("input", () => field.classList.add("edited"));
      onSubmit(form, () => command("set", { [key]: field.valueAsNumber }).then(() => field.classList.remove("edited")));
      parameterForms.set(key, element("parameters").appendChild(form));
    }
    const field = parameterForms.get(key).elements.value;
    if (!field.classList.contains("edited") && field.value !== String(value ?? "")) field.value = value ?? "";
  }
}

function limitToOneAxis(hinge) {
  element("to").remove();
  element("by").elements.about.replaceChildren(new Option("its axis", JSON.stringify(hinge)));
}

onSubmit(element("to"), ({ roll, pitch, yaw }) => command("slew", { to_rpy_deg: [roll, pitch, yaw].map((field) => field.valueAsNumber) }));
onSubmit(element("by"), ({ angle, about }) => command("slew", { by_deg: angle.valueAsNumber, about: JSON.parse(about.value) }));
element("hold").addEventListener("click", () => send("command", "hold"));
for (const place of ["stop", "halt"]) element(place).addEventListener("click", () => send(place));

// As on the terminal, these work in the middle of typing too.
addEventListener("keydown", (event) => {
  const place = { s: "stop", x: "halt" }[event.key?.toLowerCase()];
  if (!place || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  send(place);
});
