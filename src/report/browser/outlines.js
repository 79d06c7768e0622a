/** Outlines regions over NiiVue's slices. Its own outlines would fill a region in thick slices. */

/** By NiiVue's number for a plane, its axes: across, up and through. */
const PLANE_AXES = [[0, 1, 2], [0, 2, 1], [1, 2, 0]];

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

/** `styleOf` gives a region's colour and line width. The volume is centred on 0 millimetres. */
export function drawOutlines(canvas, niivue, { numbers, axes, styleOf, crosshair }) {
  Object.assign(canvas, { width: niivue.canvas.width, height: niivue.canvas.height });
  const pen = canvas.getContext("2d");
  const cell = niivue.frac2vox(niivue.scene.crosshairPos);
  for (const { axCorSag, leftTopWidthHeight, leftTopMM, fovMM } of niivue.screenSlices) {
    const plane = PLANE_AXES[axCorSag];
    const [left, top, width, height] = leftTopWidthHeight;
    const [across, up] = plane.map((axis) => axes[axis]);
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
    for (const [id, edge] of numbers ? edges(numbers, axes, plane, cell[plane[2]]) : []) {
      const path = new Path2D();
      path.addPath(new Path2D(edge), toScreen);
      const [strokeStyle, thickness] = styleOf(id);
      Object.assign(pen, {
        strokeStyle,
        lineWidth: thickness * devicePixelRatio,
        lineCap: "square",
      });
      pen.stroke(path);
    }
    const centre = { x: cell[plane[0]] + 0.5, y: cell[plane[1]] + 0.5 };
    if (crosshair) drawCrosshair(pen, toScreen.transformPoint(centre));
    pen.restore();
  }
}
