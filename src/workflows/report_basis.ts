/** What a report shows of a run before there are any draws: its scans, and a picture of each stage. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { align, realign } from "../formats/alignment.ts";
import { openImage, readVolumes } from "../formats/image.ts";
import { voxelCount } from "../math/grid.ts";
import { number } from "../report/format.ts";
import type { ReportInput } from "../report/input.ts";
import { type ReadHead, stagePictures } from "../report/stage_pictures.ts";
import type { Picture } from "../report/tiles.ts";
import { fingerprint } from "../results/reading.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { readPictures, writePictures } from "../run/pictures.ts";
import { FILES } from "../run/record.ts";
import type { Times } from "../study/study.ts";
import { VERSION } from "../version.ts";
import { batchOf } from "./batch/cohort.ts";
import { describeMethods } from "./methods.ts";
import type { OpenRun } from "./open_run.ts";

type Basis = Omit<ReportInput, "terms" | "draws" | "scalars" | "reading">;

/** What the correction says of scans that it finds still out of line, or of a mask that is no brain's. */
const STILL_WRONG = /poorly aligned|^The mask seems/;

/** The warnings that doubt the alignment or the mask. */
export function doubtsOf({ prepared: { aligned, brain }, problem }: OpenRun): string[] {
  const later = problem.warnings.filter((warning) => STILL_WRONG.test(warning));
  return [...aligned?.warnings ?? [], ...brain?.warnings ?? [], ...later];
}

/** Whether a term is the change over one person's visits. */
export function isOverVisits(
  { prepared: { store: { study } }, problem }: OpenRun,
  key: string,
): boolean {
  return !!problem.scans.times &&
    study.terms.some((term) => term.key === key && term.column === study.times?.column);
}

/** Three significant digits of a fraction are enough to name a visit. */
const LONG_FRACTION = /(\.0*[1-9]\d\d)\d+/;

/** A bare number says what it is a number of. */
function datesOf({ labels, values, unit, column, origin }: Times): string[] {
  return values.map((value, row) => {
    const label = labels?.[row];
    if (label !== undefined) {
      return Number.isNaN(Number(label))
        ? label
        : `${column} ${label.replace(LONG_FRACTION, "$1")}`;
    }
    if (unit !== "year") return `${column} ${number(value)}`;
    return value === 0 && origin ? origin : `${number(value)} years later`;
  });
}

/** Reads the aligned scans whole, into one buffer. It gives null for a file that is gone. */
function headReader({ prepared: { aligned, store } }: OpenRun): ReadHead {
  const target = { path: "", grid: store.space.grid };
  let buffer: Float32Array | undefined;
  return async (row) => {
    if (!aligned) return null;
    const { path, volume } = aligned.scans[row];
    try {
      const image = await openImage(path);
      const alignment = align(image, target, true, () => {});
      buffer ??= new Float32Array(voxelCount(target.grid.shape));
      let index = 0;
      for await (const values of readVolumes(image, alignment ? undefined : buffer)) {
        if (index++ < (volume ?? 0)) continue;
        if (alignment) realign(alignment, values, target.grid.shape, buffer);
        return buffer;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    return null;
  };
}

/** They are kept when first made, since they show the user's files, which may not last. */
async function picturesOf(
  run: OpenRun,
  basis: Omit<Basis, "pictures">,
  mayWrite: boolean,
): Promise<readonly Picture[]> {
  const stages = await Deno.readTextFile(join(run.folder, FILES.stages)).catch(() => "");
  const key = fingerprint([VERSION, stages, basis.scans.labels, basis.scans.dates], 32);
  const stored = await readPictures(run.folder);
  if (stored?.key === key) return stored.pictures;
  const pictures = await stagePictures(basis, headReader(run));
  if (mayWrite) await writePictures(run.folder, { key, pictures });
  return pictures;
}

export async function reportBasis(
  run: OpenRun,
  mayWrite: boolean,
  { signal }: RuntimeOptions,
): Promise<Basis> {
  const { folder, record, warnings, problem, prepared: { store, corrected, look } } = run;
  const { data: { space }, terms } = problem;
  const { times } = record.study;
  const scans = {
    ...problem.scans,
    dates: problem.scans.times && times && datesOf(times),
    readUncorrected: corrected?.corrected ? store.readScan : undefined,
  };
  const shown = Math.max(0, terms.findIndex(({ key }) => isOverVisits(run, key)));
  const basis = {
    ...{ title: record.title, folder, space, scans, warnings, signal },
    doubts: doubtsOf(run),
    methods: describeMethods(run),
    plannedDraws: record.draws,
    mostDraws: record.mostDraws,
    member: (await batchOf(folder))?.id,
    look: look && terms[shown]
      ? { name: terms[shown].name, read: (into: Float32Array) => look.readQuick(shown, into) }
      : undefined,
  };
  return { ...basis, pictures: await picturesOf(run, basis, mayWrite) };
}
