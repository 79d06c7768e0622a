/** The slice viewer's markup and data. `browser/viewer.js` brings it to life. */
import { Display, greyWindow } from "./display.ts";
import { html, jsonScript, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";
import type { Backdrop } from "./read_scans.ts";

/** Images that need more of the file than this are shown at a coarser resolution. */
const MAX_IMAGE_BYTES = 10e6;

/** Each plane's axes of the display: across, up and through. */
const PLANES = [
  { name: "Axial", axes: [0, 1, 2] },
  { name: "Coronal", axes: [0, 2, 1] },
  { name: "Sagittal", axes: [1, 2, 0] },
];
type Plane = typeof PLANES[number];

/** The low and the high end of each axis of the display. */
const ENDS = ["LR", "PA", "IS"];

interface Encoded {
  readonly display: Display;
  readonly stride: number;
  readonly data: Markup;
}

function encode(input: ReportInput, backdrops: readonly Backdrop[], stride = 1): Encoded {
  const display = new Display(input.space, stride);
  const window = greyWindow(backdrops.map(({ values }) => values));
  const scans = backdrops.map(({ values }) => display.encodeScan(values, window));
  let bytes = scans.reduce((sum, scan) => sum + scan.length, 0);
  const terms = [];
  for (const { summary, unit } of input.terms) {
    const layer = display.encodeEffect(summary);
    bytes += layer.effect.length + layer.detected.length;
    if (bytes > MAX_IMAGE_BYTES) break;
    const peaks = summary.regions.slice(0, summary.regionDetails.length)
      .map((region) => display.cellOf(region.peakVoxel));
    terms.push({ ...layer, unit, peaks });
  }
  if (bytes > MAX_IMAGE_BYTES) return encode(input, backdrops, stride + 1);
  const { affine } = input.space.grid;
  const data = jsonScript("viewer-data", { axes: display.axes, affine, scans, terms });
  return { display, stride, data };
}

/** A panel is as wide as its slice is in millimetres, so all have one height and true proportions. */
function panel(display: Display, { name, axes }: Plane, image: Image, oriented: boolean): Markup {
  const [width, height] = axes.map((axis) =>
    display.axes[axis].size * display.axes[axis].millimetres
  );
  const ratio = Math.min(Math.max(width / height, 0.6), 2);
  const [across, up] = axes.map((axis) => ENDS[axis]);
  const ends = html`
    <b class="left">${across[0]}</b><b class="right">${across[1]}</b><b class="top">${up[1]}</b>
  `;
  return html`
    <div class="panel" style="flex: ${ratio * 100} 1 0; aspect-ratio: ${ratio}">
      <canvas tabindex="0" role="img" aria-label="${image.title}, ${name}" data-axes="${axes
        .join()}"
        data-scan="${image.scan}" ${image.overlaid && "data-overlaid"}></canvas>
      ${oriented && ends}
    </div>
  `;
}

/** A row of the viewer: one of the backdrops, with or without the effect over it. */
interface Image {
  readonly title: string;
  readonly detail: string;
  readonly scan: number;
  readonly overlaid: boolean;
}

function images(input: ReportInput, backdrops: readonly Backdrop[]): Image[] {
  const plain = backdrops.map(({ title, detail }, scan) => ({
    title,
    detail,
    scan,
    overlaid: false,
  }));
  if (input.terms.length === 0) return plain;
  const { title, scan } = plain[plain.length - 1];
  const detail = `over the ${title.toLowerCase()}`;
  return [...plain, { title: "Effect", detail, scan, overlaid: true }];
}

function controls({ terms }: ReportInput): Markup {
  return html`
    <form class="controls" id="controls" autocomplete="off">
      <label ${terms.length === 0 && "hidden"}>Overlay
        <select name="overlay">
          <option value="detected">Detected voxels</option>
          <option value="all">Every voxel</option>
        </select>
      </label>
      <label>Zoom
        <select name="zoom">${[1, 2, 4].map((z) =>
          html`<option value="${z}">${z}×</option>`
        )}</select>
      </label>
      <label><input type="checkbox" name="outline" checked> Mask outline</label>
      <label><input type="checkbox" name="crosshair" checked> Crosshair</label>
    </form>
  `;
}

function sliders(display: Display, planes: Plane[], oriented: boolean): Markup {
  return html`
    <div class="sliders">
      ${planes.map(({ name, axes: [, , through] }) =>
        html`
          <label>${oriented ? name : "Slice"}
            <input type="range" data-axis="${through}" max="${display.axes[through].size - 1}">
          </label>
        `
      )}
    </div>
  `;
}

export function viewer(input: ReportInput, backdrops: readonly Backdrop[]): Markup {
  const { grid } = input.space;
  const { display, stride, data } = encode(input, backdrops);
  const planes = PLANES.filter(({ axes }) =>
    axes.slice(0, 2).every((axis) => grid.shape[display.axes[axis].gridAxis] > 1)
  );
  const oriented = grid.spaceCode !== 0;
  const sides = oriented
    ? "The subject's left is on the left."
    : "The files state no orientation, so left and right are unknown.";
  const rows = images(input, backdrops).map((image) =>
    html`
      <div class="image">
        <h3>${image.title} <span>${image.detail}</span></h3>
        <div class="panels">${planes.map((plane) => panel(display, plane, image, oriented))}</div>
      </div>
    `
  );
  return html`
    <div class="viewer" id="viewer">
      ${controls(input)}
      <div class="images ${planes.length === 1 && "flat"}">${rows}</div>
      ${planes.length > 1 && sliders(display, planes, oriented)}
      <div class="legend" ${input.terms.length === 0 && "hidden"}>
        <span id="colour-low"></span><span class="bar"><canvas id="colour-bar" width="255" height="1"></canvas><b>0</b></span>
        <span id="colour-high"></span><span id="colour-unit"></span>
      </div>
      <output id="readout"></output>
      <p class="note">
        ${sides}
        Click or drag to move, or use the arrow keys and Page Up and Down.
        ${stride > 1 &&
          `To keep this file small, images are ${stride} times coarser than the maps.`}
      </p>
      <noscript>The viewer needs JavaScript.</noscript>
      ${data}
    </div>
  `;
}
