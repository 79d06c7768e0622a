import assert from "node:assert/strict";
import { Diagnostics } from "../../src/math/diagnostics.ts";
import { normalQuantile } from "../../src/math/normal.ts";
import { quantile } from "../../src/math/order.ts";
import { Random } from "../../src/math/random.ts";

function autoregressive(seed: number, chains: number, draws: number, rho: number): number[][] {
  const random = Random.seeded(seed);
  return Array.from({ length: chains }, () => {
    let x = random.normal();
    return Array.from(
      { length: draws },
      () => x = rho * x + Math.sqrt(1 - rho ** 2) * random.normal(),
    );
  });
}

function load(chains: number[][]): Diagnostics {
  const diagnostics = new Diagnostics(chains.length, chains[0].length);
  diagnostics.load(Float64Array.from(chains.flat()));
  return diagnostics;
}

function near(actual: number, expected: number, relative: number) {
  assert.ok(Math.abs(actual / expected - 1) < relative, `${actual} is not near ${expected}`);
}

// The definitions, written out with no regard for speed.
const mean = (x: number[]) => x.reduce((a, b) => a + b) / x.length;
const variance = (x: number[]) =>
  mean(x.map((v) => (v - mean(x)) ** 2)) * x.length / (x.length - 1);
const each = (chains: number[][], f: (x: number) => number) => chains.map((c) => c.map(f));
const split = (chains: number[][]) =>
  chains.flatMap((c) => [c.slice(0, c.length >> 1), c.slice(-(c.length >> 1))]);

function scores(chains: number[][]): number[][] {
  const all = chains.flat();
  return each(chains, (x) => {
    const rank = all.filter((y) => y < x).length + (all.filter((y) => y === x).length + 1) / 2;
    return normalQuantile((rank - 3 / 8) / (all.length + 1 / 4));
  });
}

function variances(halves: number[][]) {
  const n = halves[0].length;
  const within = mean(halves.map(variance));
  return { n, within, pooled: within * (n - 1) / n + variance(halves.map(mean)) };
}

function naiveRhat(chains: number[][]): number {
  const { within, pooled } = variances(split(chains));
  return Math.sqrt(pooled / within);
}

function naiveEss(chains: number[][]): number {
  const halves = split(chains);
  const { n, within, pooled } = variances(halves);
  const covariance = (c: number[], lag: number) =>
    mean(c.map((x, i) => i + lag < n ? (x - mean(c)) * (c[i + lag] - mean(c)) : 0));
  const rho = halves[0].map((_, lag) =>
    lag === 0 ? 1 : 1 - (within - mean(halves.map((c) => covariance(c, lag)))) / pooled
  );
  const pairs = [];
  let lag = 0;
  for (; lag < n - 5 && rho[lag] + rho[lag + 1] > 0; lag += 2) {
    pairs.push(Math.min(rho[lag] + rho[lag + 1], ...pairs));
  }
  const last = rho[lag] > 0 || rho[lag] + rho[lag + 1] >= 0 ? rho[lag] : 0;
  const time = 2 * pairs.reduce((a, b) => a + b, 0) - 1 + last;
  return n * halves.length / Math.max(time, 1 / Math.log10(n * halves.length));
}

Deno.test("diagnostics equal their definitions, with ties, odd lengths and one chain", () => {
  const cases = [
    autoregressive(1, 2, 100, 0.5),
    autoregressive(2, 3, 61, 0.95),
    autoregressive(3, 1, 80, -0.4),
    each(autoregressive(4, 4, 50, 0.3), (x) => Math.round(3 * x)),
    each(autoregressive(5, 2, 90, 0.7), (x) => 1e9 + x ** 3),
  ];
  for (const chains of cases) {
    const actual = load(chains);
    const at = (p: number) => quantile(chains.flat(), p);
    const folded = each(chains, (x) => Math.abs(x - at(0.5)));
    const tails = [0.05, 0.95].map((p) => naiveEss(each(chains, (x) => Number(x <= at(p)))));
    near(actual.mean, mean(chains.flat()), 1e-9);
    near(actual.sd, Math.sqrt(variance(chains.flat())), 1e-6);
    near(actual.rhat(), Math.max(naiveRhat(scores(chains)), naiveRhat(scores(folded))), 1e-9);
    near(actual.bulkEss(), naiveEss(scores(chains)), 1e-9);
    near(actual.tailEss(), Math.min(...tails), 1e-9);
  }
});

Deno.test("an AR(1) chain's effective sample size is n (1 − ρ) / (1 + ρ)", () => {
  for (const rho of [-0.3, 0, 0.5, 0.8]) {
    const diagnostics = load(autoregressive(6, 4, 5000, rho));
    near(diagnostics.bulkEss(), 20_000 * (1 - rho) / (1 + rho), 0.12);
    near(diagnostics.rhat(), 1, 0.005);
    if (rho === 0) near(diagnostics.tailEss(), 20_000, 0.1);
  }
});

Deno.test("R-hat sees a shifted chain, a rescaled chain and a drift", () => {
  const [a, b] = autoregressive(7, 2, 4000, 0);
  // Half means of 0, 0, 1 and 1 have variance 1/3.
  near(load([a, b.map((x) => x + 1)]).rhat(), Math.sqrt(1 + 1 / 3), 0.02);
  assert.ok(load([a, b.map((x) => 3 * x)]).rhat() > 1.1);
  assert.ok(load([a.map((x, i) => x + i / 2000)]).rhat() > 1.1);
});

Deno.test("what few, equal or broken draws leave undefined is NaN", () => {
  const constant = Array(20).fill(0.1);
  for (const chains of [[[1]], [[1, 2, 3]], [[1], [2]], [constant], [[...constant, NaN]]]) {
    const diagnostics = load(chains);
    const figures = [diagnostics.rhat(), diagnostics.bulkEss(), diagnostics.tailEss()];
    assert.deepEqual(figures, [NaN, NaN, NaN]);
  }
  assert.equal(load([constant, Array(20).fill(0.2)]).rhat(), Infinity);
  assert.ok(load([[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]]).bulkEss() < 6);
});

Deno.test("diagnostics equal those of R's posterior 1.4.0", () => {
  const expected = [[0.3, 1.00041212, 320.2134658, 402.1755343], [
    0.9,
    1.043431362,
    31.45270583,
    45.64250646,
  ], [0.99, 1.592574286, 3.636774743, 19.87616011]];
  for (const [rho, rhat, bulk, tail] of expected) {
    // Park and Miller's generator, which gives the same series in R.
    let [x, state] = [0, 1];
    const series = Array.from({ length: 600 }, () => {
      state = state * 16807 % 2147483647;
      return x = rho * x + state / 2147483647 - 0.5;
    });
    const actual = load([series.slice(0, 300), series.slice(300)]);
    near(actual.rhat(), rhat, 1e-8);
    near(actual.bulkEss(), bulk, 1e-8);
    near(actual.tailEss(), tail, 1e-8);
  }
});
