import assert from "node:assert/strict";
import { join } from "node:path";
import { InputError } from "../../src/errors.ts";
import { peekCheckpoint, resumeCheckpoint, saveCheckpoint } from "../../src/store/checkpoints.ts";
import { damaged, seal } from "../../src/store/checksum.ts";
import { DAMAGE, naming, scratch, snapshot } from "./faults.ts";
import { readZarrGroup } from "./spec_reader.ts";

const QUIET = { warn: (message: string) => assert.fail(message) };
const at = (run: string, key = "") => join(run, "chains.zarr/checkpoints", key);
const names = (path: string) => [...Deno.readDirSync(path)].map((entry) => entry.name).sort();

async function saveSteps(run: string, steps: number[]) {
  for (const step of steps) {
    await saveCheckpoint(run, { step }, {
      x: { dtype: "float64", shape: [2], dimensions: ["i"], read: (_, __, x) => void x.fill(step) },
    });
  }
}

Deno.test("a record and streamed arrays come back exactly, from a moved folder", async () => {
  using folder = scratch();
  const record = { doubles: [0.1 + 0.2, -0, 5e-324, NaN, -Infinity], text: "NaN\n\u2028\ud800é" };
  const shape = [7, 300, 250];
  const slice = 300 * 250;
  const field = new Float32Array(7 * slice).map((_, i) => i + 1);
  const blocks: number[] = [];
  await saveCheckpoint(join(folder.path, "old"), record, {
    "chain 0/β": {
      dtype: "float32",
      shape,
      dimensions: ["z", "y", "x"],
      read(first, count, into) {
        blocks.push(count);
        into.set(field.subarray(first * slice, (first + count) * slice));
      },
    },
  });
  assert.deepEqual(blocks, [3, 3, 1]);
  const run = join(folder.path, "new");
  Deno.renameSync(join(folder.path, "old"), run);

  const checkpoint = (await resumeCheckpoint(run, QUIET))!;
  assert.deepEqual(checkpoint.record, record);
  assert.deepEqual(await peekCheckpoint(run, QUIET), record);
  const loaded = new Float32Array(field.length);
  const write = (first: number, _: number, values: ArrayLike<number>) =>
    loaded.set(values, first * slice);
  await checkpoint.load("chain 0/β", { dtype: "float32", shape, write });
  assert.deepEqual(loaded, field);
  assert.deepEqual(readZarrGroup(at(run, "000001"))["chain 0%2Fβ"].values, new Float64Array(field));
  await assert.rejects(
    checkpoint.load("chain 0/β", { dtype: "float64", shape, write }),
    InputError,
  );
  await assert.rejects(checkpoint.load("other", { dtype: "float32", shape, write }), InputError);
  await assert.rejects(saveCheckpoint(run, { field }), TypeError);
});

Deno.test("damage to any file of the latest checkpoint falls back to the one before", async () => {
  using folder = scratch();
  const run = folder.path;
  await saveSteps(run, [1, 2, 3]);
  assert.deepEqual(names(at(run)), ["000002", "000003", "zarr.json"]);
  const sound = snapshot(run);
  for (const key of ["", ...snapshot(at(run, "000003")).keys()]) {
    const path = at(run, join("000003", key));
    const whole = [(path: string) => Deno.removeSync(path, { recursive: true })];
    for (const damage of key ? Object.values(DAMAGE) : whole) {
      damage(path);
      const warnings: string[] = [];
      const checkpoint = await resumeCheckpoint(run, { warn: (text) => warnings.push(text) });
      assert.deepEqual(checkpoint?.record, { step: 2 });
      assert.deepEqual(warnings.map((text) => text.includes(path)), [true]);
      assert.deepEqual(await peekCheckpoint(run, QUIET), { step: 2 });
      await saveSteps(run, [3]);
      assert.deepEqual(snapshot(run), sound);
    }
  }
});

Deno.test("the caller can reject a checkpoint, and only damage makes us go back", async () => {
  using folder = scratch();
  await saveSteps(folder.path, [1, 2]);
  const before = snapshot(folder.path);
  const rejecting = (error: Error, from: number) =>
    resumeCheckpoint<{ step: number }>(folder.path, {
      warn: (text) => assert.match(text, /^draws is missing/),
      verify: ({ step }) => step >= from ? Promise.reject(error) : undefined,
    });
  await assert.rejects(rejecting(new Error("server not responding"), 2), /not responding/);
  await assert.rejects(rejecting(damaged("draws", "is missing"), 1), naming("draws is missing"));
  assert.deepEqual(snapshot(folder.path), before);
  assert.deepEqual((await rejecting(damaged("draws", "is missing"), 2))?.record, { step: 1 });
});

Deno.test("deleted checkpoints are not taken for a new run", async () => {
  using folder = scratch();
  const run = join(folder.path, "run");
  const marker = join(run, "checkpoint.json");
  assert.equal(await resumeCheckpoint(run, QUIET), null);
  assert.equal(await peekCheckpoint(run, QUIET), null);
  await saveSteps(run, [1]);

  DAMAGE.flipped(marker);
  const warnings: string[] = [];
  assert.ok(await resumeCheckpoint(run, { warn: (text) => warnings.push(text) }));
  assert.ok(warnings[0].includes(marker));

  Deno.removeSync(join(run, "chains.zarr"), { recursive: true });
  await assert.rejects(resumeCheckpoint(run, QUIET), naming(at(run, "000001")));
  await assert.rejects(peekCheckpoint(run, QUIET), naming(at(run, "000001")));
  DAMAGE.emptied(marker);
  await assert.rejects(resumeCheckpoint(run, QUIET), naming(marker));
});

Deno.test("a newer run format is refused", async () => {
  for (const key of ["checkpoint.json", "chains.zarr/checkpoints/000002/record.json"]) {
    using folder = scratch();
    await saveSteps(folder.path, [1, 2]);
    Deno.writeTextFileSync(join(folder.path, key), seal({ format: 3 }));
    const refusal = { name: "InputError", message: /run format 3/ };
    await assert.rejects(resumeCheckpoint(folder.path, QUIET), refusal);
    await assert.rejects(peekCheckpoint(folder.path, QUIET), refusal);
  }
});

Deno.test("peeking follows a fit that removes the checkpoints under it", async () => {
  using folder = scratch();
  await saveSteps(folder.path, [1, 2]);
  const record = await peekCheckpoint<{ step: number }>(folder.path, {
    ...QUIET,
    async verify({ step }) {
      if (step > 2) return;
      await saveSteps(folder.path, [3, 4]);
      throw damaged(at(folder.path, "000002"), "is missing");
    },
  });
  assert.deepEqual(record, { step: 4 });
});
