/** Until NiiVue runs, and where it cannot: the whole slice through the chosen region. */
import { cellOf, levelOf, regionNumbers, scanLevels } from "./layers.js";
import { markSlice, PLANE_AXES, PLANES } from "./outlines.js";

function sliceImage(data, levels, [across, up, through], cell) {
  const { axes } = data;
  const strides = [1, axes[0].size, axes[0].size * axes[1].size];
  const [black, white] = data.window.map((value) => levelOf(data, value));
  const image = new ImageData(axes[across].size, axes[up].size);
  for (let y = 0, at = 0; y < image.height; y++) {
    for (let x = 0; x < image.width; x++, at += 4) {
      const level =
        levels[x * strides[across] + y * strides[up] + cell[through] * strides[through]];
      image.data.fill(255 * (level - black) / (white - black), at, at + 3)[at + 3] = 255;
    }
  }
  return createImageBitmap(image);
}

/** Gives the name of the scan that it drew. It draws nothing if `wanted()` has turned false. */
export async function drawLocator(canvas, data, reading, wanted) {
  const { current, radiological } = reading;
  const scan = data.scans.find(({ row }) => row === current?.rows?.[1]) ?? data.scans.at(-1);
  const cell = current ? cellOf(data, current.voxel) : data.axes.map(({ size }) => size >> 1);
  const plane = PLANES.indexOf(
    data.planes.includes(reading.plane) ? reading.plane : data.planes[0],
  );
  const image = await sliceImage(data, await scanLevels(scan), PLANE_AXES[plane], cell);
  const term = data.terms[reading.term];
  const numbers = term && await regionNumbers(term);
  if (!wanted()) return null;

  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
    n * devicePixelRatio
  );
  const [across, up] = PLANE_AXES[plane].map((axis) => data.axes[axis]);
  const scale = 0.9 *
    Math.min(width / across.size / across.millimetres, height / up.size / up.millimetres);
  const mirrored = radiological && PLANES[plane] !== "sagittal";
  const toScreen = new DOMMatrix().translate(width / 2, height / 2)
    .scale((mirrored ? -scale : scale) * across.millimetres, -scale * up.millimetres)
    .translate(-across.size / 2, -up.size / 2);
  const pen = Object.assign(canvas, { width, height }).getContext("2d");
  pen.setTransform(toScreen);
  pen.drawImage(image, 0, 0);
  pen.resetTransform();
  markSlice(pen, plane, toScreen, { data, reading, numbers, cell, crosshair: !!current });
  Object.assign(pen, { fillStyle: "#ccc", font: `${14 * devicePixelRatio}px sans-serif` });
  const side = PLANES[plane] === "sagittal" ? "P" : mirrored ? "R" : "L";
  if (data.oriented) pen.fillText(side, 6, height / 2);
  return scan.label;
}
