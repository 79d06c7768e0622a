/** For a dry run: the refusals that a fit would make only once it had read the voxels. */
import { InputError } from "../../errors.ts";
import { describeImage } from "../../formats/image.ts";
import { Background } from "../../prepare/import/background.ts";
import { columnsOf, openColumns } from "../../prepare/import/columns.ts";
import { readContents } from "../../prepare/import/contents.ts";
import { findCoverage } from "../../prepare/import/importer.ts";
import { checkCopies } from "../../prepare/import/notices.ts";
import { placeMask } from "../../prepare/import/place_mask.ts";
import { describeSource } from "../../prepare/import/sources.ts";
import { hasRecord, readRecord, requireVacant, type RunRecord } from "../../run/record.ts";
import { peekCheckpoint } from "../../store/checkpoints.ts";
import { changesSince } from "../changes.ts";
import { checkForLostDraws } from "../lost_checkpoints.ts";

const quiet = (): void => {};

/** What keeps a folder's draws from being carried on as `wanted`; nothing if it has none. */
export async function obstaclesIn(folder: string, wanted: RunRecord): Promise<string[]> {
  if (!(await hasRecord(folder)) || !(await peekCheckpoint(folder, { warn: quiet }))) return [];
  return await changesSince(folder, await readRecord(folder), wanted);
}

/** Refuses a subject whose folder holds other files, or draws that cannot be carried on. */
export async function requireResumable(folder: string, wanted: RunRecord): Promise<void> {
  if (!(await hasRecord(folder))) return await requireVacant(folder);
  if (!(await peekCheckpoint(folder, { warn: quiet }))) await checkForLostDraws(folder, quiet);
  const changes = await obstaclesIn(folder, wanted);
  if (changes.length === 0) return;
  throw new InputError(
    `Cannot resume ${folder}: it was started with other inputs or settings.\n` +
      `${changes.join("\n")}\nRemove that folder to fit the subject afresh.`,
  );
}

/** Reads every image to its end, and refuses copies and scans with nothing in the mask. */
export async function rehearseImport(
  { study, import: options }: RunRecord,
  paths: readonly string[],
): Promise<void> {
  checkCopies(study, (await readContents(study, options)).contents, quiet);
  const { scans } = columnsOf(study, null);
  // Scans that have to be registered first can only be read.
  const sources = await openColumns([scans], options.trustGrid, quiet).catch(() => null);
  const unread = paths.filter((path) => !sources || study.rows.every((row) => row.path !== path));
  for (const path of unread) await describeImage(path);
  if (!sources) return;
  const { grid } = sources;
  const mask = options.mask === undefined
    ? null
    : await placeMask(options.mask, study.rows[0].path, grid, options.trustGrid, quiet);
  const context = { sources, options, advance: quiet };
  const { flags, padded } = await findCoverage([scans], mask, context, quiet);
  const background = new Background(grid.shape, flags);
  for await (const { index, values } of sources.each(study.rows)) {
    if (padded.length > 0) background.erasePadding(values);
    if (values.some((value, voxel) => flags[voxel] && !Number.isNaN(value))) continue;
    throw new InputError(
      `Cannot use ${describeSource(study.rows[index])}: it has no data inside the mask, only ` +
        "NaN, zeros or background.",
    );
  }
}
