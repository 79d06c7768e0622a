/** `corrected.zarr`: the scans after the corrections of `--noise mri`, and the noise scale w. */
import type { Check, ScanFigures } from "./checks.ts";
import { harmonise } from "./harmonise.ts";
import { Journal } from "./journal.ts";
import type { LesionPrior } from "../../model/design.ts";
import { voxelCount } from "../../math/grid.ts";
import type { ReadImage } from "../../model/data.ts";
import type { Hooks, Stage } from "../../stage.ts";
import { ZarrReader } from "../../store/zarr_folder.ts";
import type { ScanStore } from "../import/stage.ts";
import { Layout } from "../import/chunks.ts";

/** The bytes held at most for each voxel of the mask, and of the box around it. */
const BYTES = { mask: 70, box: 4 };

/** What the correction found. */
export interface Correction {
  /** False when the images show no anatomy, and were left as they were. */
  readonly corrected: boolean;
  readonly checks: readonly Check[];
  readonly scans: readonly ScanFigures[];
}

export interface CorrectedScans extends Correction {
  /** The intensity that stands for no signal. */
  readonly zero: number;
  readonly read: ReadImage;
  readNoiseScale(into: Float32Array): Promise<void>;
  /** Added by the first look, for the model for lesions. */
  readonly lesionPrior?: LesionPrior;
}

function shift(values: Float32Array, by: number): void {
  for (let v = 0; by !== 0 && v < values.length; v++) values[v] += by;
}

export const CORRECT: Stage<ScanStore, CorrectedScans> = {
  name: "correct",
  output: "corrected.zarr",
  settings: () => null,
  make: correctScans,
  open: openCorrected,
};

async function correctScans(
  store: ScanStore,
  path: string,
  { signal, progress, reserve }: Hooks,
): Promise<void> {
  const { space, study: { rows, terms }, options: { keepZeros }, zero, readScan } = store;
  const layout = new Layout(space);
  reserve(BYTES.mask * space.voxels.length + BYTES.box * voxelCount(layout.box.shape));
  const design = rows.map((_, row) =>
    terms.flatMap((term) => term.kind === "scalar" ? [term.values[row]] : [])
  );
  // Gains are relative to no signal, which z-scoring has moved.
  const read: ReadImage = async (row, into) => {
    await readScan(row, into);
    shift(into, -zero);
  };
  const bookmarks = await Journal.open(path, signal), { writer, place } = bookmarks;
  const scans = await writer.array("scans", layout.spec(rows.length));
  const write = async (row: number, scan: Float32Array): Promise<void> => {
    shift(scan, zero);
    await layout.write(scans, row, scan);
    progress(row + 1, rows.length);
  };
  progress(place?.pass === "write" ? place.row : 0, rows.length);
  const source = { space, count: rows.length, design, keepZeros, read };
  const { noiseScale, ...correction } = await harmonise(source, write, { signal, bookmarks });
  await layout.write(await writer.array("noise_scale", layout.spec(1)), 0, noiseScale);
  await writer.commit({ correction });
}

async function openCorrected(store: ScanStore, path: string): Promise<CorrectedScans> {
  const reader = await ZarrReader.open(path);
  const layout = new Layout(store.space);
  const scans = await reader.array("scans", "float32");
  const noiseScale = await reader.array("noise_scale", "float32");
  return {
    // The checksum shows that these are the attributes that were written.
    ...reader.attributes.correction as Correction,
    zero: store.zero,
    read: (row, into) => layout.read(scans, row, into),
    readNoiseScale: (into) => layout.read(noiseScale, 0, into),
  };
}
