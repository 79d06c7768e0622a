import assert from "node:assert/strict";
import { maternCorrelation } from "../../src/model/dense/correlation.ts";

/** K_ν(x) = ∫ exp(-x·cosh t)·cosh(νt) dt */
function besselK(nu, x) {
  let sum = Math.exp(-x) / 2;
  for (let t = 0.05; t < 25; t += 0.05) sum += Math.exp(-x * Math.cosh(t)) * Math.cosh(nu * t);
  return 0.05 * sum;
}

const CASES = [
  [0.25, (x) => 2 ** 0.75 / 3.6256099082219083 * x ** 0.25 * besselK(0.25, x)],
  [0.5, (x) => Math.exp(-x)],
  [1, (x) => x * besselK(1, x)],
  [2.5, (x) => (1 + x + x * x / 3) * Math.exp(-x)],
  [8, (x) => 2 ** -7 / 5040 * x ** 8 * besselK(8, x)],
];

Deno.test("the Matérn correlation matches its closed forms and Bessel's integral", () => {
  const points = [[0, 0, 0], [0.003, 0, 0.004], [1, 2, 2], [0.3, 0.4, 0], [7, -3, 1]];
  const correlation = maternCorrelation(points);
  for (const [smoothness, expected] of CASES) {
    for (const range of [0.02, 1, 300]) {
      const matrix = correlation.matrix(Math.log(range), Math.log(smoothness));
      points.forEach((a, i) =>
        points.slice(0, i).forEach((b, j) => {
          const x = Math.hypot(...a.map((own, axis) => own - b[axis])) / range;
          const error = Math.abs(matrix[i * points.length + j] - expected(x));
          assert.ok(error < 1e-7, `ν = ${smoothness}, x = ${x}: off by ${error}`);
        })
      );
    }
  }
});
