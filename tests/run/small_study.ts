/** A study that fits in a moment, and ways to run and compare its fits. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { coordinates, regularGrid, voxelCount } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { writeVisits } from "../../src/simulate/studies.ts";
import { snapshot } from "../store/faults.ts";

export const QUICK = { warmup: 10, draws: 6, steps: 4, threads: 1, onWarning: () => {} };

/** One bump that grows over five visits, of which the third lacks a corner. Returns its table. */
export async function writeSmallStudy(
  folder,
  { shape = [10, 9, 6], gain = 1, clock = 1, visits = 5 } = {},
) {
  const positions = Array.from({ length: voxelCount(shape) }, (_, v) => coordinates(v, shape));
  const slope = Float32Array.from(
    positions,
    ([x, y, z]) => 3 * Math.exp(-((x - 5) ** 2 + (y - 4) ** 2 + (z - 2) ** 2) / 4),
  );
  const visit = (index) => {
    const random = Random.seeded(1).for(index);
    return slope.map((rise, v) => {
      const lacking = index === 2 && positions[v][0] + positions[v][1] < 3;
      return lacking ? NaN : gain * Math.fround(50 + index * rise + random.normal());
    });
  };
  await writeVisits(folder, {
    grid: regularGrid(shape, [1, 1, 2]),
    mask: Uint8Array.from(positions, ([x, y]) => Number(x + y > 0)),
    slope,
    times: Array.from({ length: visits }, (_, index) => clock * index),
    visit,
  });
  return join(folder, "scans.csv");
}

/** What has to be the same however a run was interrupted: its draws, maps and findings. */
export function results(run) {
  const kept = /^(chains.zarr\/(posterior|sample_stats)|maps|regions.csv|summary.json)/;
  const files = new Map([...snapshot(run)].filter(([name]) => kept.test(name)));
  assert.ok(files.has("summary.json") && files.has("maps/time_z.nii.gz"), `${run} has no results`);
  return files;
}

export function assertSameResults(run, expected, label = "") {
  const actual = results(run);
  assert.deepEqual([...actual.keys()], [...expected.keys()], label);
  for (const [name, bytes] of expected) {
    assert.ok(sameBytes(actual.get(name), bytes), `${name} differs ${label}`);
  }
}

function sameBytes(a, b) {
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}

const CLI = fileURLToPath(new URL("../../cli.ts", import.meta.url));

export function spawn(...args) {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", CLI, ...args.map(String)],
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}

export async function finished(child) {
  const { code, signal, stdout, stderr } = await child.output();
  const decode = (bytes) => new TextDecoder().decode(bytes);
  return { code, signal, stdout: decode(stdout), stderr: decode(stderr) };
}

/** Waits until the process prints `text` on standard error, or ends. */
export async function untilPrinted(child, text) {
  let seen = "";
  for await (const bytes of child.stderr.values({ preventCancel: true })) {
    seen += new TextDecoder().decode(bytes);
    if (seen.includes(text)) return;
  }
}
