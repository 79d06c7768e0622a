/** Draws the slices. The data are laid out by `display.ts`, and the markup by `viewer.ts`. */

/** @typedef {{ gridAxis: number, start: number, step: number, size: number, millimetres: number }} Axis */
/** @typedef {{ across: number, up: number, through: number }} Plane Indices into the axes. */
/**
 * The slice's corner and a cell's size, in pixels.
 * @typedef {{ left: number, bottom: number, width: number, height: number }} Placement
 */

/** Red, green and blue at no effect, at half of the colour limit and at the limit. */
const WARM = [[150, 20, 20], [250, 110, 20], [255, 235, 90]];
const COOL = [[25, 50, 170], [30, 140, 250], [150, 245, 255]];
const OUTLINE = "#4ade80";
const CROSSHAIR = "#ff5ce1";

/** Steps across, up and through the plane. */
const KEYS = {
  ArrowLeft: [-1, 0, 0],
  ArrowRight: [1, 0, 0],
  ArrowDown: [0, -1, 0],
  ArrowUp: [0, 1, 0],
  PageDown: [0, 0, -1],
  PageUp: [0, 0, 1],
};

/** @param {string} id */
const element = (id) => document.getElementById(id);

/** @param {string} base64 Gzipped bytes. @returns {Promise<ArrayBuffer>} */
function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).arrayBuffer();
}

/** @param {number} share The effect over the colour limit. @returns {number[]} */
function colour(share) {
  const ramp = share < 0 ? COOL : WARM;
  const position = 2 * Math.min(Math.abs(share), 1);
  const stop = Math.min(Math.floor(position), 1);
  return ramp[stop].map((from, i) => from + (ramp[stop + 1][i] - from) * (position - stop));
}

/** @param {number} value @param {number} digits */
function rounded(value, digits) {
  return String(Number(value.toPrecision(digits))).replace("-", "−");
}

/** @param {HTMLCanvasElement} canvas @returns {Plane} */
function planeOf(canvas) {
  const [across, up, through] = canvas.dataset.axes.split(",").map(Number);
  return { across, up, through };
}

class Viewer {
  controls = element("controls").elements;
  canvases = [...document.querySelectorAll("canvas[data-axes]")];
  sliders = [...document.querySelectorAll("input[data-axis]")];
  /** The term that is overlaid, if there is one. */
  term;

  constructor({ axes, affine }, scans, terms) {
    /** @type {Axis[]} */
    this.axes = axes;
    Object.assign(this, { affine, scans, terms });
    this.strides = [1, axes[0].size, axes[0].size * axes[1].size];
    this.cursor = axes.map(({ size }) => size >> 1);
    /** What a zoomed view is centred on. It stays put while the cursor is dragged. */
    this.focus = [...this.cursor];
  }

  static async load(data) {
    const scans = data.scans.map(async (scan) => new Uint8Array(await unpack(scan)));
    const terms = data.terms.map(async (term) => ({
      ...term,
      effect: new Int8Array(await unpack(term.effect)),
      detected: new Uint8Array(await unpack(term.detected)),
    }));
    const viewer = new Viewer(data, await Promise.all(scans), await Promise.all(terms));
    viewer.listen();
    return viewer;
  }

  listen() {
    element("controls").addEventListener("input", () => this.moveTo(this.cursor));
    globalThis.addEventListener("resize", () => this.draw());
    for (const slider of this.sliders) {
      slider.oninput = () =>
        this.moveTo(this.cursor.with(slider.dataset.axis, slider.valueAsNumber));
    }
    for (const canvas of this.canvases) {
      canvas.onpointerdown = canvas.onpointermove = (event) => this.point(canvas, event);
      canvas.onkeydown = (event) => this.step(canvas, event);
    }
  }

