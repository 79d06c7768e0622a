/** What the user should hear about the images that were imported. */
import { InputError, type Warn } from "../../errors.ts";
import type { Study } from "../../study/study.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { firstOf, type ImageColumn, listed } from "./columns.ts";
import type { Contents } from "./contents.ts";
import { describeSource } from "./sources.ts";
import type { Stored } from "./progress.ts";
import type { ColumnSummary, ImportOptions } from "./store.ts";

/** Scanners' gains drift by less than this factor. */
const NOTABLE_GAIN = 2;
/** A mask that was found may reach past one scan's field of view by this share, which is no news. */
const RIM = 1e-4;

/** Warns of scans that are copies of others, and refuses copies that leave nothing to fit. */
export function checkCopies({ rows, terms }: Study, contents: Contents, warn: Warn): void {
  const groups = [...Map.groupBy(rows, (_, row) => contents.scans[row]).values()];
  const pair = (group: ImageSource[]): string =>
    group.slice(0, 2).map(describeSource).join(" and ");
  if (groups.length === 1 && rows.length > 1) {
    throw new InputError(
      `Cannot use ${pair(rows)}: they are identical, so one scan is listed twice. Check the table.`,
    );
  }
  const copies = groups.filter((group) => group.length > 1).map(pair);
  if (copies.length > 0) warn(`Some scans are identical files: ${listed(copies)}.`);
  const circular = terms.find(({ kind }, index) =>
    kind === "image" && contents.predictors[index].every((id, row) => id === contents.scans[row])
  );
  if (circular) {
    throw new InputError(
      `Cannot use the predictor ${JSON.stringify(circular.name)}: its images are the scans ` +
        "themselves. Check the table.",
    );
  }
}

/** Sums up a column that has been stored in a mask of this many voxels, and warns of what is odd. */
export function summarise(
  { images }: ImageColumn,
  rows: readonly Stored[],
  voxels: number,
  { normalise, mask }: ImportOptions,
  warn: Warn,
): ColumnSummary {
  const scaling = rows.map((row) => row.scaling);
  const moved = rows.find((row) => row.zero !== undefined)?.zero ?? 0;
  const { offset, gain } = scaling[Math.max(0, images.findIndex(Boolean))];
  const summary = { scaling, missing: rows.map((row) => row.missing), zero: offset + gain * moved };
  rows.flatMap((row) => row.warnings).forEach((message) => warn(message));
  const least = mask === undefined ? RIM * voxels : 0;
  if (summary.missing.some((count) => count > least)) noteGaps(images, summary, voxels, warn);
  if (moved !== 0 && normalise !== "none") {
    warn(
      `${
        describeSource(firstOf(images))
      } has negative values, as after z-scoring. From its air or ` +
        `its darkest fluid, ${short(moved)} is taken to stand for no signal.`,
    );
  } else if (normalise === "median") noteScales(images, summary, warn);
  return summary;
}

function short(value: number): number {
  return Number(value.toPrecision(3));
}

/** Warns of images with voxels missing. */
function noteGaps(
  images: readonly (ImageSource | null)[],
  { missing }: ColumnSummary,
  voxels: number,
  warn: Warn,
): void {
  const gaps = [...images.keys()].filter((row) => images[row] && missing[row] > 0)
    .sort((a, b) => missing[b] - missing[a])
    .map((row) => `${missing[row]} in ${describeSource(images[row]!)}`);
  if (gaps.length === 0) return;
  warn(
    `Of the mask's ${voxels} voxels, some are missing (not finite, out of view, or in a block of ` +
      `background): ${listed(gaps)}.`,
  );
}

/** Warns of images that had to be moved far to reach the first one's intensity scale. */
function noteScales(
  images: readonly (ImageSource | null)[],
  { scaling }: ColumnSummary,
  warn: Warn,
): void {
  const notable = scaling.flatMap(({ offset, gain }, row) => {
    if (offset === 0 && Math.max(gain, 1 / gain) < NOTABLE_GAIN) return [];
    const shift = offset === 0 ? "" : ` and shifted by ${short(offset)}`;
    return [`${describeSource(images[row]!)} was multiplied by ${short(gain)}${shift}`];
  });
  if (notable.length === 0) return;
  warn(`To match the intensities of ${describeSource(firstOf(images))}, ${listed(notable)}.`);
}
