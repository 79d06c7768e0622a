/** Shows the scans with NiiVue, and follows the gallery.  */
import {
  cellOf,
  differenceLevels,
  effectLevels,
  inflate,
  levelOf,
  regionNumbers,
  scanLevels,
} from "./layers.js";
import { drawOutlines, PLANES } from "./outlines.js";

const byId = (id) => document.getElementById(id);
const form = byId("controls").elements;
const FLICKER_MS = 450;
const [UINT8, INT16] = [2, 4];

const LAYOUT = [[0, 0, 1, 0.62], [0, 0.62, 0.45, 0.38], [0.45, 0.62, 0.55, 0.38]];
const MODE_KEYS = { 1: "earlier", 2: "later", d: "difference", f: "flicker" };

let data, niivue, library, scan, overlay, numbers;
/** What the gallery last said. */
let reading = { term: 0, current: null, verdicts: new Map(), outline: true, radiological: false };
/** In levels, for the scans and for their difference. */
const windows = {};
let [shownKind, flickered] = ["scan", false];

const shown = (value) => String(Number(value.toPrecision(3))).replace("-", "−");
const millimetresOf = (cell) =>
  data.axes.map((axis, a) => (cell[a] - (axis.size - 1) / 2) * axis.millimetres);

function crosshair() {
  const cell = [...niivue.frac2vox(niivue.scene.crosshairPos)];
  return { cell, index: cell[0] + data.axes[0].size * (cell[1] + data.axes[1].size * cell[2]) };
}

/** The cells are in RAS order already, so NiiVue gets a plain grid that is centred on 0. */
function imageOf(values, type, options) {
  const [sizes, [x, y, z]] = ["size", "millimetres"].map((key) =>
    data.axes.map((axis) => axis[key])
  );
  const [left, back, bottom] = millimetresOf([0, 0, 0]);
  const affine = [x, 0, 0, left, 0, y, 0, back, 0, 0, z, bottom, 0, 0, 0, 1];
  const file = library.NVImage.createNiftiArray(sizes, [x, y, z], affine, type, values);
  return library.NVImage.new(file.buffer, "image.nii").then((image) =>
    Object.assign(image, options)
  );
}

async function updateScan() {
  const mode = form.mode.value === "flicker" ? (flickered ? "earlier" : "later") : form.mode.value;
  const visits = { earlier: data.scans[form.earlier.value], later: data.scans[form.later.value] };
  const levels = (visit) => scanLevels(visit, form.uncorrected.checked);
  const [values, label] = mode === "difference"
    ? [
      differenceLevels(await levels(visits.later), await levels(visits.earlier)),
      `${visits.later.label} minus ${visits.earlier.label}`,
    ]
    : [await levels(visits[mode]), visits[mode].label];
  shownKind = mode === "difference" ? mode : "scan";
  scan.img.set(values);
  const [low, high] = windows[shownKind];
  Object.assign(scan, { cal_min: low, cal_max: high });
  [form.level.value, form.width.value] = [(low + high) / 2, high - low];
  byId("showing").textContent = label + (form.uncorrected.checked ? ", before correction" : "");
}

let overlaid = "none";

async function updateOverlay() {
  const [choice, term] = [form.overlay.value, data.terms[reading.term]];
  numbers = term && await regionNumbers(term);
  const wanted = choice === "none" ? choice : `${choice} ${reading.term}`;
  if (wanted === overlaid) return;
  overlaid = wanted;
  if (overlay) niivue.removeVolume(overlay);
  overlay = null;
  byId("legend").hidden = choice === "none";
  if (choice === "none") return;
  const layer = choice === "look" ? data.look : term;
  const [least, most] = layer.range ??
    [choice === "all" ? layer.limit / 2 : layer.step / 2, layer.limit];
  const levels = new Int16Array(await effectLevels(layer));
  if (choice === "detected") {
    levels.forEach((_, i) => levels[i] *= numbers[i] > 0 && numbers[i] <= term.listed);
  }
  const scale = { cal_min: least / layer.step, cal_max: most / layer.step, step: layer.step };
  overlay = await imageOf(levels, INT16, {
    ...scale,
    colormapNegative: "cool",
    opacity: 0.8,
    colormapType: choice === "all" ? 2 : 1,
  });
  Object.assign(overlay, { colormap: "warm", ...scale });
  niivue.addVolume(overlay);
  const ends = [shown(-most), `${shown(most)} ${layer.unit ?? "times its error"}`];
  byId("legend").replaceChildren(ends[0], document.createElement("i"), ends[1]);
}

function describe() {
  const { cell, index } = crosshair();
  const voxel = [];
  data.axes.forEach(({ gridAxis, start, step }, a) => voxel[gridAxis] = start + step * cell[a]);
  const world = data.affine.slice(0, 3).map((row) =>
    Math.round(voxel.reduce((sum, n, a) => sum + n * row[a], row[3]))
  );
  const [level, each] = [scan.img[index], (data.range[1] - data.range[0]) / 254];
  const parts = [
    `Voxel (${voxel.join(", ")})`,
    `(${world.join(", ").replaceAll("-", "−")}) mm`,
    level > 0 &&
    (shownKind === "scan"
      ? `intensity ≈ ${shown(data.range[0] + (level - 1) * each)}`
      : `difference ≈ ${shown((level - 128) * each)}`),
    overlay && `overlay ≈ ${shown(overlay.img[index] * overlay.step)}`,
    numbers?.[index] > 0 && `region ${numbers[index]}`,
  ];
  byId("readout").textContent = parts.filter(Boolean).join(" · ");
}

