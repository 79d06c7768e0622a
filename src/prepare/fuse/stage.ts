/** `fused.zarr`: the corrected scans, with what the further contrasts add to their change. */
import { join } from "node:path";
import type { ReadImage } from "../../model/data.ts";
import { createPause } from "../../pause.ts";
import { type Hooks, type Stage, WORK } from "../../stage.ts";
import { exists } from "../../store/disk.ts";
import { ZarrReader, ZarrWriter } from "../../store/zarr_folder.ts";
import { CORRECT, type CorrectedScans } from "../correct/stage.ts";
import { Layout } from "../import/chunks.ts";
import type { ScanStore } from "../import/store.ts";
import { visitSource } from "../look/visits.ts";
import { blend, BLEND_BYTES, type Contribution, type FurtherColumn, rowsOf } from "./blend.ts";
import type { Column } from "./weigh.ts";

export interface FuseInput {
  readonly store: ScanStore;
  readonly corrected: CorrectedScans;
}

export interface Fused {
  readonly read: ReadImage;
  readonly contrasts: readonly (Contribution & { readonly name: string })[];
  readonly warnings: readonly string[];
}

export const FUSE: Stage<FuseInput, Fused> = {
  name: "fuse",
  output: "fused.zarr",
  settings: () => null,
  make,
  async open({ store }, path): Promise<Fused> {
    const [reader, layout] = [await ZarrReader.open(path), new Layout(store.space)];
    const scans = await reader.array("scans", "float32");
    return {
      // The checksum shows that these are the attributes that were written.
      ...reader.attributes.fused as Omit<Fused, "read">,
      read: (row, into) => layout.read(scans, row, into),
    };
  },
};

/** A contrast's images in the place of the scans, without the visits that lack it. */
function storeOf(store: ScanStore, index: number, rows: readonly number[]): ScanStore {
  const pick = <T>(values: readonly T[]): T[] => rows.map((row) => values[row]);
  const { study } = store, summary = store.contrasts![index];
  const terms = study.terms.map((term) =>
    term.kind === "scalar" ? { ...term, values: pick(term.values) } : term
  );
  return {
    ...{ ...store, ...summary, scaling: pick(summary.scaling), missing: pick(summary.missing) },
    study: { ...study, rows: pick(study.rows), terms },
    readScan: (row, into) => store.readContrast(index, rows[row], into),
  };
}

async function make({ store, corrected }: FuseInput, path: string, hooks: Hooks): Promise<void> {
  const { space, study: { rows: visits, contrasts = [] } } = store;
  hooks.reserve((BLEND_BYTES.least + BLEND_BYTES.each * contrasts.length) * space.voxels.length);
  const scans: Column = { ...visitSource(store, corrected), ...corrected };
  const columns: (FurtherColumn & { name: string })[] = [], warnings: string[] = [];
  await Deno.mkdir(path + WORK, { recursive: true });
  for (const [index, { name, key, images }] of contrasts.entries()) {
    hooks.progress(index, contrasts.length + 1);
    const rows = [...images.keys()].filter((row) => images[row]);
    const [own, at] = [storeOf(store, index, rows), join(path + WORK, `${key}.zarr`)];
    if (!await exists(at)) await CORRECT.make(own, at, { ...hooks, progress: () => {} });
    const opened = await CORRECT.open(own, at);
    if (opened.corrected) columns.push({ ...rowsOf(scans, rows), ...opened, rows, name });
    else warnings.push(`The images of "${name}" show no anatomy, and are left out.`);
  }
  hooks.progress(contrasts.length, contrasts.length + 1);
  const [writer, layout] = [await ZarrWriter.create(path), new Layout(space)];
  try {
    const array = await writer.array("scans", layout.spec(visits.length));
    const write = (row: number, scan: Float32Array): Promise<void> =>
      layout.write(array, row, scan);
    const found = await blend(scans, columns, write, createPause(hooks.signal));
    const named = found.map((own, k) => ({ name: columns[k].name, ...own }));
    await writer.commit({ fused: { contrasts: named, warnings } });
    hooks.progress(contrasts.length + 1, contrasts.length + 1);
  } finally {
    await writer.abandon();
  }
}
