/** Correlation matrices among a fixed set of sites, for any range φ and smoothness ν. */
import { boundingBox, coordinates, type Space, type Triple } from "../../math/grid.ts";
import { bounds, distance } from "../../math/sites.ts";
import { dotAt } from "../../math/symmetric.ts";
import type { Frequencies } from "../frequencies.ts";

export interface Correlation {
  /** The number of sites. */
  readonly size: number;
  /** Whether a range and a smoothness are within the support of their priors. */
  admits(logRange: number, logSmoothness: number): boolean;
  /** A new matrix, of which only the lower triangle is filled. */
  matrix(logRange: number, logSmoothness: number): Float64Array;
}

/** Priors are cut off here, far in their tails. Ranges are relative to the sites' extent. */
const LIMITS = { logRange: [-12, 7], logSmoothness: [-7, 3] };

/** The steps of the table in log distance, and of the quadrature in log s. Errors are under 1e-7. */
const [TABLE_STEP, NODE_STEP] = [1 / 64, 0.2];

const NEGLIGIBLE = 1e-14;

/** Sites nearer than this share of the extent are taken to be that far apart. */
const NEAREST = 1e-7;

/** Stirling's series, after a shift to where it is exact to rounding. */
function logGamma(x: number): number {
  if (x < 20) return logGamma(x + 1) - Math.log(x);
  const series = (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

/**
 * The Matérn correlation 2^(1-ν)/Γ(ν)·x^ν·K_ν(x) at x = distance/φ. It is the mean of exp(-x²/4t)
 * over t ~ Gamma(ν), so the Gaussians are tabulated once, and φ and ν only weigh them anew.
 */
export function maternCorrelation(places: readonly Triple[]): Correlation {
  const size = places.length;
  const extent = Math.hypot(...bounds(places).sides) || 1;
  // Each pair's place in the table, which runs down from just beyond the extent.
  const slots = new Float64Array(size * (size - 1) / 2);
  for (let i = 0, pair = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      const share = Math.max(NEAREST, distance(places[i], places[j]) / extent);
      slots[pair++] = 2 - Math.log(share) / TABLE_STEP;
    }
  }
  const entries = Math.floor(slots.reduce((a, b) => Math.max(a, b), 2)) + 3;
  const firstNode = -2 * LIMITS.logRange[1] - 6;
  const nodes = Math.ceil((2 * entries * TABLE_STEP + 3.5 - firstNode) / NODE_STEP);
  const gaussians = Float64Array.from({ length: entries * nodes }, (_, at) => {
    const logDistance = (2 - Math.floor(at / nodes)) * TABLE_STEP;
    return Math.exp(-Math.exp(2 * logDistance + firstNode + at % nodes * NODE_STEP));
  });
  const ends = Array.from(
    { length: entries },
    (_, i) =>
      1 +
      gaussians.subarray(i * nodes, (i + 1) * nodes).findLastIndex((value) => value > NEGLIGIBLE),
  );
  const within = (x: number, [low, high]: number[]): boolean => x >= low && x <= high;
  const [weights, table] = [new Float64Array(nodes), new Float64Array(entries)];
  return {
    size,
    admits: (logRange, logSmoothness) =>
      within(logRange - Math.log(extent), LIMITS.logRange) &&
      within(logSmoothness, LIMITS.logSmoothness),
    matrix(logRange, logSmoothness): Float64Array {
      const nu = Math.exp(logSmoothness);
      const logMass = logGamma(nu) - Math.log(NODE_STEP);
      const firstLogT = -Math.log(4) - 2 * (logRange - Math.log(extent)) - firstNode;
      for (let node = 0; node < nodes; node++) {
        const logT = firstLogT - node * NODE_STEP;
        weights[node] = Math.exp(Math.max(-70, nu * logT - Math.exp(logT) - logMass));
      }
      const from = Math.max(0, weights.findIndex((weight) => weight > NEGLIGIBLE));
      for (let i = 0; i < entries; i++) {
        table[i] = dotAt(gaussians, i * nodes + from, weights, from, ends[i] - from);
      }
      return interpolate(table, slots, size);
    },
  };
}

/** Fills a lower triangle by cubic interpolation in a table, with ones on its diagonal. */
function interpolate(table: Float64Array, slots: Float64Array, size: number): Float64Array {
  const matrix = new Float64Array(size * size);
  for (let i = 0, pair = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      const at = slots[pair] | 0, t = slots[pair++] - at;
      const outer = (t + 1) * table[at + 2] - (t - 2) * table[at - 1];
      const inner = (t - 1) * table[at] - t * table[at + 1];
      matrix[i * size + j] = t * (t - 1) * outer / 6 + (t + 1) * (t - 2) * inner / 2;
    }
    matrix[i * size + i] = 1;
  }
  return matrix;
}

/** The quasi-Matérn correlation that the samplers on a lattice give to the voxels of a mask. */
export function latticeCorrelation(space: Space, frequencies: Frequencies): Correlation {
  const { shape: box } = boundingBox(space);
  const places = Array.from(space.voxels, (voxel) => coordinates(voxel, space.grid.shape));
  const size = places.length;
  const cosines = frequencies.axes.map(({ angles }, axis) =>
    Array.from({ length: box[axis] }, (_, lag) => angles.map((angle) => Math.cos(lag * angle)))
  );
  /** Transforms an array's last axis, and makes it the first. */
  const turn = (values: Float64Array, axis: number): Float64Array => {
    const length = cosines[axis][0].length, rows = values.length / length;
    return new Float64Array(rows * box[axis]).map((_, at) =>
      dotAt(values, at % rows * length, cosines[axis][Math.floor(at / rows)], 0, length)
    );
  };
  return {
    size,
    admits: (logRange, logSmoothness) => frequencies.admits(logRange, logSmoothness),
    matrix(logRange, logSmoothness): Float64Array {
      const [range2, exponent] = [Math.exp(2 * logRange), frequencies.exponent(logSmoothness)];
      const spectrum = new Float64Array(frequencies.count);
      frequencies.forEach((i, h, weight) => spectrum[i] = weight * (1 + range2 * h) ** -exponent);
      const byLag = [1, 2, 0].reduce(turn, spectrum);
      const matrix = new Float64Array(size * size);
      for (let i = 0; i < size; i++) {
        const [x, y, z] = places[i];
        for (let j = 0; j <= i; j++) {
          const other = places[j];
          const row = Math.abs(x - other[0]) * box[2] + Math.abs(z - other[2]);
          matrix[i * size + j] = byLag[row * box[1] + Math.abs(y - other[1])] / byLag[0];
        }
      }
      return matrix;
    },
  };
}
