/** `mask.zarr`: the brain in scans of a head, unless the mask is best left as it is. */
import { releaseAfterReading } from "../../engine/release.ts";
import { openImage } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Grid, voxelCount } from "../../math/grid.ts";
import { hearSignals } from "../../pause.ts";
import type { Hooks, Stage } from "../../stage.ts";
import { ZarrReader, ZarrWriter } from "../../store/zarr_folder.ts";
import type { Study } from "../../study/study.ts";
import type { Mask } from "../import/mask_image.ts";
import { placeMask } from "../import/place_mask.ts";
import { Sources } from "../import/sources.ts";
import { type ImportOptions, MASK, writeMask } from "../import/store.ts";
import type { Aligned } from "../register/aligned.ts";
import { type Choice, chooseMask } from "./choose.ts";
import { CoarseGrid } from "./coarse.ts";
import { couldShowHead, Head } from "./head.ts";

/** Enough to quieten noise, and to see what one visit's field of view lacks. */
const VISITS = 4;
/** The bytes held at most for each voxel of the scans, and of the coarse grid. */
const BYTES = { fine: 14, coarse: 54 };

export interface MaskInput {
  readonly study: Study;
  readonly options: ImportOptions;
  readonly aligned: Aligned;
}

export interface Brain {
  /** Doubts about the mask. They stand first in the report, after those of registration. */
  readonly warnings: readonly string[];
  /** The mask on the aligned scans' grid, or null if it is left to the import. */
  read(): Promise<Mask | null>;
}

interface Attributes {
  readonly source: string | null;
  readonly warnings: string[];
}

export const FIND_BRAIN: Stage<MaskInput, Brain> = {
  name: "mask",
  output: "mask.zarr",
  settings: ({ options: { keepMask, keepZeros } }) => ({ keepMask, keepZeros }),
  make: makeMask,
  open: (_, path) => openMask(path),
};

async function makeMask(input: MaskInput, path: string, hooks: Hooks): Promise<void> {
  const { grid } = await openImage(input.aligned.scans[0].path);
  const { mask, warnings }: Choice = !input.options.keepMask && couldShowHead(grid)
    ? await examine(input, grid, hooks)
    : { mask: null, warnings: [] };
  warnings.forEach((message) => hooks.warn(message));
  const writer = await ZarrWriter.create(path);
  try {
    if (mask) await writeMask(writer, grid, mask.flags);
    await writer.commit({ source: mask?.source ?? null, warnings } satisfies Attributes);
  } finally {
    await writer.abandon();
  }
}

async function examine(
  { study, options, aligned }: MaskInput,
  grid: Grid,
  { signal, progress, reserve }: Hooks,
): Promise<Choice> {
  const voxels = voxelCount(grid.shape);
  reserve(BYTES.fine * voxels + BYTES.coarse * voxelCount(new CoarseGrid(grid).shape));
  const visits = spread(aligned.scans);
  let done = 0;
  const advance = async (): Promise<void> => {
    progress(done++, visits.length + 1);
    releaseAfterReading(4 * voxels);
    await hearSignals(signal);
  };
  await advance();
  // The import tells of whatever is odd in these files.
  const quiet = (): void => {};
  const given = options.mask === undefined
    ? null
    : await placeMask(options.mask, study.rows[0].path, grid, options.trustGrid, quiet);
  const head = new Head(grid);
  const sources = await Sources.open(visits, options.trustGrid, quiet);
  for await (const { values } of sources.each(visits)) {
    head.add(values);
    await advance();
  }
  const choice = chooseMask(head, head.find(), given);
  await advance();
  return choice;
}

/** The first scan, the last, and others evenly between. */
function spread(scans: readonly ImageSource[]): ImageSource[] {
  const length = Math.min(VISITS, scans.length);
  const step = (scans.length - 1) / Math.max(1, length - 1);
  return Array.from({ length }, (_, i) => scans[Math.round(i * step)]);
}

async function openMask(path: string): Promise<Brain> {
  const reader = await ZarrReader.open(path);
  // The checksum shows that these are the attributes that were written.
  const { source, warnings } = reader.attributes as unknown as Attributes;
  return {
    warnings,
    async read(): Promise<Mask | null> {
      if (source === null) return null;
      return { flags: await (await reader.array(MASK, "uint8")).readAll(), source };
    },
  };
}
