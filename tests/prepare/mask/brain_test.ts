import assert from "node:assert/strict";
import { mapPoint } from "../../../src/math/affine.ts";
import { coordinates, regularGrid, type Triple } from "../../../src/math/grid.ts";
import { countOf } from "../../../src/math/morphology.ts";
import { Random } from "../../../src/math/random.ts";
import { chooseMask } from "../../../src/prepare/mask/choose.ts";
import { couldShowHead, Head } from "../../../src/prepare/mask/head.ts";
import { both } from "../../../src/prepare/mask/shapes.ts";
import { createPhantom } from "../../../src/simulate/phantom.ts";

const SHAPE: Triple = [76, 90, 60];
const { grid, mask: BRAIN, visit } = createPhantom({ shape: SHAPE, visits: 1, biasField: 0.3 });
const SCAN = visit(0);

function region(inside: (x: number, y: number, z: number) => boolean): Uint8Array {
  return BRAIN.map((_, i) => +inside(...mapPoint(grid.affine, coordinates(i, SHAPE))));
}

function examine(...scans: Float32Array[]) {
  const head = new Head(grid);
  scans.forEach((scan) => head.add(scan));
  const found = head.find();
  return (flags?: Uint8Array) => chooseMask(head, found, flags ? { flags, source: "given" } : null);
}

const held = (part: Uint8Array, mask: Uint8Array) => countOf(both(part, mask)) / countOf(part);

function assertBrain(mask: Uint8Array): void {
  const dice = 2 * countOf(both(mask, BRAIN)) / (countOf(mask) + countOf(BRAIN));
  assert.ok(dice > 0.95, `Dice ${dice}`);
}

Deno.test("the brain keeps its lesions, and loses the cord and the scalp", async (t) => {
  const underCortex = region((x, y, z) => Math.hypot(x - 59, y, z) < 10);
  const besideVentricle = region((x, y, z) => Math.hypot(x + 18, y, z - 5) < 7);
  const cord = region((x, y, z) => Math.hypot(x, y) < 7 && z < -60);
  const choose = examine(
    SCAN.map((value, i) => underCortex[i] || besideVentricle[i] ? 190 : cord[i] ? 100 : value),
  );
  const { mask, warnings } = choose();
  assertBrain(mask!.flags);
  assert.deepEqual(warnings, []);
  assert.deepEqual([held(underCortex, mask!.flags), held(besideVentricle, mask!.flags)], [1, 1]);
  assert.equal(held(region((_x, _y, z) => z < -86), mask!.flags), 0);

  await t.step("a given mask is cut down only if it takes in scalp or air", () => {
    assert.equal(choose(BRAIN).mask, null);
    assert.equal(choose(underCortex).mask, null);
    const left = region((x) => x < 0);
    const within = choose(left);
    assert.deepEqual(within.mask!.flags, both(mask!.flags, left));
    assert.match(within.warnings[0], /scalp or air.*--keep-mask/);
  });
});

Deno.test("a visit whose skull is bright gives way to one of another contrast, on any scale", () => {
  const head = region((x, y, z) => Math.hypot(x / 80, y / 98, z / 84) < 1);
  const inverted = SCAN.map((value, i) => head[i] ? Math.max(60, 200 - value) : value);
  assertBrain(examine(inverted, SCAN.map((value) => (value - 70) / 40))().mask!.flags);
});

Deno.test("a stripped brain, and images that are not heads, are left to the import", () => {
  const random = Random.seeded(1);
  const block = region((x, y, z) => Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) < 55);
  const scans = [
    SCAN.map((value, i) => value * BRAIN[i]),
    SCAN.map((_, i) => 100 * block[i] + Math.abs(4 * random.normal())),
    SCAN.map(() => random.normal()),
  ];
  for (const scan of scans) assert.deepEqual(examine(scan)(), { mask: null, warnings: [] });
  const others: Triple[] = [[200, 200, 1], [40, 40, 40], [900, 200, 200]];
  assert.deepEqual(others.map((shape) => couldShowHead(regularGrid(shape))), [false, false, false]);
});
