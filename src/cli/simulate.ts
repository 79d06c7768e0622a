import { STUDIES, writeStudy } from "../simulate/studies.ts";
import { columns, type Command, command, type Flag } from "./command.ts";
import { choice, number, required, text, toggle } from "./flags.ts";

const SHAPE: Flag<number[]> = {
  value: "X,Y,Z",
  help: "phantom, archive: the grid (182,218,182; 20,24,20)",
  parse: (texts) => texts.at(-1)!.split(/[,x×]/).map(Number),
};

export const SIMULATE: Command = command({
  summary: "Write a simulated study: its images, its table, a mask and the truth.",
  operands: ["STUDY"],
  details: `Studies:\n${
    columns(Object.entries(STUDIES).map(([name, { summary }]) => [name, summary]))
  }`,
  flags: {
    out: text("DIR", "the folder to write (required)"),
    seed: number("N", "the seed (1)"),
    snr: number("1|5|10", "table1, table2: the signal-to-noise ratio (5)"),
    sigma: number("SD", "table3, table4: the noise's standard deviation (1)"),
    shape: SHAPE,
    visits: number("N", "phantom, archive: the number of visits (12; 3)"),
    subjects: number("N", "archive: the number of subjects (4)"),
    noChange: toggle("phantom: no lesion changes"),
    misregistration: number("VOXELS", "phantom: how far later visits are moved (0)"),
    biasField: number("SHARE", "phantom: the size of each visit's smooth gain; 0.3 is strong (0)"),
    raw: toggle("phantom: whole heads, each on its own grid and in its own position"),
    sliceThickness: number("MM", "phantom: the thickness of the slices that were scanned"),
    fieldOfView: number("SHARE", "phantom: how much of the head's height each visit shows (1)"),
    stripped: toggle("phantom: each visit is skull-stripped with a mask of its own"),
    maskFault: choice(["ragged", "holed"] as const, "phantom: what is wrong with the mask"),
  },
  example: "pingmap simulate phantom --shape 64,76,64 --visits 4 --out study",
  async run([study], { out, ...options }): Promise<void> {
    console.log(await writeStudy(study, required(out, "--out DIR"), options));
  },
});
