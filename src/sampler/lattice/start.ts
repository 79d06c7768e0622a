/**
 * Where the components start: at the q-th root of a thresholded estimate, with its sign on one
 * component alone, so that no two components change sign together inside a signal.
 */
import { convolve } from "../../engine/convolve.ts";
import type { Field } from "../../engine/program.ts";
import { median } from "../../math/order.ts";
import type { Random } from "../../math/random.ts";
import type { Dynamics } from "./dynamics.ts";
import type { Position } from "./hmc.ts";

/** The estimate is smoothed by about this many voxels, and shrunk to 0 below this many sds. */
const SMOOTHING = 0.8;
const THRESHOLD = 2;

const SMALLEST_SCALE = 0.02;

/** The components follow the estimate to within this share of their standard deviation. */
const SLACK = 0.1;

const SAMPLE = 50_000;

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

/** Sets the position from noisy `estimates` of the coefficients. They and `values` are spent. */
export function startComponents(
  { bench, tables }: Dynamics,
  position: Position,
  estimates: readonly Field[],
  values: Float32Array,
  random: Random,
): void {
  const { engine, prior, placement, frequencies: { voxelSize } } = bench;
  position.hypers = prior.terms.map((term, j) => {
    const blur = { logScale: 0, power: 2, range2: (SMOOTHING * voxelSize) ** 2 };
    engine.tables((pass) => pass.matern(term, prior.h, blur));
    convolve(engine, estimates[j], estimates[j], term.amplitude);
    const scale = threshold(placement.read(estimates[j], values));
    placement.write(estimates[j], values);
    return bench.priors.start.map((value) => value ?? Math.log(Math.max(scale, SMALLEST_SCALE)));
  });
  prior.tabulate(position.hypers);

  using loan = bench.pool.borrow();
  const [target, noise] = loan.take(2);
  prior.terms.forEach(({ q, amplitude }, j) => {
    // A draw of z given that its component is the target plus white noise. Where the prior has no
    // power this is a draw from the prior, as it would be at equilibrium.
    const { kick: follow, drift: scatter } = tables[j];
    const slack = SLACK * Math.exp(position.hypers[j][0] / q);
    amplitude.values.forEach((a, i) => {
      follow.values[i] = a / (a * a + slack * slack);
      scatter.values[i] = slack / Math.hypot(a, slack);
    });
    position.white[j].forEach((z, k) => {
      placement.read(estimates[j], values).forEach((value, v) => {
        if (value !== 0) values[v] = Math.abs(value) ** (1 / q) * (k === 0 ? Math.sign(value) : 1);
      });
      placement.write(target, values);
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
