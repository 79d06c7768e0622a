/** Writes simulated studies as the files that a user would have. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { encodeItkTransform } from "../formats/itk_transform.ts";
import { encodeNifti } from "../formats/nifti/writer.ts";
import type { Grid } from "../math/grid.ts";
import { exists } from "../store/disk.ts";
import { writeDurably } from "../store/durable.ts";
import { writeArchive } from "./archive.ts";
import { writePeaks, writeTable2 } from "./paper_files.ts";
import { createPhantom } from "./phantom.ts";
import { createRawPhantom, type RawPhantom } from "./phantom_raw.ts";
import { simulateTable1, TABLE1_VARIANCES } from "./table1.ts";
import { simulateTable2 } from "./table2.ts";
import { SIDES, simulatePeaks } from "./table3.ts";

export interface StudyOptions {
  readonly seed?: number;
  readonly snr?: number;
  readonly sigma?: number;
  readonly shape?: readonly number[];
  readonly visits?: number;
  readonly subjects?: number;
  readonly noChange?: boolean;
  readonly misregistration?: number;
  readonly biasField?: number;
  readonly raw?: boolean;
  readonly maskFault?: "ragged" | "holed";
  readonly sliceThickness?: number;
  readonly fieldOfView?: number;
  readonly stripped?: boolean;
}

/** Visits of one subject, made one at a time. */
export interface Visits {
  readonly grid: Grid;
  readonly mask: Uint8Array;
  /** The true change in a unit of time. */
  readonly slope: Float32Array;
  readonly times: readonly number[];
  visit(index: number): Float32Array;
}

interface Simulator {
  readonly summary: string;
  /** The options that it reads, beside the seed. */
  readonly options: readonly string[];
  write(folder: string, options: StudyOptions & { seed: number }): Promise<void>;
}

const TABLE = "scans.csv";
/** The phantom's options that are faults of scans on one grid. */
const REGISTERED = ["misregistration", "maskFault", "fieldOfView", "stripped"] as const;

/** Writes `scans.csv` last, so a folder that has it is whole. */
export async function writeVisits(folder: string, study: Visits): Promise<void> {
  await writeTruth(folder, study);
  const rows = ["path,time"];
  for (const [index, time] of study.times.entries()) {
    const name = visitName(index, study.times.length);
    await writeDurably(join(folder, name), await encodeNifti(study.grid, study.visit(index)));
    rows.push(`${name},${time}`);
  }
  await writeDurably(join(folder, TABLE), rows.join("\n") + "\n");
}

/** Likewise, with dates, the truth on the first visit's grid, and the true `transforms/`. */
export async function writeRawVisits(folder: string, study: RawPhantom): Promise<void> {
  await writeTruth(folder, study);
  const rows = ["path,date"];
  for (const [index, date] of study.dates.entries()) {
    const [name, { grid, values }] = [visitName(index, study.dates.length), study.visit(index)];
    await writeDurably(join(folder, name), await encodeNifti(grid, values));
    const transform = encodeItkTransform(study.transforms[index]);
    await writeDurably(join(folder, "transforms", `scan-${index + 1}.txt`), transform);
    rows.push(`${name},${date}`);
  }
  await writeDurably(join(folder, TABLE), rows.join("\n") + "\n");
}

async function writeTruth(
  folder: string,
  { grid, mask, slope }: Pick<Visits, "grid" | "mask" | "slope">,
): Promise<void> {
  const changed = Uint8Array.from(slope, (rate) => Number(rate !== 0));
  for (const [name, values] of Object.entries({ mask, truth: slope, changed })) {
    await writeDurably(join(folder, `${name}.nii.gz`), await encodeNifti(grid, values));
  }
}

function visitName(index: number, count: number): string {
  return `visit${String(index + 1).padStart(String(count).length, "0")}.nii.gz`;
}

function positive(flag: string, value: number): number {
  if (value > 0 && value < Infinity) return value;
  throw new InputError(`${flag} must be a positive number, not ${value}.`);
}

function peaks(side: number, summary: string): Simulator {
  return {
    summary,
    options: ["sigma"],
    write: (folder, { sigma = 1, seed }) =>
      writePeaks(folder, simulatePeaks(side, positive("--sigma", sigma), seed)),
  };
}

export const STUDIES: Readonly<Record<string, Simulator>> = {
  phantom: {
    summary: "a head with growing, fading and static lesions, over three years",
    options: ["shape", "visits", "noChange", "biasField", "sliceThickness", "raw", ...REGISTERED],
    async write(
      folder,
      { shape = [182, 218, 182], visits = 12, noChange, raw, ...rest },
    ): Promise<void> {
      const [x, y, z = 1] = shape;
      const options = { ...rest, shape: [x, y, z] as const, visits, change: !noChange };
      if (rest.sliceThickness !== undefined) positive("--slice-thickness", rest.sliceThickness);
      if (rest.fieldOfView !== undefined) positive("--field-of-view", rest.fieldOfView);
      if (!raw) return await writeVisits(folder, createPhantom(options));
      const foreign = REGISTERED.find((option) => rest[option] !== undefined);
      if (foreign) throw new InputError(`The raw phantom has no option "${foreign}".`);
      await writeRawVisits(folder, createRawPhantom(options));
    },
  },
  archive: {
    summary: "a BIDS folder of small heads, for `pingmap batch`",
    options: ["subjects", "shape", "visits"],
    write: writeArchive,
  },
  table1: {
    summary: "the paper's image-on-scalar study; fit it with --preset paper",
    options: ["snr"],
    async write(folder, { snr = 5, seed }): Promise<void> {
      const variance = TABLE1_VARIANCES.get(snr);
      if (!variance) throw new InputError(`--snr must be 1, 5 or 10, not ${snr}.`);
      const study = await simulateTable1(variance, seed);
      await writeVisits(folder, { ...study, visit: (index) => study.scans[index] });
    },
  },
  table2: {
    summary: "the paper's image-on-image study, as profiles at scattered points",
    options: ["snr"],
    write: (folder, { snr = 5, seed }) =>
      writeTable2(folder, simulateTable2(positive("--snr", snr), seed)),
  },
  table3: peaks(SIDES.table3, "the paper's scalar-on-image study; fit it with --response y"),
  table4: peaks(
    SIDES.table4,
    "the same on a larger grid; fit it with --response y --low-rank 15 --q 8",
  ),
};

/** Writes the named study into a folder, and returns the path of its table. */
export async function writeStudy(
  name: string,
  folder: string,
  options: StudyOptions,
): Promise<string> {
  if (!Object.hasOwn(STUDIES, name)) {
    throw new InputError(
      `There is no study "${name}". Choose from ${Object.keys(STUDIES).join(", ")}.`,
    );
  }
  const { seed = 1, ...others } = options;
  const foreign = Object.keys(others).find((option) => !STUDIES[name].options.includes(option));
  if (foreign) throw new InputError(`The study "${name}" has no option "${foreign}".`);
  if (!Number.isSafeInteger(seed) || seed < 0) {
    throw new InputError(`--seed must be a whole number from 0 up, not ${seed}.`);
  }
  const table = join(folder, TABLE);
  if (await exists(table)) {
    throw new InputError(`Cannot write ${table}: it exists. Choose another folder.`);
  }
  await STUDIES[name].write(folder, { ...others, seed });
  return table;
}
