import assert from "node:assert/strict";
import { join, relative } from "node:path";
import { DamagedRunError, fit, prepare } from "../../mod.ts";
import { readVolume } from "../../src/formats/image.ts";
import { Runner } from "../../src/run/runner.ts";
import { writeStudy } from "../../src/simulate/studies.ts";
import { exists } from "../../src/store/disk.ts";
import { scratch, watchingDisk } from "../store/faults.ts";
import { fitHead, HEAD_OPTIONS, killInEachStage } from "./kills.ts";
import { assertSameResults, results } from "./small_study.ts";

Deno.test("unregistered heads show what was planted, and end the same after a kill in every stage", async () => {
  using folder = scratch();
  const head = await fitHead(folder.path);
  assert.equal(head.summary.settings.sampler, "local");
  const { grid, values } = await readVolume(join(folder.path, "truth.nii.gz"));
  const [, ...rows] = Deno.readTextFileSync(join(head.run, "regions.csv")).trim().split("\n");
  const found = rows.map((row) => {
    const [, , direction, ...centre] = row.split(",");
    const [x, y, z] = [0, 1, 2].map((a) =>
      Math.round((centre[a] - grid.affine[a][3]) / grid.affine[a][a])
    );
    return `${direction} ${Math.sign(values[x + grid.shape[0] * (y + grid.shape[1] * z)])}`;
  });
  assert.deepEqual(found.sort(), ["fading -1", "fading -1", "growing 1", "growing 1", "growing 1"]);
  await killInEachStage(head, join(folder.path, "killed"), 1);
});

Deno.test("`fit` after `prepare` gives the bits of `fit` alone, and redoes only what has changed", async () => {
  using folder = scratch();
  const table = await writeStudy("phantom", folder.path, { shape: [36, 44, 1], visits: 3 });
  const usual = { ...HEAD_OPTIONS, mask: join(folder.path, "mask.nii.gz"), onWarning: () => {} };
  const outputs = ["aligned", "mask.zarr", "scans.zarr", "corrected.zarr", "look.zarr"];
  const madeBy = async (command, run, options) => {
    const made = [];
    await watchingDisk(
      (change, [, to]) => change === "rename" && made.push(relative(join(folder.path, run), to)),
      () => command(table, join(folder.path, run), { ...usual, ...options }),
    );
    return made.filter((name) => outputs.includes(name));
  };
  assert.deepEqual(await madeBy(prepare, "run", { normalise: "none" }), outputs);
  assert.deepEqual(await madeBy(prepare, "run", {}), outputs.slice(2));
  assert.deepEqual(await madeBy(fit, "run", { seed: 2 }), []);
  await madeBy(fit, "alone", { seed: 2 });
  assertSameResults(join(folder.path, "run"), results(join(folder.path, "alone")));
});

Deno.test("the runner makes a stage again exactly when it, or one before it, has changed", async () => {
  using folder = scratch();
  const names = ["register", "mask", "import"];
  const path = (name) => join(folder.path, name);
  /** Returns the stages that were made, with a + where they found work to carry on from. */
  async function run(digest, settings, { runtime = {}, failing } = {}) {
    const runner = new Runner(folder.path, { digest }, runtime);
    const made = [];
    let input = digest ?? "y";
    for (const [i, name] of names.entries()) {
      input = await runner.stage({
        name,
        output: name,
        settings: () => settings[i],
        async make(from, into) {
          made.push(name + (await exists(`${into}.work`) ? "+" : ""));
          await Deno.mkdir(`${into}.work`, { recursive: true });
          if (name === failing) throw new Error("stopped");
          await Deno.writeTextFile(into, from + settings[i]);
        },
        open: (_, from) => Deno.readTextFile(from),
      }, input);
    }
    assert.equal(input, (digest ?? "y") + settings, "an output is stale");
    return made;
  }
  assert.deepEqual(await run("x", "abc"), names);
  assert.deepEqual(await run("x", "abc"), []);
  assert.deepEqual(await run("x", "abC"), ["import"]);
  assert.deepEqual(await run("x", "aBC"), ["mask", "import"]);
  assert.deepEqual(await run("y", "aBC"), names);

  // The same inputs give the same bytes, so what followed a lost output is still current.
  await Deno.remove(path("mask"));
  await assert.rejects(run("y", "aBC", { runtime: null }), DamagedRunError);
  assert.deepEqual(await run("y", "aBC"), ["mask"]);

  // Unfinished work serves only the settings that it was begun with.
  await assert.rejects(run("y", "a1C", { failing: "mask" }), /stopped/);
  assert.deepEqual(await run("y", "a1C"), ["mask+", "import"]);
  await assert.rejects(run("y", "a2C", { failing: "mask" }), /stopped/);
  assert.deepEqual(await run("y", "a1C"), ["mask", "import"]);
  assert.ok(!(await exists(path("mask.work"))));

  // Format 1 has no keys: its outputs stand, up to the first that is missing.
  await Deno.remove(path("stages.json"));
  assert.deepEqual(await run(undefined, "a1C"), []);
  await Deno.remove(path("mask"));
  assert.deepEqual(await run(undefined, "a1C"), ["mask", "import"]);

  // A later format that has lost its keys can vouch for nothing.
  await Deno.remove(path("stages.json"));
  assert.deepEqual(await run("z", "a1C"), names);
});
