/**
 * What each part of the correction and of the noise scale adds on real scans.
 *
 *     deno run -A bench/real_scans.ts [--quick] PATIENT_FOLDER...
 *
 * A folder has study1_FLAIR, study2_FLAIR, brainmask and gt, each .nii.gz. The score is the average
 * precision of the smoothed difference over w, against gt. A phantom with faint lesions, a bias
 * field, a half-voxel shift and two protocols comes last. `--quick` prints the defaults only.
 */

import { basename } from "node:path";
import { Frame } from "../src/prepare/correct/frame.ts";
import { type Part, PARTS } from "../src/prepare/correct/parts.ts";
import { medianSize } from "../src/prepare/correct/robust.ts";
import { scoreMap } from "../src/results/score.ts";
import { createPhantom } from "../src/simulate/phantom.ts";
import { correct, type Patient, readPatient } from "./patient.ts";

/** The same for every patient and every row, in millimetres. */
const SMOOTHING = 1;

function phantomPatient(): Patient {
  const { grid, mask, slope, visit } = createPhantom({
    shape: [91, 109, 91],
    visits: 2,
    lesionContrast: 20,
    biasField: 0.3,
    misregistration: 0.5,
    otherProtocol: [1],
  });
  const voxels = Uint32Array.from(mask.keys()).filter((voxel) => mask[voxel]);
  const masked = (volume: Float32Array): Float32Array =>
    Float32Array.from(voxels, (v) => volume[v]);
  const scans = [masked(visit(0)), masked(visit(1))];
  return { space: { grid, voxels }, scans, truth: masked(slope).map(Math.abs) };
}

function score(
  { space, truth }: Patient,
  [first, second]: Float32Array[],
  w?: Float32Array,
): string {
  const change = second.map((value, i) => (value - first[i]) / (w?.[i] ?? 1));
  const result = scoreMap(space, new Frame(space).average(change, SMOOTHING), truth);
  if (result.kind !== "ranking") throw new Error("The difference image has no magnitudes.");
  return result.averagePrecision.toFixed(3);
}

/** The root mean square difference outside the lesions, in percent of the first scan's median. */
function error({ truth }: Patient, [first, second]: Float32Array[]): string {
  const errors = second.map((value, i) => value - first[i]).filter((_, i) => truth[i] === 0);
  const meanSquare = errors.reduce((sum, value) => sum + value * value, 0) / errors.length;
  return (100 * Math.sqrt(meanSquare) / medianSize(first)).toFixed(1);
}

/** The error of the corrected difference, and its scores without and with w. */
async function scoreWithout(patient: Patient, without: readonly Part[]): Promise<string[]> {
  const { images: corrected, noiseScale, checks } = await correct(patient, without);
  if (without.length === 0) { for (const { message } of checks) console.error(message); }
  return [
    error(patient, corrected),
    score(patient, corrected),
    score(patient, corrected, noiseScale),
  ];
}

const folders = Deno.args.filter((argument) => argument !== "--quick");
const patients = [...await Promise.all(folders.map(readPatient)), phantomPatient()];
const names = [...folders.map((folder) => basename(folder)), "phantom"];
const print = (...cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);

print("", ...names.flatMap((name) => [`${name}: error`, "AP, w = 1", "AP"]));
print("---", ...names.flatMap(() => ["---", "---", "---"]));
print("uncorrected", ...patients.flatMap((p) => [error(p, p.scans), score(p, p.scans), ""]));
const omissions = Deno.args.includes("--quick") ? [] : PARTS.map((part) => [part]);
for (const without of [[], ...omissions]) {
  const cells: string[] = [];
  for (const patient of patients) cells.push(...await scoreWithout(patient, without));
  print(without.length === 0 ? "everything" : `without ${without[0]}`, ...cells);
}
