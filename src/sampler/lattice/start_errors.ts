/** Where an image response's chain starts: the noise as it is with no signal, then least squares. */
import type { Loan } from "../../engine/pool.ts";
import { Cut, type Field } from "../../engine/program.ts";
import type { Random } from "../../math/random.ts";
import type { ImageResponse } from "../../model/image_response.ts";
import type { Pause } from "../../pause.ts";
import type { Errors, ErrorState } from "./error_updates.ts";
import { climbNoise } from "./noise_update.ts";
import type { ScanSweep } from "./scan_sweep.ts";

/** Imputation and estimation take turns on one image, which is far cheaper than on all of them. */
const NOISE_ROUNDS = 10;
const ROUGH_TOLERANCE = 0.02;
const BACKFITTING_ROUNDS = 25;

/** Sets the gaps, the signal images and the noise's parameters. It can be started again. */
export async function startErrors(
  errors: Errors,
  scans: ScanSweep,
  state: ErrorState,
  random: Random,
  pause: Pause,
): Promise<void> {
  const { model, effectsPrior } = errors;
  const { engine, pool, frequencies } = model.bench;
  using loan = pool.borrow();
  const [error, spare] = loan.take(2);
  let parameters = model.noise.families.flatMap(({ initial }) => initial);
  await scans.startGaps(state, pause);
  await model.rotate(scans.reader(state), pause, (index, values) => {
    if (index === 0 && model.options.intercept === "gp") {
      const sd = model.centreMean(values) / Math.sqrt(model.data.count);
      parameters[model.noise.families[0].priors.length] = Math.log(Math.max(sd, 0.1));
    }
    const last = index === model.data.count - 1;
    const image = state.images[index - 1] ?? (last ? error : null);
    if (image) model.place(image, values);
    if (last && image !== error) engine.planes((pass) => pass.copy(error, image));
  });

  const { gammas, logScale } = state.effects;
  const complete = (image: Field, gamma: Float64Array, stream: Random): Promise<number> => {
    const noise = model.noise.tabulate("errorSpectrum", parameters);
    const scatter = effectsPrior.scatter(gamma);
    const job = { error: image, noise, gamma, scatter, logScale, tolerance: ROUGH_TOLERANCE };
    return errors.complete(job, stream, pause);
  };
  const gamma = new Float64Array(effectsPrior.size);
  const power = new Float32Array(frequencies.count);
  const periodograms = [{ images: 1, power, spectrum: model.noise.errorSpectrum }];
  for (let round = 0; round < NOISE_ROUNDS; round++) {
    await complete(error, gamma, random.for(round));
    engine.planes((pass) => pass.copy(spare, error));
    errors.addPower(power.fill(0), spare);
    const [own, ...others] = model.noise.split(parameters);
    const evidence = { noise: model.noise, periodograms };
    const climbed = climbNoise(evidence, parameters, 3);
    parameters = [...climbed.slice(0, own.length), ...others.flat()];
  }
  gammas.fill(0);
  for (const [s, image] of state.images.entries()) {
    await complete(image, effectsPrior.row(gammas, s + 1), random.for("signal").for(s));
  }
  state.noise = parameters;
}

/** Least squares at each voxel, one term at a time, over w. The fields are taken from the loan. */
export function leastSquares(model: ImageResponse, images: readonly Field[], loan: Loan): Field[] {
  const { engine, qs, pool } = model.bench;
  const estimates = loan.take(qs.length);
  using inner = pool.borrow();
  const [reciprocal] = inner.take(1);
  const buffer = new Float32Array(engine.layout.plane / 4);
  engine.planes((pass) => estimates.forEach((estimate) => pass.clear(estimate)));
  for (let round = 0; round < (qs.length > 1 ? BACKFITTING_ROUNDS : 1); round++) {
    estimates.forEach((estimate, j) => {
      const own = model.loadings.flatMap((loadings, s) =>
        loadings.filter(({ term }) => term === j).map((loading) => ({ ...loading, s }))
      );
      engine.planes((pass) => {
        pass.clear(reciprocal);
        for (const { factor, field } of own) {
          pass.addProduct(reciprocal, reciprocal, factor * factor, field, field);
        }
      });
      for (let z = 0; z < engine.layout.shape[2]; z++) {
        buffer.set(engine.readSlab(reciprocal, Cut.Plane, z));
        engine.writeSlab(reciprocal, Cut.Plane, z, (plane) => {
          buffer.forEach((value, i) => plane[i] = value > 1e-6 ? 1 / value : 0);
        });
      }
      engine.planes((pass) => {
        const [residual, sum] = [pass.temporary(), pass.temporary()];
        pass.clear(sum);
        for (const { factor, field, s } of own) {
          model.addFitted(pass, residual, images[s], -1, s, estimates);
          pass.addProduct(sum, sum, factor, field, residual);
        }
        pass.addProduct(estimate, estimate, 1, sum, reciprocal);
      });
    });
  }
  engine.planes((pass) => estimates.forEach((beta) => pass.multiply(beta, beta, model.weight)));
  return estimates;
}
