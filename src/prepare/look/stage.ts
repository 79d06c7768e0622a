/** `look.zarr`: a quick estimate of each term and, for one head's visits, the candidate lesions. */
import type { Candidate } from "../../model/lesions.ts";
import { createPause } from "../../pause.ts";
import type { Hooks, Stage } from "../../stage.ts";
import { ZarrReader, ZarrWriter } from "../../store/zarr_folder.ts";
import type { CorrectedScans } from "../correct/stage.ts";
import { Layout } from "../import/chunks.ts";
import type { ScanStore } from "../import/store.ts";
import type { FirstLook, LesionLook } from "./first_look.ts";
import { LOOK_BYTES, type Looked, lookForLesions } from "./lesions.ts";
import { quickSlopes } from "./slopes.ts";
import { visitSource } from "./visits.ts";

export interface LookInput {
  readonly store: ScanStore;
  readonly corrected: CorrectedScans | null;
  /** Whether the run fits the model for lesions. */
  readonly lesions: boolean;
}

/** A candidate's voxels lie in the array `members`, one candidate after another. */
type Stored = Omit<Looked, "maps" | "candidates"> & {
  readonly candidates: readonly (Omit<Candidate, "members"> & { readonly voxels: number })[];
};

/** Whether the study is one that has a first look: images on a grid, regressed on numbers. */
export function hasFirstLook({ study: { terms, response, points } }: ScanStore): boolean {
  return !response && !points && terms.every(({ kind }) => kind === "scalar");
}

export const LOOK: Stage<LookInput, FirstLook> = {
  name: "look",
  output: "look.zarr",
  settings: ({ lesions }) => ({ lesions }),
  async make(input, path, hooks): Promise<void> {
    const writer = await ZarrWriter.create(path);
    try {
      hooks.progress(0, 1);
      await writer.commit({ lesions: await write(writer, input, hooks) });
      hooks.progress(1, 1);
    } finally {
      await writer.abandon();
    }
  },
  open,
};

async function write(
  writer: ZarrWriter,
  { store, corrected, lesions }: LookInput,
  { signal, reserve }: Hooks,
): Promise<Stored | null> {
  const { space, study: { terms, times } } = store;
  const [layout, pause] = [new Layout(space), createPause(signal)];
  const columns = terms.flatMap((term) => term.kind === "scalar" ? [term.values] : []);
  const save = async (name: string, map: Float32Array): Promise<void> =>
    await layout.write(await writer.array(name, layout.spec(1)), 0, map);
  if (!lesions || !corrected || !times) {
    let term = 0;
    const source = { space, columns, read: store.readScan, ...corrected };
    for await (const map of quickSlopes(source, pause)) await save(`quick_${term++}`, map);
    return null;
  }
  reserve(LOOK_BYTES * space.voxels.length);
  const looked = await lookForLesions(visitSource(store, corrected), pause);
  const { maps: { quick, ...maps }, candidates, ...figures } = looked;
  for (const [name, map] of Object.entries({ quick_0: quick, ...maps })) await save(name, map);
  // An array cannot be empty, so it ends with a spare element.
  const members = Uint32Array.from([...candidates.flatMap(({ members }) => [...members]), 0]);
  const spec = { shape: [members.length], chunks: [members.length], dimensions: ["member"] };
  await (await writer.array("members", { dtype: "uint32", ...spec })).writeAll(members);
  return {
    ...figures,
    candidates: candidates.map(({ members, ...rest }) => ({ ...rest, voxels: members.length })),
  };
}

async function open({ store }: LookInput, path: string): Promise<FirstLook> {
  const [reader, layout] = [await ZarrReader.open(path), new Layout(store.space)];
  const map = (name: string) => async (into: Float32Array): Promise<void> =>
    await layout.read(await reader.array(name, "float32"), 0, into);
  const readQuick: FirstLook["readQuick"] = (term, into) => map(`quick_${term}`)(into);
  // The checksum shows that these are the attributes that were written.
  const stored = reader.attributes.lesions as Stored | null;
  if (!stored) return { readQuick, lesions: null };
  const members = await (await reader.array("members", "uint32")).readAll();
  let next = 0;
  const lesions: LesionLook = {
    ...stored,
    candidates: stored.candidates.map(({ voxels, ...rest }) => (
      { ...rest, members: members.slice(next, next += voxels) }
    )),
    readSensitivity: map("sensitivity"),
    readDiffuse: map("diffuse"),
    readNoiseScale: map("noise_scale"),
    readShare: map("prior_share"),
  };
  return { readQuick, lesions };
}
