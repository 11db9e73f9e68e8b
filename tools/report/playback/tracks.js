// The run's keyframes, and its state at any time between them.
const STEPPED = new Set(["mode", "eclipse"]);

function unpack({ dtype, bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (character) => character.charCodeAt(0));
  return new (dtype === "f8" ? Float64Array : Float32Array)(bytes.buffer);
}

class Tracks {
  constructor(values) {
    this.values = values;
    this.times = this.values.t;
    this.start = this.times[0];
    this.end = this.times.at(-1);
  }

  has(name) {
    return name in this.values;
  }

  row(name, index) {
    const width = this.values[name].length / this.times.length;
    return [...this.values[name].subarray(index * width, (index + 1) * width)];
  }

  // The last keyframe that is not after `t`.
  indexAt(t) {
    let low = 0, high = this.times.length - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.times[middle] <= t + 1e-9) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  // A quantity's components, of which some may be NaN; or null where the run has none of them.
  at(name, t) {
    if (!this.has(name)) return null;
    const index = this.indexAt(t), next = Math.min(index + 1, this.times.length - 1);
    const share = STEPPED.has(name) ? 0 : Math.max(0, (t - this.times[index]) / (this.times[next] - this.times[index] || Infinity));
    const after = this.row(name, next);
    const parts = this.row(name, index).map((part, place) => part + (share * (after[place] - part) || 0));
    if (parts.every(Number.isNaN)) return null;
    return name.startsWith("quaternion") ? unit(parts) : parts;
  }

  // The greatest value of each component over the `span` seconds up to `t`.
  peaks(name, t, span) {
    if (!this.has(name)) return [];
    const last = this.indexAt(t), first = Math.min(last, this.indexAt(t - span) + 1);
    return steps(last - first + 1).map((step) => this.row(name, first + step)).reduce((most, row) => most.map((value, place) => Math.max(value, row[place])));
  }

  // Adds the track `name`, the integral of `source` over time.
  integrate(name, source) {
    const rates = this.values[source], width = rates.length / this.times.length, sums = new Float64Array(rates.length);
    for (let place = width; place < rates.length; place++) {
      const index = Math.floor(place / width), mean = (rates[place] + rates[place - width]) / 2;
      sums[place] = sums[place - width] + (mean || 0) * (this.times[index] - this.times[index - 1]);
    }
    this.values[name] = sums;
  }

  // `place(t)` at even steps over the `span` seconds up to `t`.
  trail(t, span, place, count = 90) {
    const from = Math.max(this.start, t - span);
    return steps(count + 1).map((step) => place(from + ((t - from) * step) / count));
  }
}
