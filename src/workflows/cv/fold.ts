/** Fits one candidate without one fold, and scores it on that fold. It can be stopped and run again. */
import { InputError } from "../../errors.ts";
import { resumeCheckpoint } from "../../store/checkpoints.ts";
import { readSealed, seal } from "../../store/checksum.ts";
import { exists } from "../../store/disk.ts";
import { DrawReader } from "../../store/draw_reader.ts";
import { makeFolderDurably, removeDurably, writeDurably } from "../../store/durable.ts";
import type { Sampling } from "../../run/chains.ts";
import { type Fitted, forecastNumbers, ImageForecast } from "../forecast.ts";
import { type RuntimeOptions, warnerOf } from "../../run/options.ts";
import type { CheckpointRecord } from "../../run/record.ts";
import type { Regression } from "../../model/design.ts";
import { releaseMemory } from "../../engine/release.ts";
import { sample } from "../sample.ts";

async function squaredErrors(fitted: Fitted, left: Regression): Promise<number[]> {
  const { response } = left;
  if (response) {
    return (await forecastNumbers(fitted, left)).map(({ mean }, row) =>
      (response[row] - mean) ** 2
    );
  }
  const [forecast, scan] = [
    await ImageForecast.open(fitted),
    new Float32Array(left.space.voxels.length),
  ];
  const errors: number[] = [];
  for (let row = 0; row < left.count; row++) {
    await left.read(row, scan);
    const misses = (await forecast.mean(left, row)).map((mean, v) => scan[v] - mean).filter(
      Number.isFinite,
    );
    if (misses.length === 0) {
      throw new InputError(
        "Cannot cross-validate: a scan shares no voxel with the other folds. Remove it.",
      );
    }
    errors.push(misses.reduce((sum, miss) => sum + miss * miss, 0) / misses.length);
  }
  return errors;
}

/** The squared error of each row left out. The draws in `folder` give way to `folder`.json. */
export async function scoreFold(
  { kept, left }: { kept: Regression; left: Regression },
  { folder, record }: Omit<Sampling, "checkpoint">,
  options: RuntimeOptions & { onStart(): void },
): Promise<number[]> {
  const [path, { signal }] = [`${folder}.json`, options];
  if (!(await exists(path))) {
    options.onStart();
    await makeFolderDurably(folder);
    const checkpoint = await resumeCheckpoint<CheckpointRecord>(folder, {
      warn: warnerOf(options),
      verify: ({ ledger }) => new DrawReader(folder, ledger).verify(signal),
    });
    const { ledger } = await sample(kept, { folder, record, checkpoint }, options);
    await releaseMemory();
    const fitted = { data: kept, draws: new DrawReader(folder, ledger), signal };
    await writeDurably(path, seal(await squaredErrors(fitted, left)));
  }
  await removeDurably(folder);
  // The checksum shows that these are the numbers that were written.
  return readSealed(path) as number[];
}
