/** The posterior of a weighted sum of coefficient images. */
import type { DrawSource } from "../store/draw_source.ts";
import { hearSignals } from "../pause.ts";

/** A weight is one number, or a masked vector. */
export type Combination = readonly {
  readonly key: string;
  readonly weight: number | Float32Array;
}[];

/** Masked vectors of the mean and the standard deviation. It holds one draw at a time. */
export async function summariseCombination(
  source: DrawSource,
  combination: Combination,
  voxels: number,
  signal?: AbortSignal,
): Promise<{ mean: Float32Array; sd: Float32Array }> {
  const [values, sum] = [new Float32Array(voxels), new Float32Array(voxels)];
  const [mean, squares] = [new Float64Array(voxels), new Float64Array(voxels)];
  const total = source.chains * source.draws;
  for (let done = 0; done < total; done++) {
    await hearSignals(signal);
    sum.fill(0);
    for (const { key, weight } of combination) {
      await source.readDraw(key, Math.floor(done / source.draws), done % source.draws, values);
      if (typeof weight === "number") {
        for (let v = 0; v < voxels; v++) sum[v] += weight * values[v];
      } else for (let v = 0; v < voxels; v++) sum[v] += weight[v] * values[v];
    }
    for (let v = 0; v < voxels; v++) {
      const deviation = sum[v] - mean[v];
      squares[v] += deviation * (sum[v] - (mean[v] += deviation / (done + 1)));
    }
  }
  values.set(mean);
  for (let v = 0; v < voxels; v++) sum[v] = Math.sqrt(squares[v] / Math.max(1, total - 1));
  return { mean: values, sd: sum };
}
