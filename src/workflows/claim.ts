/** Takes a folder for a study: a new one, one that is only prepared, or the study's own run. */
import { InputError } from "../errors.ts";
import { digestOf } from "../prepare/import/contents.ts";
import type { FitOptions } from "../run/options.ts";
import { hasRecord, readRecord, requireVacant, type RunRecord } from "../run/record.ts";
import { describeSettings } from "../run/settings.ts";
import { peekCheckpoint } from "../store/checkpoints.ts";
import { lockRun } from "../store/lock.ts";
import { describeStudy } from "../study/describe.ts";
import { changesSince } from "./changes.ts";
import { preflight } from "./preflight.ts";

/** A locked folder, and the record to go on with. */
export interface Claim extends Disposable {
  readonly record: RunRecord;
  /** Whether sampling has begun. Until then there is nothing to lose, and other settings are taken. */
  readonly begun: boolean;
}

/** @throws {InputError} for bad input, or if the folder has draws of another study or model. */
export async function claim(
  wanted: RunRecord,
  folder: string,
  options: FitOptions,
): Promise<Claim> {
  await preflight(wanted, options);
  using cleanup = new DisposableStack();
  cleanup.use(await lockRun(folder));
  const recorded = await hasRecord(folder);
  if (!recorded) await requireVacant(folder);
  const begun = recorded && await peekCheckpoint(folder, { warn: () => {} }) !== null;
  const record = begun ? await requireSame(folder, wanted) : {
    ...wanted,
    digest: await digestOf(wanted.study, wanted.import),
  };
  for (const line of [...describeStudy(record.study), describeSettings(record.settings)]) {
    options.onNote?.(line);
  }
  const lock = cleanup.move();
  return { record, begun, [Symbol.dispose]: () => lock.dispose() };
}

async function requireSame(folder: string, wanted: RunRecord): Promise<RunRecord> {
  const record = await readRecord(folder);
  const changes = await changesSince(folder, record, wanted);
  if (changes.length === 0) return record;
  throw new InputError(
    `Cannot resume ${folder}: it was started with other inputs or settings.\n` +
      `${changes.join("\n")}\n` +
      "Choose another folder for a new fit, or use `pingmap resume` to go on with the old one.",
  );
}
