/** A simulated BIDS derivative: registered visits of many small heads, with dates and masks. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { encodeNifti } from "../formats/nifti/writer.ts";
import { writeDurably } from "../store/durable.ts";
import { VERSION } from "../version.ts";
import { createPhantom, type Phantom } from "./phantom.ts";

export interface ArchiveOptions {
  readonly seed: number;
  readonly subjects?: number;
  readonly visits?: number;
  readonly shape?: readonly number[];
}

const MOST_SUBJECTS = 100_000;
const FIRST_VISIT = Date.UTC(2020, 0, 15);
const YEAR_MS = 365.25 * 86_400_000;

const DESCRIPTION = {
  Name: "Simulated heads",
  BIDSVersion: "1.10.0",
  DatasetType: "derivative",
  GeneratedBy: [{ Name: "pingmap simulate", Version: VERSION }],
};

/** Writes the archive, and last `scans.csv`, which lists the same scans as a table of subjects. */
export async function writeArchive(folder: string, options: ArchiveOptions): Promise<void> {
  const { seed, subjects = 4, visits = 3, shape: [x, y, z = 1] = [20, 24, 20] } = options;
  if (!Number.isInteger(subjects) || subjects < 1 || subjects > MOST_SUBJECTS) {
    throw new InputError(`--subjects must be from 1 to ${MOST_SUBJECTS}, not ${subjects}.`);
  }
  const rows = ["subject,path,date,mask"];
  for (let number = 1; number <= subjects; number++) {
    const phantom = createPhantom({ shape: [x, y, z], visits, seed: seed + number - 1 });
    rows.push(...await writeSubject(folder, `sub-${padded(number, subjects)}`, phantom));
  }
  await writeDurably(join(folder, "dataset_description.json"), JSON.stringify(DESCRIPTION));
  await writeDurably(join(folder, ".bidsignore"), "scans.csv\n");
  await writeDurably(join(folder, "scans.csv"), rows.join("\n") + "\n");
}

function padded(number: number, count: number): string {
  return String(number).padStart(Math.max(2, String(count).length), "0");
}

/** Returns the subject's rows of the table. */
async function writeSubject(folder: string, subject: string, phantom: Phantom): Promise<string[]> {
  const write = async (path: string, values: Float32Array | Uint8Array): Promise<void> =>
    await writeDurably(join(folder, path), await encodeNifti(phantom.grid, values));
  const mask = `${subject}/anat/${subject}_desc-brain_mask.nii.gz`;
  await write(mask, phantom.mask);
  const sessions = ["session_id\tacq_time"];
  const rows: string[] = [];
  for (const [index, years] of phantom.times.entries()) {
    const session = `ses-${padded(index + 1, phantom.times.length)}`;
    const path = `${subject}/${session}/anat/${subject}_${session}_desc-preproc_FLAIR.nii.gz`;
    const date = new Date(FIRST_VISIT + years * YEAR_MS).toISOString().slice(0, 19);
    await write(path, phantom.visit(index));
    sessions.push(`${session}\t${date}`);
    rows.push([subject, path, date, mask].join());
  }
  await writeDurably(join(folder, subject, `${subject}_sessions.tsv`), sessions.join("\n") + "\n");
  return rows;
}
