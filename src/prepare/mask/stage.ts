/** Finds the brain in scans of a head. */
import type { Stage } from "../../stage.ts";
import { ZarrWriter } from "../../store/zarr_folder.ts";
import type { Study } from "../../study/study.ts";
import type { Mask } from "../import/mask_image.ts";
import type { ImportOptions } from "../import/store.ts";
import type { Aligned } from "../register/aligned.ts";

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

export const FIND_BRAIN: Stage<MaskInput, Brain> = {
  name: "mask",
  output: "mask.zarr",
  settings: ({ options: { keepMask } }) => ({ keepMask }),
  async make(_, path): Promise<void> {
    await (await ZarrWriter.create(path)).commit();
  },
  open: () => Promise.resolve({ warnings: [], read: () => Promise.resolve(null) }),
};
