/**
 * Where the components start: at the q-th root of a thresholded estimate, with its sign on one
 * component alone, so that no two components change sign together inside a signal.
 *
 * Graded components start with the whole estimate on the first, and the others flat and ever larger.
 * A flat component soon takes a shape if the data want one, but two shapes are slow to merge.
 */
import { convolve } from "../../engine/convolve.ts";
import { imageView } from "../../engine/exchange.ts";
import type { Field } from "../../engine/program.ts";
import { product, voxelCount } from "../../math/grid.ts";
import { median } from "../../math/order.ts";
import type { Random } from "../../math/random.ts";
import type { Workbench } from "../../model/workbench.ts";
import type { Dynamics } from "./dynamics.ts";
import type { Position } from "./hmc.ts";

/** The estimate is smoothed by about this many voxels, and shrunk to 0 below this many sds. */
const SMOOTHING = 0.8;
const THRESHOLD = 2;

const SMALLEST_SCALE = 0.02;

/** The components follow the estimate to within this share of their standard deviation. */
const SLACK = 0.1;

const SAMPLE = 50_000;

/**
 * The sizes of the first graded components, as shares of their prior's standard deviation, which the
 * rest have in full. Then a range in voxels and a smoothness under which the first is typical.
 */
const GRADED = { shares: [1 / 15, 1 / 4, 2 / 5], range: 11, smoothness: 2.4 };

function gradedShares(q: number): number[] {
  return Array.from({ length: q }, (_, k) => GRADED.shares[k] ?? 1);
}

/** Shrinks in place by the non-negative garrote, and returns the root mean square. */
function threshold(values: Float32Array): number {
  const stride = Math.ceil(values.length / SAMPLE);
  const sample = values.filter((_, v) => v % stride === 0).map(Math.abs);
  const limit = THRESHOLD * 1.4826 * median(sample);
  let squares = 0;
  values.forEach((value, v) => {
    values[v] = Math.abs(value) > limit ? value - limit * limit / value : 0;
    squares += values[v] ** 2;
  });
  return Math.sqrt(squares / values.length);
}

/** Sets `target` to what component k of q equal ones should be. `values` is spent. */
function aimEqual(
  { placement }: Workbench,
  target: Field,
  estimate: Field,
  values: Float32Array,
  q: number,
  k: number,
): void {
  placement.read(estimate, values).forEach((value, v) => {
    if (value !== 0) values[v] = Math.abs(value) ** (1 / q) * (k === 0 ? Math.sign(value) : 1);
  });
  placement.write(target, values);
}

/** The same for graded components of these sizes. The flat ones are so outside the mask too. */
function aimGraded(
  { engine, placement }: Workbench,
  target: Field,
  estimate: Field,
  values: Float32Array,
  sizes: readonly number[],
  k: number,
): void {
  if (k === 0) {
    return placement.write(target, placement.read(estimate, values, sizes[0] / product(sizes)));
  }
  const { shape } = engine.layout;
  imageView(engine, target).write(0, shape[2], new Float32Array(voxelCount(shape)).fill(sizes[k]));
}

/** Sets the position from noisy `estimates` of the coefficients. They and `values` are spent. */
export function startComponents(
  dynamics: Dynamics,
  position: Position,
  estimates: readonly Field[],
  values: Float32Array,
  random: Random,
): void {
  const { bench } = dynamics;
  const { engine, prior, priors: { graded, start }, placement, frequencies: { voxelSize } } = bench;
  position.hypers = prior.terms.map((term, j) => {
    const blur = { logScale: 0, power: 2, range2: (SMOOTHING * voxelSize) ** 2 };
    engine.tables((pass) => pass.matern(term, prior.h, blur));
    convolve(engine, estimates[j], estimates[j], term.amplitude);
    const scale = Math.max(threshold(placement.read(estimates[j], values)), SMALLEST_SCALE);
    placement.write(estimates[j], values);
    if (!graded) return start.map((value) => value ?? Math.log(scale));
    const { range, smoothness } = GRADED;
    return [scale / product(gradedShares(term.q)), range * voxelSize, smoothness].map(Math.log);
  });
  prior.tabulate(position.hypers);

  using loan = bench.pool.borrow();
  const [target, noise] = loan.take(2);
  prior.terms.forEach(({ q, amplitude }, j) => {
    const sd = Math.exp(position.hypers[j][0] / q);
    const sizes = gradedShares(q).map((share) => graded ? share * sd : sd);
    position.white[j].forEach((z, k) => {
      // A draw of z given that its component is the target plus white noise. Where the prior has no
      // power this is a draw from the prior, as it would be at equilibrium.
      const { kick: follow, drift: scatter } = dynamics.of(j, k);
      const slack = SLACK * sizes[k];
      amplitude.values.forEach((a, i) => {
        follow.values[i] = a / (a * a + slack * slack);
        scatter.values[i] = slack / Math.hypot(a, slack);
      });
      if (graded) aimGraded(bench, target, estimates[j], values, sizes, k);
      else aimEqual(bench, target, estimates[j], values, q, k);
      engine.planes((pass) => {
        pass.forward(target, target);
        pass.whiteNoise(noise, random.for(j).for(k).key);
        pass.forward(noise, noise);
      });
      engine.sheets((pass) => {
        const drawn = pass.temporary();
        pass.forward(z, target);
        pass.filter(z, z, follow);
        pass.forward(drawn, noise);
        pass.filter(drawn, drawn, scatter);
        pass.combine(z, 1, z, 1, drawn);
      });
    });
  });
}
