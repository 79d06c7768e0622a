/** Stands in for the viewer when the image is a single line of voxels, or a list of points. */
import type { Sites } from "../math/sites.ts";
import { Chart, type Point } from "./chart.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput, ReportTerm } from "./input.ts";
import type { Backdrop } from "./read_scans.ts";

const WIDTH = 560;
const MAX_POINTS = 1500;
const MAX_STRIPES = 100;
const POINTS_LABEL = "Point, in the order of their table, from 0";

/** The positions in a masked vector to plot, in runs that a gap in the mask does not break. */
function unbrokenRuns(voxels: Uint32Array): number[][] {
  const stride = Math.ceil(voxels.length / MAX_POINTS);
  const runs: number[][] = [];
  for (let i = 0; i < voxels.length; i += stride) {
    if (i === 0 || (stride === 1 && voxels[i] > voxels[i - 1] + 1)) runs.push([]);
    runs[runs.length - 1].push(i);
  }
  return runs;
}

function curves(voxels: Uint32Array, values: Float32Array): Point[][] {
  return unbrokenRuns(voxels).map((run) => run.map((i) => [voxels[i], values[i]]));
}

function scansFigure({ voxels, points: scattered }: Sites, backdrops: readonly Backdrop[]): Markup {
  const lines = backdrops.map(({ values }) => curves(voxels, values));
  const points = lines.flat(2);
  const chart = new Chart({
    width: WIDTH,
    height: 200,
    points,
    xLabel: scattered ? POINTS_LABEL : "Position",
    yLabel: "Intensity",
  });
  const marks = lines.flatMap((runs, i) => runs.map((run) => chart.line(run, `chain-${i}`)));
  const key = backdrops.map(({ title }, i) =>
    html`
      <i class="swatch chain-${i}"></i>${title}
    `
  );
  return html`<figure>${chart.render("The scans", marks)}<figcaption>${key}</figcaption></figure>`;
}

function effectFigure(
  { voxels, points: scattered }: Sites,
  { summary, unit }: ReportTerm,
  term: number,
): Markup {
  const [mean, lower, upper] = [summary.mean, summary.lower, summary.upper]
    .map((values) => curves(voxels, values));
  const zero: Point[] = [[voxels[0], 0], [voxels[voxels.length - 1], 0]];
  const points = [...zero, ...lower.flat(), ...upper.flat()];
  const chart = new Chart({
    width: WIDTH,
    height: 320,
    points,
    xLabel: scattered ? POINTS_LABEL : "Position",
    yLabel: unit,
  });
  const stripes = summary.regions.slice(0, MAX_STRIPES).map(({ id, direction, members }) => {
    const [from, to] = [voxels[members[0]] - 0.5, voxels[members[members.length - 1]] + 0.5];
    return html`<g data-region="${id}">${chart.stripe(from, to, direction)}</g>`;
  });
  const marks = [
    ...stripes,
    chart.line(zero, "zero"),
    ...lower.map((run, i) => chart.band(run, upper[i], "plain")),
    ...mean.map((run) => chart.line(run, "plain")),
  ];
  return html`
    <figure data-term="${term}" ${term > 0 && "hidden"}>
      ${chart.render(`The effect of ${summary.term.name}`, marks)}
      <figcaption>The effect with its 95% interval. Detected regions are shaded.</figcaption>
    </figure>
  `;
}

export function profile({ space, terms }: ReportInput, backdrops: readonly Backdrop[]): Markup {
  return html`
    <div class="panel profile">
      ${terms.map((term, index) => effectFigure(space, term, index))}
      ${scansFigure(space, backdrops)}
    </div>
  `;
}
