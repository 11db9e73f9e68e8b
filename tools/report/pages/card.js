// A card's toolbar, which works by mouse, touch and keyboard alike, and the picture that it saves.
const PICTURE = { width: 1100, margin: 20, line: 22, scale: 2 }; // pixels, whatever the size of the screen

// `tools` gives each button's label, text and action. The bar is one Tab stop, and the arrow keys move along it.
function addToolbar(card, tools) {
  const bar = Object.assign(document.createElement("div"), { className: "tools", role: "toolbar", ariaLabel: card.querySelector("h3").textContent });
  const buttons = tools.map(([label, textContent, onclick], place) => {
    return Object.assign(document.createElement("button"), { type: "button", title: label, ariaLabel: label, textContent, onclick, tabIndex: place ? -1 : 0 });
  });
  bar.addEventListener("focusin", ({ target }) => buttons.forEach((button) => (button.tabIndex = button === target ? 0 : -1)));
  bar.addEventListener("keydown", (event) => {
    const at = buttons.indexOf(event.target), to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    buttons.at(to % buttons.length).focus();
  });
  bar.append(...buttons);
  card.querySelector("h3").after(bar);
}

function wrapped(pen, sentence, width) {
  const lines = [];
  for (const word of sentence.split(" ").filter(Boolean)) {
    if (lines.length && pen.measureText(`${lines.at(-1)} ${word}`).width <= width) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}

// The whole card under its titles, since stacked plots share one time axis. `figures` are plotly's.
async function savePicture(card, figures) {
  const { width, margin, line, scale } = PICTURE, canvas = document.createElement("canvas"), pen = canvas.getContext("2d");
  const [page, about, title, note] = [...document.querySelectorAll("header h1, header p"), ...card.querySelectorAll("figcaption h3, figcaption p")];
  const family = getComputedStyle(title).fontFamily;
  const captions = [[`${page.textContent}: ${title.textContent}`, "600 17px", title], [note.textContent, "13px", note], [about.textContent, "13px", about]];
  const lines = captions.flatMap(([sentence, size, element]) => {
    const look = { font: (pen.font = `${size} ${family}`), fillStyle: getComputedStyle(element).color };
    return wrapped(pen, sentence, width - 2 * margin).map((words) => ({ words, look }));
  });
  const columns = Number(card.querySelector(".plots").style.getPropertyValue("--columns")), pieces = [];
  let top = margin + line * lines.length, bottom = top;
  for (const [index, figure] of figures.entries()) {
    const size = { width: width / columns, height: figure.layout.height }, image = new Image();
    if (index % columns === 0) top = bottom;
    bottom = Math.max(bottom, top + size.height);
    image.src = await Plotly.toImage(figure, { ...size, scale });
    await image.decode();
    pieces.push([image, (index % columns) * size.width, top, size.width, size.height]);
  }
  Object.assign(canvas, { width: scale * width, height: scale * bottom });
  pen.scale(scale, scale);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, bottom);
  lines.forEach(({ words, look }, row) => Object.assign(pen, look).fillText(words, margin, margin + line * (row + 0.5)));
  for (const piece of pieces) pen.drawImage(...piece);
  const name = `${page.textContent} ${title.textContent}`.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 100) ?? "plot";
  Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: `${name}.png` }).click();
}
