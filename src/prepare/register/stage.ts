/** Brings a study's scans onto one grid. */
import { affineOf } from "../../math/affine.ts";
import type { Stage } from "../../stage.ts";
import { FolderWriter } from "../../store/checked_folder.ts";
import type { Study } from "../../study/study.ts";
import type { ImportOptions } from "../import/store.ts";
import type { Aligned } from "./aligned.ts";

export interface RegisterInput {
  readonly study: Study;
  readonly options: ImportOptions;
}

export const REGISTER: Stage<RegisterInput, Aligned> = {
  name: "register",
  output: "aligned",
  settings: ({ options: { register, trustGrid } }) => ({ register, trustGrid }),
  async make(_, path): Promise<void> {
    await (await FolderWriter.create(path)).commit();
  },
  open: ({ study: { rows, contrasts = [] } }) =>
    Promise.resolve({
      resampled: false,
      scans: rows,
      contrasts: contrasts.map(({ images }) => images),
      transforms: rows.map(() => affineOf((i, j) => Number(i === j))),
      warnings: [],
      methods: [],
    }),
};
