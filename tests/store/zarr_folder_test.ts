import assert from "node:assert/strict";
import { join } from "node:path";
import { exists } from "../../src/store/disk.ts";
import { ZarrReader, ZarrWriter } from "../../src/store/zarr_folder.ts";
import { nodeName } from "../../src/store/zarr_metadata.ts";
import { DAMAGE, failingAt, naming, scratch, snapshot } from "./faults.ts";

const ODD = `design/${nodeName("a/b #?%41 <é>")}`;
const IMAGE = Float32Array.from({ length: 15 }, (_, i) => i === 4 ? NaN : i / 3);
const SPEC = { dtype: "float32", shape: [3, 5], chunks: [2, 3], dimensions: ["y", "x"] } as const;

async function write(path: string) {
  const writer = await ZarrWriter.create(path);
  await (await writer.array("image", { ...SPEC, compress: true, fillValue: NaN })).writeAll(IMAGE);
  const odd = await writer.array(ODD, {
    dtype: "int32",
    shape: [3],
    chunks: [2],
    dimensions: ["scan"],
    attributes: { unit: "day" },
  });
  await odd.writeChunk([0], new Int32Array([9, 7, -8]).subarray(1));
  await odd.writeChunk([1], new Int32Array(new SharedArrayBuffer(4)).fill(9));
  await writer.commit({ scans: 3 });
}

async function read(path: string) {
  const reader = await ZarrReader.open(path);
  const odd = await reader.array(ODD, "int32");
  const image = await (await reader.array("image", "float32")).readAll();
  return [reader.attributes, reader.attributesOf("design"), image, await odd.readAll()];
}

Deno.test("a hierarchy reads back, whatever its path and names", async () => {
  using folder = scratch();
  const path = join(folder.path, "why?", "scans.zarr");
  await write(path);
  assert.deepEqual(await read(path), [{ scans: 3 }, {}, IMAGE, new Int32Array([7, -8, 9])]);
  const image = await (await ZarrReader.open(path)).array("image", "float32");
  const pick = (...indices: number[]) => Float32Array.from(indices, (i) => IMAGE[i]);
  assert.deepEqual(await image.readChunk([0, 0]), pick(0, 1, 2, 5, 6, 7));
  assert.deepEqual(await image.readChunk([0, 1]), pick(3, 4, 8, 9));
  await assert.rejects(image.readChunk([2, 0]), RangeError);
  await assert.rejects(write(path), /already exists/);
});

Deno.test("damage to any file of a hierarchy is noticed and named", async () => {
  using folder = scratch();
  const root = join(folder.path, "scans.zarr");
  await write(root);
  for (const [key, bytes] of snapshot(root)) {
    for (const damage of Object.values(DAMAGE)) {
      const path = join(root, key);
      damage(path);
      await assert.rejects(read(root), naming(path));
      await assert.rejects(async () => await (await ZarrReader.open(root)).verify(), naming(path));
      Deno.writeFileSync(path, bytes);
    }
  }
});

Deno.test("a hierarchy is whole or absent after a kill at each write", async () => {
  using folder = scratch();
  await write(join(folder.path, "whole"));
  let at = 0;
  for (; await failingAt(at, true, () => write(join(folder.path, `${at}`))); at++) {
    const path = join(folder.path, `${at}`);
    if (!(await exists(path))) await failingAt(Infinity, false, () => write(path));
    assert.deepEqual(snapshot(path), snapshot(join(folder.path, "whole")));
  }
  assert.ok(at > 20);
});

Deno.test("wrong values and unwritten chunks are refused", async () => {
  using folder = scratch();
  const writer = await ZarrWriter.create(join(folder.path, "scans.zarr"));
  const array = await writer.array("image", SPEC);
  await assert.rejects(array.writeChunk([0, 0], new Float32Array(5)), TypeError);
  await assert.rejects(array.writeChunk([0, 0], new Float64Array(6) as never), TypeError);
  await assert.rejects(writer.array("../image", SPEC), RangeError);
  await assert.rejects(writer.commit(), /image\/c\/0\/0 was never written/);
  await writer.abandon();
  assert.equal(snapshot(folder.path).size, 0);
});
