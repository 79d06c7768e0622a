/** Draws stationary Gaussian fields on a periodic lattice. */
import { convolve } from "../engine/convolve.ts";
import { Engine } from "../engine/engine.ts";
import { fillTable, imageView } from "../engine/exchange.ts";
import { planMemory } from "../engine/memory_plan.ts";
import { type Triple, voxelCount } from "../math/grid.ts";
import type { Random } from "../math/random.ts";
import { Frequencies } from "../model/frequencies.ts";

/** A nugget plus a quasi-Matérn field. The range is in voxels. */
export interface QuasiMatern {
  readonly variance: number;
  /** The share of the variance that is not the nugget. */
  readonly spatialShare: number;
  readonly range: number;
  readonly smoothness: number;
}

/** Independent fields with x fastest. No length of `shape` may have a prime factor above 7. */
export async function drawStationary(
  shape: Triple,
  { variance, spatialShare, range, smoothness }: QuasiMatern,
  count: number,
  random: Random,
): Promise<Float32Array[]> {
  using engine = await Engine.start(planMemory({ shape, fields: 1, tables: 1, temporaries: 1 }, 1));
  const [image, sd] = [engine.field(), engine.table()];
  const frequencies = new Frequencies(shape, [1, 1, 1]);
  const mean = Math.exp(frequencies.logMean(Math.log(range), Math.log(smoothness)).value);
  const exponent = frequencies.exponent(Math.log(smoothness));
  const spectrum = new Float32Array(frequencies.count);
  frequencies.forEach((index, h) => {
    const spatial = (1 + range * range * h) ** -exponent / mean;
    spectrum[index] = variance * (1 - spatialShare + spatialShare * spatial);
  });
  fillTable(engine.layout, sd, (index) => Math.sqrt(spectrum[index]));
  return Array.from({ length: count }, (_, i) => {
    engine.planes((pass) => pass.whiteNoise(image, random.for(i).key));
    convolve(engine, image, image, sd);
    const values = new Float32Array(voxelCount(shape));
    imageView(engine, image).read(0, shape[2], values);
    return values;
  });
}