  /** @param {{ term: number, region: number }} choice */
  choose({ term, region }) {
    const chosen = this.terms[term];
    if (chosen !== this.term) {
      this.term = chosen;
      this.controls.overlay.value = chosen.peaks.length > 0 ? "detected" : "all";
      this.drawLegend();
    }
    this.moveTo(chosen?.peaks[region - 1] ?? this.cursor);
  }

  /** @param {number[]} cell */
  moveTo(cell, refocus = true) {
    this.cursor = cell.map((n, axis) => Math.min(Math.max(n, 0), this.axes[axis].size - 1));
    if (refocus) this.focus = [...this.cursor];
    this.draw();
  }

  /** @param {HTMLCanvasElement} canvas @param {PointerEvent} event */
  point(canvas, event) {
    if (event.buttons !== 1) return;
    const { across, up } = planeOf(canvas);
    const { left, bottom, width, height } = this.place(canvas);
    const scale = canvas.width / canvas.clientWidth;
    const x = Math.floor((event.offsetX * scale - left) / width);
    const y = Math.floor((bottom - event.offsetY * scale) / height);
    this.moveTo(this.cursor.with(across, x).with(up, y), false);
  }

  /** @param {HTMLCanvasElement} canvas @param {KeyboardEvent} event */
  step(canvas, event) {
    if (!Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    const order = Object.values(planeOf(canvas));
    this.moveTo(this.cursor.map((n, axis) => n + KEYS[event.key][order.indexOf(axis)]));
  }

  /** One scale for both axes keeps true proportions. @returns {Placement} */
  place(canvas) {
    const { across, up } = planeOf(canvas);
    const [x, y] = [this.axes[across], this.axes[up]];
    const zoom = Number(this.controls.zoom.value);
    const fit = Math.min(
      canvas.width / (x.size * x.millimetres),
      canvas.height / (y.size * y.millimetres),
    );
    const [width, height] = [x, y].map(({ millimetres }) => 0.88 * zoom * fit * millimetres);
    const centre = (axis) => zoom > 1 ? this.focus[axis] + 0.5 : this.axes[axis].size / 2;
    const left = canvas.width / 2 - centre(across) * width;
    return { left, bottom: canvas.height / 2 + centre(up) * height, width, height };
  }

  /** @param {number} cell A flat index. */
  effectAt(cell) {
    const level = this.term.effect[cell] / 127;
    return this.term.largest * level * Math.abs(level);
  }

  /** @param {Uint8Array} scan @param {number} cell @param {boolean} overlaid @returns {number[]} */
  pixel(scan, cell, overlaid) {
    const grey = scan[cell];
    const everywhere = this.controls.overlay.value === "all";
    if (!overlaid || !(everywhere || this.term.detected[cell])) return [grey, grey, grey, 255];
    const share = this.effectAt(cell) / this.term.colourLimit;
    const opacity = everywhere ? Math.min(2.5 * Math.abs(share), 1) : 1;
    return [...colour(share).map((value) => grey + (value - grey) * opacity), 255];
  }

  /** The slice through the cursor at a pixel a cell, and the edges of the mask in it. */
  slice(canvas) {
    const { across, up, through } = planeOf(canvas);
    const [columns, rows] = [this.axes[across].size, this.axes[up].size];
    const scan = this.scans[canvas.dataset.scan];
    const overlaid = "overlaid" in canvas.dataset;
    const { strides, cursor } = this;
    const cell = (x, y) =>
      x * strides[across] + y * strides[up] + cursor[through] * strides[through];
    const inside = (x, y) => x >= 0 && y >= 0 && x < columns && y < rows && scan[cell(x, y)] > 0;
    const pixels = new ImageData(columns, rows);
    const edges = new Path2D();
    for (let y = 0; y <= rows; y++) {
      for (let x = 0; x <= columns; x++) {
        const here = inside(x, y);
        if (here) pixels.data.set(this.pixel(scan, cell(x, y), overlaid), 4 * (y * columns + x));
        if (here !== inside(x - 1, y)) edges.rect(x, y, 0, 1);
        if (here !== inside(x, y - 1)) edges.rect(x, y, 1, 0);
      }
    }
    const image = new OffscreenCanvas(columns, rows);
    image.getContext("2d").putImageData(pixels, 0, 0);
    return { image, edges };
  }

  /** @param {HTMLCanvasElement} canvas */
  drawPanel(canvas) {
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const { left, bottom, width, height } = this.place(canvas);
    const toPixels = new DOMMatrix([width, 0, 0, -height, left, bottom]);
    const { image, edges } = this.slice(canvas);
    const context = canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.setTransform(toPixels);
    context.drawImage(image, 0, 0);
    context.resetTransform();
    if (this.controls.outline.checked) {
      const outline = new Path2D();
      outline.addPath(edges, toPixels);
      context.strokeStyle = OUTLINE;
      context.lineWidth = 0.6 * devicePixelRatio;
      context.stroke(outline);
    }
    if (this.controls.crosshair.checked) {
      const { across, up } = planeOf(canvas);
      const at = { x: this.cursor[across] + 0.5, y: this.cursor[up] + 0.5 };
      drawCrosshair(context, toPixels.transformPoint(at));
    }
  }

  drawLegend() {
    const { colourLimit, unit } = this.term;
    const context = element("colour-bar").getContext("2d");
    for (let x = 0; x < 255; x++) {
      context.fillStyle = `rgb(${colour(x / 127 - 1)})`;
      context.fillRect(x, 0, 1, 1);
    }
    element("colour-low").textContent = rounded(-colourLimit, 2);
    element("colour-high").textContent = `+${rounded(colourLimit, 2)}`;
    element("colour-unit").textContent = unit;
  }

  /** Where the cursor is in the files' own indices and in millimetres, and what is there. */
  describeCursor() {
    const voxel = [0, 0, 0, 1];
    this.axes.forEach(({ gridAxis, start, step }, i) =>
      voxel[gridAxis] = start + step * this.cursor[i]
    );
    const millimetres = this.affine.slice(0, 3)
      .map((row) => row.reduce((sum, entry, i) => sum + entry * voxel[i], 0))
      .map((value) => value.toFixed(1).replace("-", "−"));
    const place = `Voxel (${voxel.slice(0, 3).join(", ")}) · (${millimetres.join(", ")}) mm`;
    const cell = this.cursor.reduce((sum, n, axis) => sum + n * this.strides[axis], 0);
    if (this.scans[0][cell] === 0) return `${place} · outside the mask`;
    if (!this.term) return place;
    const decision = this.term.detected[cell] ? "detected" : "not detected";
    return `${place} · effect ≈ ${rounded(this.effectAt(cell), 2)} · ${decision}`;
  }

  draw() {
    for (const canvas of this.canvases) this.drawPanel(canvas);
    for (const slider of this.sliders) slider.value = this.cursor[slider.dataset.axis];
    element("readout").textContent = this.describeCursor();
  }
}

/** Leaves a gap, so as not to hide what it points at. @param {CanvasRenderingContext2D} context */
function drawCrosshair(context, { x, y }) {
  const [near, far] = [12 * devicePixelRatio, 34 * devicePixelRatio];
  context.beginPath();
  for (const [dx, dy] of [[1, 0], [-1, 0], [0, 1], [0, -1]]) {
    context.moveTo(x + dx * near, y + dy * near);
    context.lineTo(x + dx * far, y + dy * far);
  }
  context.strokeStyle = CROSSHAIR;
  context.lineWidth = 1.25 * devicePixelRatio;
  context.stroke();
}

// The page of a one-dimensional image has no viewer.
if (element("viewer-data")) {
  const loading = Viewer.load(JSON.parse(element("viewer-data").textContent));
  document.addEventListener("choose", async ({ detail }) => (await loading).choose(detail));
}
