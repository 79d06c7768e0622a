import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describeImage, openImage, readVolumes } from "../../src/formats/image.ts";

const folder = join(import.meta.dirname, "../../../shared/formats/nifti");
const REFUSED = { complex: /complex numbers/, rgb: /RGB/, dconn: /CIFTI/ };

function assertNear(actual, expected, tolerance, label) {
  const bound = tolerance * Math.max(1, Math.abs(expected));
  assert.ok(Math.abs(actual - expected) <= bound, `${label}: ${actual}, not ${expected}`);
}

Deno.test("public images read as nibabel reads them", { ignore: !existsSync(folder) }, async () => {
  const readings = Object.entries(JSON.parse(Deno.readTextFileSync(join(folder, "expected.json"))));
  assert.equal(readings.length, 45);
  for (const [name, expected] of readings) {
    const path = join(folder, name);
    const message = Object.entries(REFUSED).find(([part]) => name.includes(part))?.[1];
    if (message) {
      await assert.rejects(describeImage(path), { name: "InputError", message });
      continue;
    }
    const { shape, dtype, affine, sum } = await describeImage(path);
    assert.deepEqual([name, shape, dtype], [name, expected.shape, expected.dtype]);
    assertNear(sum, expected.sum, 1e-11, name);
    affine.flat().forEach((entry, i) => assertNear(entry, expected.affine.flat()[i], 1e-6, name));
    const probes = [];
    let start = 0;
    for await (const volume of readVolumes(await openImage(path))) {
      expected.probes.forEach(({ flat }, i) => probes[i] ??= volume[flat - start]);
      start += volume.length;
    }
    assert.deepEqual(probes, expected.probes.map(({ value }) => Math.fround(value ?? NaN)), name);
  }
});
