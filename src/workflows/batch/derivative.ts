/** Makes the output folder a BIDS derivative. */
import { join, resolve } from "node:path";
import { InputError } from "../../errors.ts";
import { readVolume } from "../../formats/image.ts";
import { encodeNifti } from "../../formats/nifti/writer.ts";
import { contrastPhrase } from "../../results/regions_csv.ts";
import { listFolder } from "../../store/disk.ts";
import { makeFolderDurably, writeDurably } from "../../store/durable.ts";
import { VERSION } from "../../version.ts";
import { FILES } from "../../run/record.ts";
import type { Summary } from "../../run/summary.ts";
import { isBatch, type Job } from "./ledger.ts";

const DESCRIPTION = {
  Name: "pingmap: maps of change",
  BIDSVersion: "1.10.0",
  DatasetType: "derivative",
  GeneratedBy: [{
    Name: "pingmap",
    Version: VERSION,
    Description: "Image regression with the product independent Gaussian process prior",
  }],
};

/** BIDS has no names for statistical maps, chains or reports, so a validator is to pass over them. */
const IGNORED = [
  "/cohort.tsv",
  "/cohort_regions.tsv",
  "/index.html",
  "/order.js",
  "/logs",
  "/sub-*/*",
  "!/sub-*/anat",
];

const README = `Results of pingmap, which is research software and not a diagnostic device.

index.html links each subject's report, and cohort.tsv has the figures of all subjects.
Each sub-* folder is a pingmap run: maps/ has its statistical maps, and anat/ a mask of the
voxels in which an effect was detected.
`;

/** Refuses a folder whose files a batch would replace, the archive itself above all. */
export async function requireOwnFolder(out: string): Promise<void> {
  if (await Deno.stat(out).then(({ isFile }) => isFile, () => false)) {
    throw new InputError(`Cannot write a batch to ${out}: it is a file. Give a folder.`);
  }
  if (await isBatch(out)) return;
  const ours =
    /^(sub-.*|dataset_description\.json|README|\.bidsignore|cohort(_regions)?\.tsv|order\.js|index\.html|run\.json)$/;
  const taken = (await listFolder(out)).find((name) => ours.test(name));
  if (taken === undefined) return;
  throw new InputError(
    `Cannot write a batch to ${resolve(out)}: it holds ${taken}, which no batch made. ` +
      "Choose a new folder, such as derivatives/pingmap.",
  );
}

/** Writes the files at the top. The user may add to them, so those that are there stay. */
export async function describeDataset(out: string): Promise<void> {
  const present = await listFolder(out);
  const files = {
    "dataset_description.json": JSON.stringify(DESCRIPTION, null, 2) + "\n",
    ".bidsignore": IGNORED.join("\n") + "\n",
    README,
  };
  for (const [name, text] of Object.entries(files)) {
    if (!present.includes(name)) await writeDurably(join(out, name), text);
  }
  const path = join(out, ".bidsignore");
  const listed = (await Deno.readTextFile(path)).trimEnd().split("\n");
  const lacking = IGNORED.filter((line) => !listed.includes(line));
  if (lacking.length > 0) await writeDurably(path, [...lacking, ...listed, ""].join("\n"));
  await makeFolderDurably(join(out, "logs"));
}

/** Writes each term's detected voxels under a BIDS name, and returns the paths within `out`. */
export async function publishMasks(out: string, job: Job, summary: Summary): Promise<string[]> {
  const { id, space } = job;
  const files: string[] = [];
  const labels = summary.terms.map(({ key }) => key.replace(/[^a-z0-9]/gi, ""));
  const distinct = new Set(labels.map((label) => label.toLowerCase())).size === labels.length;
  for (const [index, term] of summary.terms.entries()) {
    const { key, name, regionFdr, minEffect, contrast } = term;
    const effect = contrast ? `${name} (${contrastPhrase(contrast)})` : name;
    const label = distinct && labels[index] ? labels[index] : `${labels[index]}x${index + 1}`;
    const stem = `${id}/anat/${id}${space ? `_space-${space}` : ""}_desc-${label}_mask`;
    const detected = await readVolume(join(out, id, FILES.maps, `${key}_detected.nii.gz`));
    const flags = new Uint8Array(detected.values.length).map((_, i) => +(detected.values[i] !== 0));
    await writeDurably(join(out, `${stem}.nii.gz`), await encodeNifti(detected.grid, flags));
    const sidecar = {
      Description: `Voxels in which an effect of ${effect} was detected.`,
      Detection: { regionFdr, fdr: summary.settings.fdr, minEffect },
      Type: "ROI",
      SpatialReference: `bids::${id}/${FILES.maps}/${key}_mean.nii.gz`,
    };
    await writeDurably(join(out, `${stem}.json`), JSON.stringify(sidecar, null, 2) + "\n");
    files.push(`${stem}.nii.gz`, `${stem}.json`);
  }
  return files;
}
