/** Outlines regions over NiiVue's slices. Its own outlines would fill a region in thick slices. */

/** In the order of NiiVue's numbers for them, the planes and their axes: across, up and through. */
export const PLANES = ["axial", "coronal", "sagittal"];
export const PLANE_AXES = [[0, 1, 2], [0, 2, 1], [1, 2, 0]];

/** A path for each region in one slice, in units of cells. */
function edges(numbers, axes, [across, up, through], slice) {
  const strides = [1, axes[0].size, axes[0].size * axes[1].size];
  const [width, height] = [axes[across].size, axes[up].size];
  const at = (x, y) =>
    x < 0 || y < 0 || x >= width || y >= height
      ? 0
      : numbers[x * strides[across] + y * strides[up] + slice * strides[through]];
  const paths = new Map();
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const id = at(x, y);
      if (id === 0) continue;
      const sides = [
        at(x - 1, y) !== id && `M${x} ${y}v1`,
        at(x + 1, y) !== id && `M${x + 1} ${y}v1`,
        at(x, y - 1) !== id && `M${x} ${y}h1`,
        at(x, y + 1) !== id && `M${x} ${y + 1}h1`,
      ];
      paths.set(id, (paths.get(id) ?? "") + sides.filter(Boolean).join(""));
    }
  }
  return paths;
}

/** Four arms around a cell, which leave it and its neighbours clear. */
function drawCrosshair(pen, { x, y }) {
  const [gap, end] = [22 * devicePixelRatio, 44 * devicePixelRatio];
  Object.assign(pen, { strokeStyle: "#86b4ff", lineWidth: 1.5 * devicePixelRatio });
  pen.beginPath();
  for (const [right, down] of [[1, 0], [-1, 0], [0, 1], [0, -1]]) {
    pen.moveTo(x + right * gap, y + down * gap);
    pen.lineTo(x + right * end, y + down * end);
  }
  pen.stroke();
}

const COLOURS = { accepted: "#5fd08f", rejected: "#f0776b", unsure: "#b99cff" };

/** A region's colour and line width. Those under the line are faint. */
function styleOf(id, { current, verdicts }, listed) {
  const chosen = id === current?.region;
  const plain = chosen ? "#ffd866" : id <= listed ? "#ffd866aa" : "#9aa7b866";
  return [COLOURS[verdicts.get(id)] ?? plain, chosen ? 1.5 : 1];
}

/** Marks the slice through `cell`. `toScreen` takes cells to pixels. */
export function markSlice(pen, plane, toScreen, { data, reading, numbers, cell, crosshair }) {
  const [across, up, through] = PLANE_AXES[plane];
  const outlined = reading.outline && numbers;
  for (
    const [id, edge] of outlined ? edges(numbers, data.axes, PLANE_AXES[plane], cell[through]) : []
  ) {
    const path = new Path2D();
    path.addPath(new Path2D(edge), toScreen);
    const [strokeStyle, thickness] = styleOf(id, reading, data.terms[reading.term].listed);
    Object.assign(pen, { strokeStyle, lineWidth: thickness * devicePixelRatio, lineCap: "square" });
    pen.stroke(path);
  }
  if (crosshair) {
    drawCrosshair(pen, toScreen.transformPoint({ x: cell[across] + 0.5, y: cell[up] + 0.5 }));
  }
}

/** Marks each of NiiVue's slices. The volume is centred on 0 millimetres. */
export function drawOutlines(canvas, niivue, marks) {
  Object.assign(canvas, { width: niivue.canvas.width, height: niivue.canvas.height });
  const pen = canvas.getContext("2d");
  for (const { axCorSag, leftTopWidthHeight, leftTopMM, fovMM } of niivue.screenSlices) {
    const [left, top, width, height] = leftTopWidthHeight;
    const [across, up] = PLANE_AXES[axCorSag].map((axis) => marks.data.axes[axis]);
    // A mirrored slice has a negative width.
    const toScreen = new DOMMatrix()
      .translate(left, top + height)
      .scale(width / fovMM[0], -height / fovMM[1])
      .translate(-leftTopMM[0], -leftTopMM[1])
      .scale(across.millimetres, up.millimetres)
      .translate(-across.size / 2, -up.size / 2);
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    markSlice(pen, axCorSag, toScreen, marks);
    pen.restore();
  }
}
