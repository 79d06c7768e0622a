import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { compose, IDENTITY, rotation, translation } from "../../../src/math/affine.ts";
import { writeTransforms } from "../../../src/prepare/register/transforms.ts";
import { assertClose, scratch } from "../../formats/helpers.ts";

Deno.test("a transform is written as ITK's affine, in LPS", async () => {
  using dir = scratch();
  // A quarter turn about x takes forward to up, and so in LPS takes y to −z.
  const moved = compose(translation([1, 2, 3]), rotation([Math.PI / 2, 0, 0]));
  await writeTransforms(dir.folder, { examined: true, transforms: [IDENTITY, moved] });
  const text = Deno.readTextFileSync(dir.path("transforms/scan-2.txt"));
  assert.match(text, /^Transform: AffineTransform_double_3_3$[^]*^FixedParameters: 0 0 0$/m);
  const parameters = /^Parameters: (.*)$/m.exec(text)[1].split(" ").map(Number);
  assertClose(parameters, [1, 0, 0, 0, 0, 1, 0, -1, 0, -1, -2, 3], 1e-12);
});

Deno.test("stale transforms are removed, and the user's own files are kept", async () => {
  using dir = scratch();
  const folder = dir.path("transforms");
  const write = (count, examined = true) =>
    writeTransforms(dir.folder, { examined, transforms: Array(count).fill(IDENTITY) });
  await write(3);
  await write(3, false);
  assert.ok(!existsSync(folder));
  await write(3);
  dir.write("transforms/notes.txt", "mine");
  await write(2);
  assert.deepEqual(readdirSync(folder).sort(), ["notes.txt", "scan-1.txt", "scan-2.txt"]);
  await write(2, false);
  assert.deepEqual(readdirSync(folder), ["notes.txt"]);
});
