// A plot that scrolls. It is drawn on a canvas, which costs a bed's small computer far less than the report's plots.
const MARGIN = { left: 58, right: 18, top: 6, bottom: 20 };

// About `count` round numbers from `low` to `high`.
function roundNumbers(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  return steps(Math.floor(high / step) - Math.ceil(low / step) + 1).map((place) => (Math.ceil(low / step) + place) * step);
}

class Strip {
  constructor({ track, title, labels, guide }, colors) {
    const make = (tag, words = "") => Object.assign(document.createElement(tag), { textContent: words });
    Object.assign(this, { track, labels, guide, colors, figure: make("figure"), canvas: make("canvas") });
    this.readouts = labels.map(() => make("span"));
    this.readouts.forEach((readout, line) => (readout.style.color = colors[line % colors.length]));
    const caption = make("figcaption");
    caption.append(make("b", title), ...this.readouts);
    this.figure.append(caption, this.canvas);
  }

  range(series) {
    let low = Infinity, high = -Infinity;
    for (const values of series) {
      for (let place = 0; place < values.length; place++) {
        if (values[place] < low) low = values[place];
        if (values[place] > high) high = values[place];
      }
    }
    if (!Number.isFinite(high - low)) return [-1, 1];
    const room = Math.max(0.06 * (high - low), 1e-3 * Math.abs(high), 1e-9);
    return [low - room, high + room];
  }

  // The solid lines are the quantity, and the dashed ones what it should follow.
  draw(tracks, from, to) {
    const { canvas, labels } = this, { top, bottom, width, height } = canvas.getBoundingClientRect();
    if (bottom < 0 || top > innerHeight) return;
    const pen = Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }).getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const series = [this.track, this.guide].filter((name) => tracks.has(name)).map((name) => tracks.values[name]);
    const [low, high] = this.range(series), [right, foot] = [width - MARGIN.right, height - MARGIN.bottom];
    const x = (t) => MARGIN.left + ((right - MARGIN.left) * (t - from)) / (to - from);
    const y = (value) => foot - ((foot - MARGIN.top) * (value - low)) / (high - low);
    const rule = (words, at, box) => {
      Object.assign(pen, { fillStyle: "#e8ecf0" }).fillRect(...box);
      Object.assign(pen, { fillStyle: "#66737f" }).fillText(words, ...at);
    };
    Object.assign(pen, { font: "11px sans-serif", textBaseline: "middle", textAlign: "right" });
    for (const value of roundNumbers(low, high, 5)) rule(tickLabel(Number(value.toPrecision(5))), [MARGIN.left - 5, y(value)], [MARGIN.left, y(value), right - MARGIN.left, 1]);
    pen.textAlign = "center";
    for (const t of roundNumbers(from, to, 6)) rule(`${Number(t.toPrecision(7))} s`, [x(t), foot + 11], [x(t), MARGIN.top, 1, foot - MARGIN.top]);
    series.forEach((values, dashed) => labels.forEach((label, line) => {
      Object.assign(pen, { strokeStyle: this.colors[line % this.colors.length], lineWidth: 1 }).setLineDash(dashed ? [4, 4] : []);
      pen.beginPath();
      let joined = false;
      tracks.times.forEach((t, index) => {
        const value = values[index * labels.length + line];
        if (Number.isFinite(value)) pen[joined ? "lineTo" : "moveTo"](x(t), y(value));
        joined = Number.isFinite(value);
      });
      pen.stroke();
      const last = values.at(line - labels.length);
      if (!dashed) this.readouts[line].textContent = `${label && `${label}: `}${Number.isFinite(last) ? signed(last) : "–"}`;
    }));
  }
}

const signed = (value) => (value < 0 ? "−" : "") + figure(Math.abs(value));
const tickLabel = (value) => (value && Math.abs(value) < 1e-3 ? value.toExponential() : String(value));
