// Draws 3D shapes on a canvas in parallel projection, the furthest first.
const HOME = { azimuth: 0.6, elevation: 0.38 }; // radians: x comes out to the left, y to the right, z is up
const RADIANS_PER_PIXEL = 0.008;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }, KEY_PIXELS = 20; // as a drag
const BEHIND_ALL = -1e6, BEFORE_ALL = 1e6;

const paint = ([red, green, blue], alpha = 1, light = 1) => `rgba(${red * light},${green * light},${blue * light},${alpha})`;

class Sketch {
  // `reach` is the distance from the origin that must fit in the canvas.
  constructor(canvas, reach, redraw) {
    Object.assign(this, { canvas, reach, pen: canvas.getContext("2d"), ...HOME });
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    const turnBy = (right, down) => {
      this.azimuth -= RADIANS_PER_PIXEL * right;
      this.elevation = Math.max(-TURN / 4, Math.min(TURN / 4, this.elevation + RADIANS_PER_PIXEL * down));
      redraw();
    };
    const turnBack = () => {
      Object.assign(this, HOME);
      redraw();
    };
    canvas.addEventListener("pointermove", (event) => event.buttons && turnBy(event.movementX, event.movementY));
    canvas.addEventListener("dblclick", turnBack);
    canvas.addEventListener("keydown", (event) => {
      const way = ARROWS[event.key];
      if (!(way || event.key === "Home") || event.altKey) return;
      event.preventDefault();
      if (way) turnBy(KEY_PIXELS * way[0], KEY_PIXELS * way[1]);
      else turnBack();
    });
  }

  // The camera keeps still in `frame`, three axes of which the last is up.
  begin(frame = BASIS) {
    const { canvas, pen } = this, { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { lineJoin: "round", lineCap: "round", textAlign: "center", textBaseline: "middle" });
    this.middle = [width / 2, height / 2];
    this.scale = Math.min(width, height) / 2 / this.reach;
    this.toward = between(between(frame[0], frame[1], this.azimuth), frame[2], this.elevation);
    this.right = between(frame[0], frame[1], this.azimuth + TURN / 4);
    this.up = cross(this.toward, this.right);
    this.lamp = unit(add(this.toward, times(0.8, this.up), times(-0.5, this.right)));
    this.strokes = [];
    this.labels = [];
  }

  end() {
    for (const { draw } of this.strokes.sort((a, b) => a.depth - b.depth)) {
      this.pen.save();
      draw(this.pen);
      this.pen.restore();
    }
  }

  // Right after `begin`: what `draw` makes of `shape` goes behind all else, and is kept as a picture until the view changes.
  backdrop(shape, draw) {
    const { canvas } = this, view = [this.azimuth, this.elevation, canvas.width, canvas.height].join();
    if (!canvas.width || !canvas.height) return;
    if (this.kept?.shape === shape && this.kept.view === view) {
      this.pen.drawImage(this.kept.picture, 0, 0, canvas.width / devicePixelRatio, canvas.height / devicePixelRatio);
      return;
    }
    draw();
    this.end();
    this.strokes = [];
    const picture = Object.assign(document.createElement("canvas"), { width: canvas.width, height: canvas.height });
    picture.getContext("2d").drawImage(canvas, 0, 0);
    this.kept = { shape, view, picture };
  }

  pixel(point) {
    return [this.middle[0] + this.scale * dot(point, this.right), this.middle[1] - this.scale * dot(point, this.up)];
  }

  depthOf(points) {
    return dot(add(...points), this.toward) / points.length;
  }

  lightOn(normal) {
    return 0.5 + 0.5 * Math.abs(dot(normal, this.lamp));
  }

  later(depth, draw) {
    if (!Number.isNaN(depth)) this.strokes.push({ depth, draw });
  }

  trace(points) {
    this.pen.beginPath();
    for (const point of points) this.pen.lineTo(...this.pixel(point));
  }

  line(points, color, { width = 1, dash = [], depth = this.depthOf(points) } = {}) {
    this.later(depth, (pen) => {
      Object.assign(pen, { strokeStyle: color, lineWidth: width }).setLineDash(dash);
      this.trace(points);
      pen.stroke();
    });
  }

  // A line that passes both behind and before other shapes.
  curve(points, color, look) {
    for (const step of steps(points.length - 1)) this.line(points.slice(step, step + 2), color, look);
  }

  face(points, color, { edge = color, depth = this.depthOf(points) } = {}) {
    this.later(depth, (pen) => {
      Object.assign(pen, { fillStyle: color, strokeStyle: edge });
      this.trace(points);
      pen.closePath();
      pen.fill();
      pen.stroke();
    });
  }

  spot(point, color, pixels, depth = this.depthOf([point])) {
    this.later(depth, (pen) => {
      pen.fillStyle = color;
      pen.beginPath();
      pen.arc(...this.pixel(point), pixels, 0, TURN);
      pen.fill();
    });
  }

  // The head is a cone, so it becomes a disc when the arrow points at the viewer.
  arrow(from, to, color, { width = 3, depth } = {}) {
    const length = norm(minus(to, from)), head = Math.min((4 + 3.5 * width) / this.scale, length / 2);
    if (!(length * this.scale > 1)) return;
    const along = unit(minus(to, from)), neck = minus(to, times(head, along)), rim = ring(neck, along, head / 2.8, 12);
    this.line([from, neck], color, { width, depth });
    this.face(rim, color, { depth });
    for (const step of steps(12)) this.face([to, rim[step], rim[step + 1]], color, { depth });
  }

  // Beside `point`, on the side away from the origin; and within the view, clear of the other labels.
  label(point, words, color, pixels = 13) {
    const [x, y] = this.pixel(point), outward = Math.atan2(y - this.middle[1], x - this.middle[0]);
    this.later(BEFORE_ALL + this.depthOf([point]), (pen) => {
      Object.assign(pen, { font: `600 ${pixels}px "Segoe UI", "Liberation Sans", Arial, sans-serif`, fillStyle: color });
      const aside = pen.measureText(words).width / 2 + 7;
      const place = { x: Math.max(aside, Math.min(2 * this.middle[0] - aside, x + aside * Math.cos(outward))), y: y + pixels * Math.sin(outward), half: aside - 6 };
      const covers = (other) => Math.abs(other.x - place.x) < other.half + place.half && Math.abs(other.y - place.y) < pixels;
      while (this.labels.some(covers)) place.y += Math.sign(Math.sin(outward)) || 1;
      this.labels.push(place);
      pen.fillText(words, place.x, place.y);
    });
  }
}
