import assert from "node:assert/strict";
import { join } from "node:path";
import { fit, StoppedError } from "../../mod.ts";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { Random } from "../../src/math/random.ts";
import { blend } from "../../src/prepare/fuse/blend.ts";
import { writeVisits } from "../../src/simulate/studies.ts";
import { exists } from "../../src/store/disk.ts";
import { assertSameResults, results } from "../run/small_study.ts";
import { noPause, plantedPhantom } from "./look/planted.ts";

const PLANS = [{ course: "new" }, { course: "new" }];

/** Another contrast of a phantom without noise, in which tissue differs from white matter λ times as much. */
function contrastOf(phantom, loading, noise) {
  return (index) => {
    const errors = Random.seeded(9).for(index).normals(phantom.mask.length);
    return phantom.visit(index).map((value, v) =>
      Math.abs((value > 60 ? 100 + loading * (value - 100) : value) + noise * errors[v])
    );
  };
}

async function blended(loading, rows, visits) {
  const [noisy, clean] = [4, 0].map((noise) => plantedPhantom(PLANS, { noise, visits }));
  const voxels = Uint32Array.from(noisy.mask.keys()).filter((v) => noisy.mask[v]);
  const masked = (volume) => Float32Array.from(voxels, (v) => volume[v]);
  const column = (visit, own) => {
    const images = own.map((row) => masked(visit(row)));
    return {
      ...{ space: { grid: noisy.grid, voxels }, zero: 0, times: own, predictor: own, rows: own },
      deviations: own.map(() => 1),
      read: (row, into) => Promise.resolve(into.set(images[row])),
      readNoiseScale: (into) => Promise.resolve(void into.fill(1)),
    };
  };
  const scans = [];
  const [found] = await blend(
    column(noisy.visit, noisy.times),
    [column(contrastOf(clean, loading, 2), rows)],
    (row, scan) => Promise.resolve(void (scans[row] = scan.slice())),
    noPause,
  );
  const [raw, truth] = [noisy, clean].map((own) => own.times.map((k) => masked(own.visit(k))));
  return { found, scans, raw, truth, white: masked(noisy.whiteMatter) };
}

Deno.test("a contrast lowers the error of a change, and keeps its size and sign", async () => {
  for (const loading of [1.5, -0.8]) {
    const { found, scans, raw, truth, white } = await blended(loading, [0, 1], 2);
    assert.ok(Math.abs(found.loading / loading - 1) < 0.2, `λ is ${found.loading}`);
    const change = (images, i) => images[1][i] - images[0][i];
    const inside = [...white.keys()].filter((i) => white[i]);
    const error = (images) =>
      Math.hypot(...inside.map((i) => change(images, i) - change(truth, i)));
    assert.ok(error(scans) < 0.65 * error(raw), `${error(scans) / error(raw)}`);
    const lesion = inside.filter((i) => change(truth, i) > 30);
    const total = (images) => lesion.reduce((sum, i) => sum + change(images, i), 0);
    assert.ok(Math.abs(total(scans) / total(truth) - 1) < 0.1);
  }
});

Deno.test("a visit that lacks the contrast is left as it is", async () => {
  const { scans, raw } = await blended(1.5, [0, 2], 3);
  assert.deepEqual(scans[1], raw[1]);
  assert.notDeepEqual(scans[2], raw[2]);
});

Deno.test("with --contrasts a fit finds lesions that are too faint in the scans alone, stopped or not", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const plans = [{ course: "new", contrast: 7 }, { course: "new", contrast: 7 }];
    const options = { shape: [32, 38, 32], seed: 2 };
    const [noisy, clean] = [6, 0].map((noise) => plantedPhantom(plans, { ...options, noise }));
    await writeVisits(folder, noisy);
    const lines = (await Deno.readTextFile(join(folder, "scans.csv"))).trim().split("\n");
    for (const k of noisy.times) {
      const image = await encodeNifti(noisy.grid, contrastOf(clean, 2, 2)(k));
      await Deno.writeFile(join(folder, `t2-${k}.nii.gz`), image);
    }
    const table = join(folder, "both.csv");
    const cells = ["T2", ...noisy.times.map((k) => `t2-${k}.nii.gz`)];
    await Deno.writeTextFile(table, lines.map((line, k) => `${line},${cells[k]}`).join("\n"));
    const quick = { mask: join(folder, "mask.nii.gz"), threads: 1, warmup: 10, draws: 20 };
    const alone = await fit(join(folder, "scans.csv"), join(folder, "alone"), quick);
    const both = { ...quick, contrasts: ["T2"] };
    const joint = await fit(table, join(folder, "joint"), both);
    assert.deepEqual([alone, joint].map(({ terms }) => terms[0].regions), [0, 2]);

    const stop = new AbortController();
    const onProgress = ({ stage, done }) => stage === "fuse" && done === 1 && stop.abort();
    const stopped = join(folder, "stopped");
    await assert.rejects(
      fit(table, stopped, { ...both, signal: stop.signal, onProgress }),
      StoppedError,
    );
    assert.ok(await exists(join(stopped, "fused.zarr.work")));
    await fit(table, stopped, both);
    assertSameResults(stopped, results(join(folder, "joint")));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
