/** A study's columns of images: the files that the user named, and where they lie once aligned. */
import type { Warn } from "../../errors.ts";
import { openImage } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import type { Study } from "../../study/study.ts";
import type { Aligned } from "../register/aligned.ts";
import { Sources } from "./sources.ts";
import { contrastArray, predictorArray, SCANS } from "./store.ts";

const IMAGES_NAMED = 5;

/** The scans, a predictor or a contrast, and the Zarr array that it goes to. */
export interface ImageColumn {
  readonly array: string;
  /** The user's files, which messages name. Null where a visit lacks a contrast. */
  readonly images: readonly (ImageSource | null)[];
  /** The files to read. They may lie in the run folder, so nothing that is stored names them. */
  readonly placed: readonly (ImageSource | null)[];
  /** Whether the mask keeps the voxels that this column lacks. */
  readonly optional: boolean;
  /** Whether they are visits of one head, and so magnitudes, unless their zero was moved. */
  readonly visits: boolean;
}

export function columnsOf(
  { rows, terms, longitudinal, contrasts = [] }: Study,
  aligned: Aligned | null,
): { scans: ImageColumn; predictors: (ImageColumn | null)[]; contrasts: ImageColumn[] } {
  const column = (array: string, images: ImageColumn["images"], placed = images): ImageColumn => (
    { array, images, placed, optional: false, visits: false }
  );
  return {
    scans: { ...column(SCANS, rows, aligned?.scans), visits: longitudinal },
    predictors: terms.map((term, index) =>
      term.kind === "image"
        ? column(predictorArray(term.key), term.images, aligned?.predictors[index] ?? term.images)
        : null
    ),
    contrasts: contrasts.map(({ key, images }, index) => ({
      ...column(contrastArray(key), images, aligned?.contrasts[index]),
      optional: true,
      visits: longitudinal,
    })),
  };
}

/** Checks the columns' headers and grids, and warns only of the user's own files. */
export async function openColumns(
  columns: readonly ImageColumn[],
  trustGrid: boolean,
  warn: Warn,
): Promise<Sources> {
  const all = (part: "images" | "placed"): ImageSource[] =>
    columns.flatMap((column) => column[part]).filter((image) => image !== null);
  const placed = all("placed");
  const [own, read] = [all("images"), placed].map((images) => new Set(images.map((i) => i.path)));
  const made = [...read.difference(own)];
  for (const path of own.difference(read)) await openImage(path, warn);
  const sources = await Sources.open(placed, trustGrid, (message) => {
    if (!made.some((path) => message.includes(path))) warn(message);
  });
  const larger = [...read.intersection(own)].filter((path) => sources.overhangs(path));
  if (larger.length > 0) {
    warn(
      `The maps have the grid of ${firstOf(columns[0].images).path}, so these larger images are ` +
        `cropped to it: ${listed(larger)}. List a scan with the full field of view first to keep ` +
        "it all.",
    );
  }
  return sources;
}

export function wasMoved({ images, placed }: ImageColumn, row: number): boolean {
  return images[row]?.path !== placed[row]?.path;
}

export function firstOf(images: readonly (ImageSource | null)[]): ImageSource {
  return images.find((image) => image !== null)!;
}

/** The first few items, and how many more there are. */
export function listed(items: readonly string[]): string {
  const more = items.length > IMAGES_NAMED ? `; and ${items.length - IMAGES_NAMED} more` : "";
  return items.slice(0, IMAGES_NAMED).join("; ") + more;
}
