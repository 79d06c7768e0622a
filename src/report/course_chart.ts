/** Plots a region's scans against the predictor, with what the model fitted. */
import type { Interval, Region } from "../results/regions.ts";
import { Chart, type Point } from "./chart.ts";
import { average, type Band, fittedBand, separateEffects } from "./fitted.ts";
import { html, type Markup } from "./html.ts";
import type { Predictor, ReportInput } from "./input.ts";
import type { RegionCourse } from "./read_scans.ts";

const SIZE = { width: 440, height: 200 };
/** With more scans than this, dots are small and have no names. */
const FEW_SCANS = 60;

interface Observation {
  readonly row: number;
  readonly point: Point;
}

function observations(x: ArrayLike<number>, y: ArrayLike<number>): Observation[] {
  return Array.from(x, (value, row): Observation => ({ row, point: [value, y[row]] }))
    .filter(({ point }) => point.every(Number.isFinite));
}

function scanDots(chart: Chart, seen: Observation[], labels: readonly string[]): Markup[] {
  if (labels.length > FEW_SCANS) return [chart.dots(seen.map(({ point }) => point), "scans")];
  return seen.map(({ point, row }) => chart.namedDot(point, labels[row]));
}

/** A fitted effect, and the class that colours it. */
interface Fit {
  readonly effect: Interval;
  readonly style: string;
}

function curveChart(
  seen: Observation[],
  band: Band,
  xLabel: string,
  style: string,
  input: ReportInput,
): Markup {
  const points = [...seen.map(({ point }) => point), ...band.lower, ...band.upper];
  const chart = new Chart({ ...SIZE, points, xLabel, yLabel: "Intensity" });
  return chart.render(`Intensity against ${xLabel}`, [
    ...scanDots(chart, seen, input.scans.labels),
    chart.band(band.lower, band.upper, style),
    chart.line(band.estimate, style),
  ]);
}

function contrastChart(
  { values, reference, level }: Extract<Predictor, { kind: "category" }>,
  intensity: Float64Array,
  { effect, style }: Fit,
  input: ReportInput,
): Markup {
  const categories = [reference, level];
  // Steps of the golden ratio spread the dots evenly, with no random numbers.
  const x = values.map((value, row) =>
    categories.includes(value) ? categories.indexOf(value) + (row * 0.618034 % 1 - 0.5) / 2 : NaN
  );
  const seen = observations(x, intensity);
  const points = seen.map(({ point }) => point);
  const base = average(points.filter(([x]) => x < 0.5).map(([, y]) => y));
  const bar = (
    x: number,
    rise: number,
  ): Point[] => [[x - 0.35, base + rise], [x + 0.35, base + rise]];
  const [lower, upper] = [bar(1, effect.lower), bar(1, effect.upper)];
  const all = [...points, ...lower, ...upper];
  const chart = new Chart({ ...SIZE, points: all, xLabel: "", yLabel: "Intensity", categories });
  return chart.render(`Intensity in ${reference} and ${level}`, [
    ...scanDots(chart, seen, input.scans.labels),
    chart.line(bar(0, 0), "plain"),
    chart.band(lower, upper, style),
    chart.line(bar(1, effect.estimate), style),
  ]);
}

/** A coefficient of scalar-on-image regression is no slope of this plot, so no line is drawn. */
function responseChart(seen: Observation[], yLabel: string, input: ReportInput): Markup {
  const points = seen.map(({ point }) => point);
  const chart = new Chart({ ...SIZE, points, xLabel: "Mean intensity in the region", yLabel });
  return chart.render(`${yLabel} against intensity`, scanDots(chart, seen, input.scans.labels));
}

function figure(chart: Markup, caption: string): Markup {
  return html`<figure>${chart}<figcaption>${caption}</figcaption></figure>`;
}

/** A lesion comes and goes as it will, so its visits are joined and no slope is drawn. */
function visitsChart(
  seen: Observation[],
  xLabel: string,
  style: string,
  input: ReportInput,
): Markup {
  const points = seen.map(({ point }) => point).sort(([a], [b]) => a - b);
  const chart = new Chart({ ...SIZE, points, xLabel, yLabel: "Intensity" });
  const dots = scanDots(chart, seen, input.scans.labels);
  return chart.render(`Intensity against ${xLabel}`, [chart.line(points, style), ...dots]);
}

/** The figure for a region of a term. */
export function courseFigure(
  input: ReportInput,
  term: number,
  { meanChange, direction, members, lesion }: Region,
  course: RegionCourse,
): Markup {
  const { predictor } = input.terms[term];
  if (predictor.kind === "scans") {
    const seen = observations(course.intensity, predictor.response);
    const caption = "A dot for each scan, not adjusted for the rest of the image.";
    return figure(responseChart(seen, predictor.label, input), caption);
  }
  if (lesion && input.scans.times && predictor.kind !== "category") {
    const seen = observations(input.scans.times, course.intensity);
    return figure(
      visitsChart(seen, predictor.label, direction, input),
      "The region's mean at each visit.",
    );
  }
  const { intensity, drawn, adjusted } = separateEffects(input.terms, term, members, course);
  const dots = `Dots: the region's mean in each scan${
    adjusted ? ", adjusted for other terms" : ""
  }.`;
  if (predictor.kind === "category") {
    const chart = contrastChart(
      predictor,
      intensity,
      { effect: meanChange, style: direction },
      input,
    );
    return figure(chart, `${dots} Band: the 95% interval of the difference from the reference.`);
  }
  const own = course.predictors[term];
  const x = predictor.kind === "spline" ? input.scans.times ?? own : own;
  const band = fittedBand({ x, own, intensity, drawn }, meanChange);
  const chart = curveChart(observations(x, intensity), band, predictor.label, direction, input);
  return figure(chart, `${dots} Band: this effect's 95% interval, drawn through the dots' mean.`);
}
