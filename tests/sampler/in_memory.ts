/** Runs the sampler that `fit` would choose on data in memory, and keeps no run folder. */
import { planMemory } from "../../src/engine/memory_plan.ts";
import type { Study, Term } from "../../src/study/study.ts";
import { type Grid, regularGrid, type Triple, voxelCount } from "../../src/math/grid.ts";
import type { ReadImage } from "../../src/model/data.ts";
import type { ModelOptions, RuntimeOptions } from "../../src/run/options.ts";
import { designOf } from "../../src/workflows/regression.ts";
import type { Regression } from "../../src/model/design.ts";
import { openSampler, workloadOf } from "../../src/sampler/choose.ts";
import { chooseSettings } from "../../src/run/settings.ts";
import type { Settings } from "../../src/model/settings.ts";
import type { Sampler } from "../../src/sampler/chain.ts";
import { runChains } from "../../src/run/chains.ts";
import { DrawReader } from "../../src/store/draw_reader.ts";

type Images = readonly ArrayLike<number>[];

/** Images are whole grids. The predictors' keys are x1, x2 and so on, the scalar ones first. */
export interface Arrays {
  /** The default is a line. */
  readonly grid?: Grid;
  readonly mask?: Uint8Array;
  readonly points?: Triple[];
  readonly scans: Images;
  readonly scalars?: readonly number[][];
  readonly images?: readonly Images[];
  readonly response?: number[];
  /** w as a masked vector. It marks the scans as corrected MRI. */
  readonly noiseScale?: Float32Array;
}

/** By variable and then by chain, the draws one after another. */
export type Draws = Record<string, Float64Array[]>;

const pause = (): Promise<void> => Promise.resolve();

export function pose(
  arrays: Arrays,
  options: ModelOptions,
): { data: Regression; settings: Settings } {
  const { scans, grid = regularGrid([scans[0].length, 1, 1]), scalars = [], images = [] } = arrays;
  const voxels = new Uint32Array(voxelCount(grid.shape)).map((_, v) => v)
    .filter((v) => arrays.mask?.[v] ?? true);
  const reader = (own: Images): ReadImage => (row, into) =>
    Promise.resolve(voxels.forEach((voxel, i) => into[i] = own[row][voxel]));
  const predictors = [
    ...scalars.map((values) => ({ kind: "scalar" as const, values })),
    ...images.map((own) => ({ kind: "image" as const, read: reader(own), images: [] })),
  ];
  const study: Study = {
    rows: scans.map((_, row) => ({ label: `${row}`, path: "", volume: null })),
    terms: predictors.map((own, j): Term => ({
      ...own,
      key: `x${j + 1}`,
      name: `x${j + 1}`,
      column: "",
      unit: "",
    })),
    response: arrays.response ? { name: "y", values: arrays.response } : null,
    longitudinal: false,
    points: arrays.points,
  };
  const gaps = scans.reduce(
    (sum, scan) => sum + voxels.filter((v) => Number.isNaN(scan[v])).length,
    0,
  );
  const { noiseScale } = arrays;
  const data: Regression = {
    ...designOf({ grid, voxels }, study),
    ...{ gaps, read: reader(scans), predictors },
    ...noiseScale && { anatomy: true, readNoiseScale: (to) => Promise.resolve(to.set(noiseScale)) },
  };
  return { data, settings: chooseSettings(options, study) };
}

export function openInMemory({ data, settings }: ReturnType<typeof pose>): Promise<Sampler> {
  return openSampler(
    data,
    settings,
    { plan: planMemory(workloadOf(data, settings).demand, 1) },
    pause,
  );
}

/** The draws of the posterior and of the sampler's statistics. */
export async function sampleInMemory(
  arrays: Arrays,
  options: ModelOptions & { draws: number },
  onProgress?: RuntimeOptions["onProgress"],
): Promise<Draws> {
  const posed = pose(arrays, options);
  using sampler = await openInMemory(posed);
  const folder = await Deno.makeTempDir();
  try {
    const record = { settings: posed.settings, draws: options.draws };
    const { ledger } = await runChains(sampler, { folder, record, checkpoint: null }, {
      onProgress,
    }, pause);
    const reader = new DrawReader(folder, ledger);
    const draws: Draws = {};
    for (const name of sampler.variables.stats) {
      draws[name] = await reader.readScalar("sample_stats", name);
    }
    for (const { name, size = 1 } of sampler.variables.posterior) {
      const each = size * reader.draws;
      const all = new Float32Array(reader.chains * each);
      await reader.readBlock(name, 0, size, all);
      draws[name] = ledger.counts.map((_, c) =>
        new Float64Array(all.subarray(c * each, (c + 1) * each))
      );
    }
    return draws;
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** One element's draws of a variable that has `size` elements, chain by chain. */
export function seriesOf(
  chains: readonly Float64Array[],
  element: number,
  size: number,
): Float64Array[] {
  return chains.map((own) =>
    new Float64Array(own.length / size).map((_, draw) => own[draw * size + element])
  );
}
