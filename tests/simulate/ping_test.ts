import assert from "node:assert/strict";
import {
  drawPing,
  InputError,
  pingCovariance,
  pingDensity,
  pingKurtosis,
  pingMoment,
} from "../../mod.ts";

/** Checks that the mean of some values is within four standard errors of a figure. */
function assertMean(values, expected, what) {
  const mean = values.reduce((a, b) => a + b) / values.length;
  const error = Math.sqrt(values.reduce((sum, x) => sum + (x - mean) ** 2, 0)) / values.length;
  assert.ok(Math.abs(mean - expected) < 4 * error, `${what}: ${mean} ± ${error}, not ${expected}`);
  assert.ok(error < 0.08 * Math.abs(expected), `${what} is measured too roughly: ${error}`);
}

function integrate(f, from, to, steps = 200) {
  const width = (to - from) / steps;
  return Array.from({ length: steps }, (_, i) => width * f(from + (i + 0.5) * width)).reduce((
    a,
    b,
  ) => a + b);
}

Deno.test("the moments, density, covariance and kurtosis are those of drawn fields", async () => {
  const [q, scale, rho] = [2, 1.5, 0.6];
  // At ν = ½ the components' correlation is exp(-distance / range).
  const pairs = await drawPing({
    points: [[0], [-Math.log(rho)]],
    q,
    scale,
    range: 1,
    smoothness: 0.5,
    count: 60_000,
  });
  for (const order of [2, 4]) {
    assertMean(pairs.map(([x]) => x ** order), pingMoment(order, q, scale), `moment ${order}`);
  }
  assertMean(pairs.map(([x]) => (x / scale) ** 4 - 3), pingKurtosis(q), "kurtosis");
  assertMean(pairs.map(([x, y]) => x * y), pingCovariance(rho, q, scale), "covariance");
  assertMean(
    pairs.map(([x]) => Number(x > 0.5 && x < 2)),
    integrate((x) => pingDensity(x, q, scale), 0.5, 2),
    "probability",
  );
  const r = rho ** q;
  const distances = pairs.map(([x, y]) =>
    (x * x - 2 * r * x * y + y * y) / (1 - r * r) / scale ** 2
  );
  assertMean(distances.map((d) => d * d - 8), pingKurtosis(q, rho), "Theorem 1");
});

Deno.test("on a grid, neighbours' covariance is the components' to the power q", async () => {
  const options = { shape: [40, 30], range: 3, smoothness: 1, count: 60 };
  const lagged = (fields, lag) =>
    fields.map((field) =>
      field.reduce((sum, x, v) => v % 40 < 39 ? sum + x * field[v + lag] : sum, 0) / 1170
    );
  const single = await drawPing({ ...options, q: 1, count: 240, seed: 2 });
  const [variance, covariance] = [0, 1].map((lag) => lagged(single, lag).reduce((a, b) => a + b));
  const fields = await drawPing({ ...options, q: 3 });
  assertMean(lagged(fields, 0), 1, "variance");
  assertMean(lagged(fields, 1), pingCovariance(covariance / variance, 3), "covariance");
});

Deno.test("the density is K₀(|x|)/π at q = 2, and has the right moments at q = 5", () => {
  assert.ok(Math.abs(pingDensity(-1, 2) * Math.PI - 0.42102443824070834) < 1e-10);
  for (const order of [0, 2, 4]) {
    const moment = integrate(
      (u) => 2 * Math.exp((order + 1) * u) * pingDensity(Math.exp(u), 5),
      -35,
      12,
      150,
    );
    assert.ok(Math.abs(moment / pingMoment(order, 5) - 1) < 1e-6, `order ${order}: ${moment}`);
  }
});

Deno.test("a prior that does not exist is refused", async () => {
  const fine = { shape: [4], q: 2, range: 1, smoothness: 1 };
  for (
    const change of [{ q: 0 }, { range: -1 }, { shape: [1e5, 1e5] }, { points: [[0]] }, {
      scale: NaN,
    }]
  ) {
    await assert.rejects(drawPing({ ...fine, ...change }), InputError);
  }
  assert.throws(() => pingKurtosis(2, 1), InputError);
});
