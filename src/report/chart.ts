/** Small SVG charts. They are drawn here, so that they print and need no script. */
import { number } from "./format.ts";
import { html, type Markup } from "./html.ts";

export type Point = readonly [x: number, y: number];

interface Frame {
  readonly width: number;
  readonly height: number;
  /** The axes are made to hold these. */
  readonly points: readonly Point[];
  readonly xLabel: string;
  readonly yLabel?: string;
  /** Names for x = 0, 1, …, in place of numbers. */
  readonly categories?: readonly string[];
}

const MARGIN = { left: 54, right: 10, top: 8, bottom: 34 };
/** The left margin has room for this many characters of a label, and grows by the width of each more. */
const LABEL = { fits: 7, characterWidth: 7 };
const MAX_TRACE_POINTS = 400;

function paddedRange(values: number[], padding: number): Point {
  const finite = values.filter(Number.isFinite);
  if (finite.length === 0) return [0, 1];
  const low = finite.reduce((a, b) => Math.min(a, b));
  const high = finite.reduce((a, b) => Math.max(a, b));
  const varies = high - low > 1e-9 * Math.abs(high);
  const margin = varies ? padding * (high - low) : Math.abs(high) / 10 || 1;
  return [low - margin, high + margin];
}

/** At most about `most` round numbers within a range, with their labels. */
function ticks([low, high]: Point, most: number): [number, string][] {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const digits = Math.ceil(Math.log10(Math.max(-low, high) / power)) + 1;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => {
    const value = (first + i) * step;
    return [value, number(value, Math.max(digits, 1))];
  });
}

/** A pair of axes. Its methods make marks in data coordinates, styled by their class. */
export class Chart {
  readonly #xRange: Point;
  readonly #yRange: Point;
  readonly #yTicks: [number, string][];
  readonly #left: number;

  constructor(private readonly frame: Frame) {
    const { points, categories } = frame;
    this.#xRange = categories
      ? [-0.5, categories.length - 0.5]
      : paddedRange(points.map(([x]) => x), 0.04);
    this.#yRange = paddedRange(points.map(([, y]) => y), 0.08);
    this.#yTicks = ticks(this.#yRange, Math.max(5, frame.height / 30));
    const longest = Math.max(LABEL.fits, ...this.#yTicks.map(([, text]) => text.length));
    this.#left = MARGIN.left + LABEL.characterWidth * (longest - LABEL.fits);
  }

  line(points: readonly Point[], style: string): Markup {
    return html`
      <path class="line ${style}" d="M${this.#pixels(points).join("L")}" />
    `;
  }

  band(lower: readonly Point[], upper: readonly Point[], style: string): Markup {
    const outline = this.#pixels([...lower, ...upper.toReversed()]);
    return html`
      <path class="band ${style}" d="M${outline.join("L")}Z" />
    `;
  }

  /** The full height of the chart between two values of x. */
  stripe(from: number, to: number, style: string): Markup {
    const [low, high] = this.#yRange;
    return this.band([[from, low], [to, low]], [[from, high], [to, high]], style);
  }

  /** One path for all, which is far smaller than an element each. */
  dots(points: readonly Point[], style: string): Markup {
    return html`
      <path class="dots ${style}" d="${this.#pixels(points).map((at) => `M${at}h0`)}" />
    `;
  }

  /** A dot that gives its name when pointed at. */
  namedDot([x, y]: Point, name: string): Markup {
    return html`
      <circle cx="${this.#x(x)}" cy="${this.#y(y)}" r="4">
        <title>${name}</title>
      </circle>
    `;
  }

  render(description: string, marks: readonly Markup[]): Markup {
    const { width, height } = this.frame;
    return html`
      <svg class="chart" viewBox="0 0 ${width} ${height}" role="img" aria-label="${description}">
        ${this.#xAxis()}${this.#yAxis()}${marks}
      </svg>
    `;
  }

  #xAxis(): Markup {
    const { width, height, xLabel, categories } = this.frame;
    const marks = categories?.entries() ?? ticks(this.#xRange, width / 70);
    const labels = [...marks].map(([x, text]) =>
      html`<text x="${this.#x(x)}" y="${height - MARGIN.bottom + 14}">${text}</text>`
    );
    const centre = (this.#left + width - MARGIN.right) / 2;
    const bottom = height - 4;
    return html`<g class="x-axis">${labels}<text x="${centre}" y="${bottom}">${xLabel}</text></g>`;
  }

  #yAxis(): Markup {
    const { width, height, yLabel } = this.frame;
    const rules = this.#yTicks.map(([y, text]) =>
      html`
        <path d="M${this.#left} ${this.#y(y)}H${width - MARGIN.right}" />
        <text x="${this.#left - 5}" y="${this.#y(y)}" dy="4">${text}</text>
      `
    );
    const place = `translate(10 ${(MARGIN.top + height - MARGIN.bottom) / 2}) rotate(-90)`;
    return html`<g class="y-axis">${rules}<text transform="${place}">${yLabel}</text></g>`;
  }

  #pixels(points: readonly Point[]): string[] {
    return points.filter(([x, y]) => Number.isFinite(x + y))
      .map(([x, y]) => `${this.#x(x)} ${this.#y(y)}`);
  }

  #x(value: number): number {
    return between(this.#left, this.frame.width - MARGIN.right, value, this.#xRange);
  }

  #y(value: number): number {
    return between(this.frame.height - MARGIN.bottom, MARGIN.top, value, this.#yRange);
  }
}

function between(from: number, to: number, value: number, [low, high]: Point): number {
  return Math.round(10 * (from + (to - from) * (value - low) / (high - low))) / 10;
}

/** One line a chain, thinned if it is long. */
export function traceChart(series: readonly Float64Array[], name: string, width: number): Markup {
  const lines = series.map((chain) => {
    const stride = Math.ceil(chain.length / MAX_TRACE_POINTS);
    return Array.from(chain, (value, draw): Point => [draw + 1, value])
      .filter((_, draw) => draw % stride === 0);
  });
  const chart = new Chart({ width, height: 130, points: lines.flat(), xLabel: "Draw" });
  const marks = lines.map((line, chain) => chart.line(line, `trace chain-${chain % 4}`));
  return chart.render(`Trace of ${name}`, marks);
}
