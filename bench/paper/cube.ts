/** The study of the paper's Table 1, as `sampleInMemory` takes it. */
import { simulateTable1, TABLE1_VARIANCES } from "../../src/simulate/table1.ts";
import type { Arrays } from "../../tests/sampler/in_memory.ts";

/** `truth` is the slope in each voxel of the mask. */
export async function cubeStudy(
  snr: number,
  seed: number,
): Promise<{ arrays: Arrays; truth: number[] }> {
  const cube = await simulateTable1(TABLE1_VARIANCES.get(snr)!, seed);
  return {
    arrays: { ...cube, scalars: [cube.times] },
    truth: [...cube.slope.filter((_, v) => cube.mask[v])],
  };
}
