/** One small problem for each regression, and its posterior at q = 1 by plain algebra. */
import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { seriesOf } from "./in_memory.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { summariseScalar } from "../../src/results/scalar.ts";

const [SHAPE, SPACING, LATTICE] = [[3, 2, 1], [1, 2, 1], [7, 6]];
export const SITES = 6;
const TRUTH = [0, 0, 1.5, 0, 0.3, 1];
const grid = regularGrid(SHAPE, SPACING);
const random = Random.seeded(5);
const images = (count) => Array.from({ length: count }, () => random.normals(SITES));

const [times, predictor, many] = [[0, 1, 2, 4, 5, 7, 8], images(4), images(14)];
const ages = [...random.normals(14)];

export const MODELS = {
  "image-on-scalar": {
    grid,
    scalars: [times],
    scans: images(7).map((noise, i) => noise.map((e, v) => 3 + e + times[i] * TRUTH[v] / 3)),
  },
  "image-on-image": {
    grid,
    images: [predictor],
    scans: images(4).map((noise, i) => noise.map((e, v) => v + e / 3 + predictor[i][v] * TRUTH[v])),
  },
  "scalar-on-image": {
    grid,
    scalars: [ages],
    scans: many,
    response: many.map((x, i) =>
      x.reduce((sum, own, v) => sum + own * TRUTH[v], 9 + ages[i] + random.normal())
    ),
  },
};

export const PLAIN = { basis: 0, noise: "stationary" };

export function keyOf(arrays) {
  return arrays.response ? "image" : "x1";
}

/** The quasi-Matérn correlation, by its sum over every frequency of the lattice. */
function correlation(range, smoothness) {
  const at = (dx, dy) => {
    let sum = 0;
    for (let k = 0; k < LATTICE[0] * LATTICE[1]; k++) {
      const [a, b] = [k % LATTICE[0] / LATTICE[0], Math.floor(k / LATTICE[0]) / LATTICE[1]].map((
        f,
      ) => 2 * Math.PI * f);
      const h = (Math.sin(a / 2) / SPACING[0]) ** 2 + (Math.sin(b / 2) / SPACING[1]) ** 2;
      sum += (range ** -2 + h) ** (-smoothness - 1) * Math.cos(a * dx + b * dy);
    }
    return sum;
  };
  const places = TRUTH.map((_, v) => [v % 3, Math.floor(v / 3)]);
  return new Matrix(places.map(([x, y]) => places.map(([u, w]) => at(x - u, y - w) / at(0, 0))));
}

/** Generalised least squares over the values that are not missing, with flat priors on all but β. */
export function closedForm(arrays, drawn) {
  const key = keyOf(arrays);
  const prior = correlation(drawn[`${key}.range`], drawn[`${key}.smoothness`]).mul(
    drawn[`${key}.scale`] ** 2,
  );
  const unit = (v, x) => TRUTH.map((_, w) => w === v ? x : 0);
  let rows, covariance;
  if (arrays.response) {
    rows = arrays.response.map((y, i) => ({ y, x: [...arrays.scans[i], 1, arrays.scalars[0][i]] }));
    covariance = (a, b) => Number(a === b);
  } else {
    rows = arrays.scans.flatMap((scan, i) =>
      Array.from(
        scan,
        (y, v) => ({
          y,
          i,
          v,
          x: [...unit(v, arrays.scalars?.[0][i] ?? arrays.images[0][i][v]), ...unit(v, 1)],
        }),
      )
    ).filter(({ y }) => !Number.isNaN(y));
    const spatial = correlation(drawn["noise.range"], drawn["noise.smoothness"]);
    covariance = (a, b) =>
      a === b ? 1 : a.i === b.i ? drawn["noise.spatial_share"] * spatial.get(a.v, b.v) : 0;
  }
  const X = new Matrix(rows.map(({ x }) => x));
  const noise = new Matrix(
    rows.map((a) => rows.map((b) => covariance(a, b) * drawn["noise.sd"] ** 2)),
  );
  const weighted = X.transpose().mmul(inverse(noise));
  const posterior = inverse(
    weighted.mmul(X).add(Matrix.zeros(X.columns, X.columns).setSubMatrix(inverse(prior), 0, 0)),
  );
  const mean = posterior.mmul(weighted).mmul(Matrix.columnVector(rows.map(({ y }) => y)));
  return TRUTH.map((_, v) => ({ mean: mean.get(v, 0), sd: Math.sqrt(posterior.get(v, v)) }));
}

/** Each site's mean and sd, with their Monte Carlo errors. */
export function moments(chains, size = SITES) {
  return Array.from({ length: size }, (_, v) => {
    const series = seriesOf(chains, v, size);
    const { mean, sd, essBulk } = summariseScalar(series);
    const squares = summariseScalar(series.map((own) => own.map((x) => (x - mean) ** 2)));
    assert.ok(essBulk > 15, `only ${essBulk} effective draws`);
    const errors = {
      mean: sd / Math.sqrt(essBulk),
      sd: squares.sd / Math.sqrt(Math.min(essBulk, squares.essBulk)) / sd / 2,
    };
    return { mean, sd, errors };
  });
}

export function assertAgree(found, expected, what) {
  found.forEach((own, v) => {
    for (const figure of ["mean", "sd"]) {
      const error = Math.hypot(own.errors[figure], expected[v].errors?.[figure] ?? 0);
      const message = `${what}, ${figure} ${v}: ${own[figure]} against ${
        expected[v][figure]
      } ± ${error}`;
      assert.ok(Math.abs(own[figure] - expected[v][figure]) < 4 * error, message);
    }
  });
}
