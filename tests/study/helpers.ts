import { readStudy } from "../../src/study/study.ts";
import { nifti, scratch } from "../formats/helpers.ts";

/** A folder of images 0.nii to 5.nii and series.nii, and a reader of tables given by column. */
export function setUp() {
  const dir = scratch();
  for (let i = 0; i < 6; i++) dir.write(`scans/${i}.nii`, nifti());
  dir.write("series.nii", nifti({ shape: [2, 2, 2, 3] }));
  const warnings = [];
  function read(columns, options = {}) {
    const rows = Object.values(columns)[0].map((_, i) => `scans/${i}.nii`);
    const all = { path: rows, ...columns };
    const lines = rows.map((_, i) => Object.values(all).map((cells) => cells[i]).join("\t"));
    const table = dir.write("t.tsv", [Object.keys(all).join("\t"), ...lines].join("\n"));
    return readStudy(table, options, (message) => warnings.push(message));
  }
  return { ...dir, read, warnings };
}

export const summary = ({ terms }) => terms.map(({ key, values }) => [key, values]);