function centreOnCrosshair() {
  const zoom = Number(form.zoom.value);
  const pan = millimetresOf(crosshair().cell).map((mm) => zoom > 1 ? -mm * zoom : 0);
  niivue.scene.pan2Dxyzmm = [...pan, zoom];
}

/** Changes wait their turn and share a drawing, so that a slow one never holds up the keys. */
let [queue, waiting] = [Promise.resolve(), null];

function refresh(volumes) {
  if (waiting) return void (waiting.volumes ||= volumes);
  const request = waiting = { volumes };
  queue = queue.then(afterPaint).then(async () => {
    waiting = null;
    niivue.opts.isRadiologicalConvention = reading.radiological;
    byId("viewer").dataset.state = "ready";
    if (request.volumes) {
      await updateOverlay();
      await updateScan();
      niivue.updateGLVolume();
    } else niivue.drawScene();
  });
}

export function afterPaint() {
  return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
}

/** The gallery's plane is the large one. */
function layOut(chosen) {
  const planes = data.planes.toSorted((a, b) => (b === chosen) - (a === chosen));
  niivue.setCustomLayout(planes.map((plane, n) => ({
    sliceType: PLANES.indexOf(plane),
    position: planes.length > 1 ? LAYOUT[n] : [0, 0, 1, 1],
  })));
}

function follow({ detail }) {
  let volumes = detail.term !== reading.term;
  if (detail.plane !== reading.plane) layOut(detail.plane);
  reading = detail;
  if (detail.moved && detail.current) {
    const { voxel, rows } = detail.current;
    niivue.scene.crosshairPos = niivue.vox2frac(cellOf(data, voxel));
    centreOnCrosshair();
    const pair = rows?.map((row) => data.scans.findIndex((visit) => visit.row === row)) ?? [-1];
    if (!pair.includes(-1) && String(pair) !== String([form.earlier.value, form.later.value])) {
      [form.earlier.value, form.later.value] = pair;
      volumes = true;
    }
  }
  refresh(volumes);
}

function listen() {
  document.addEventListener("reading", follow);
  byId("controls").addEventListener("input", ({ target }) => {
    const [level, half] = [Number(form.level.value), form.width.value / 2];
    if (target.type === "range") windows[shownKind] = [level - half, level + half];
    if (target === form.zoom) centreOnCrosshair();
    refresh(target !== form.zoom && target !== form.crosshair);
  });
  const slices = byId("slices");
  slices.addEventListener("click", () => {
    const id = numbers?.[crosshair().index];
    if (id > 0) document.dispatchEvent(new CustomEvent("pick", { detail: id }));
  });
  addEventListener("keydown", (event) => {
    const mode = MODE_KEYS[event.key.toLowerCase()];
    const typed = event.target.matches(".remark") || event.ctrlKey || event.metaKey || event.altKey;
    if (!mode || typed || data.scans.length < 2) return;
    event.preventDefault();
    event.stopPropagation();
    form.mode.value = mode === form.mode.value && mode !== "earlier" ? "later" : mode;
    refresh(true);
  }, true);
  setInterval(() => {
    if (form.mode.value !== "flicker" || waiting) return;
    flickered = !flickered;
    refresh(true);
  }, FLICKER_MS);
  const draw = niivue.drawSceneCore.bind(niivue);
  niivue.drawSceneCore = () => {
    draw();
    // NiiVue's own drag sets the window on the image.
    if (niivue.uiData.isDragging) windows[shownKind] = [scan.cal_min, scan.cal_max];
    drawOutlines(byId("outlines"), niivue, {
      data,
      reading,
      numbers,
      cell: crosshair().cell,
      crosshair: form.crosshair.checked,
    });
    describe();
  };
}

async function loadLibrary() {
  const text = new TextDecoder().decode(await inflate(data.niivue));
  document.head.append(Object.assign(document.createElement("script"), { text }));
  return globalThis.niivue;
}

export async function startViewer(layers) {
  data = layers;
  library = await loadLibrary();
  const { crosshair, windowing, pan } = library.DRAG_MODE;
  niivue = new library.Niivue({
    ...{
      logLevel: "error",
      dragAndDropEnabled: false,
      loadingText: "",
      fontColor: [0.8, 0.8, 0.8, 1],
    },
    ...{ viewModeHotKey: "", clipPlaneHotKey: "", cycleClipPlaneHotKey: "", fontSizeScaling: 0.2 },
    crosshairWidth: 0,
    // The wheel then goes up towards the top of the head.
    invertScrollDirection: true,
    isOrientationTextVisible: data.oriented,
    mouseEventConfig: {
      leftButton: { primary: crosshair, withShift: pan },
      rightButton: windowing,
      centerButton: pan,
    },
  });
  await niivue.attachToCanvas(byId("slices"), false);
  niivue.addColormap("warm", {
    R: [200, 255],
    G: [70, 200],
    B: [0, 70],
    A: [255, 255],
    I: [0, 255],
  });
  niivue.addColormap("cool", {
    R: [20, 110],
    G: [70, 210],
    B: [220, 255],
    A: [255, 255],
    I: [0, 255],
  });
  windows.scan = data.window.map((value) => levelOf(data, value));
  windows.difference = data.difference.map((value) =>
    128 + levelOf(data, value) - levelOf(data, 0)
  );
  scan = await imageOf(await scanLevels(data.scans.at(-1)), UINT8);
  niivue.addVolume(scan);
  listen();
  refresh(true);
  document.dispatchEvent(new CustomEvent("viewer-ready"));
}
