import assert from "node:assert/strict";
import { coordinates } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { neededScore } from "../../../src/results/lesion_list.ts";
import { DEFAULTS } from "../../../src/run/defaults.ts";
import { findPlanted, plantedPhantom } from "./planted.ts";

const MOVED = { misregistration: 0.5, biasField: 0.3 };
const each = (...courses) => courses.map((course) => ({ course }));

Deno.test("each kind of change is found, named and dated, and stable lesions are not", async () => {
  const plans = each("new", "enlarging", "shrinking", "resolved", "passing", "stable");
  for (const [seed, visits, faults] of [[1, 3, {}], [2, 5, MOVED]]) {
    const { found, wrong } = await findPlanted(plantedPhantom(plans, { seed, visits, ...faults }));
    assert.deepEqual(
      found.map(({ region }) => [region?.kind, region?.onsetScan, region?.endScan]),
      found.map((
        { lesion: { kind, onsetScan, course } },
      ) => [kind, onsetScan, course === "passing" ? onsetScan + 1 : null]),
    );
    assert.equal(wrong.length, 0);
  }
});

Deno.test("a 20% change, a darkening and lesions at a ventricle are found", async () => {
  const plans = [
    { course: "new", site: "ventricle", diameter: 10 },
    { course: "resolved", site: "ventricle", diameter: 10 },
    { course: "new", contrast: 20 },
    { course: "new", contrast: -60 },
  ];
  for (const noise of [3, 0]) {
    const { found, wrong } = await findPlanted(plantedPhantom(plans, { noise }));
    assert.deepEqual(
      found.map(({ region }) => [region?.kind, region?.bright]),
      [["new", true], ["resolved", true], ["new", true], ["new", false]],
    );
    assert.equal(wrong.length, 0);
  }
});

Deno.test("motion, bias and another protocol are not change", async () => {
  for (const [seed, otherProtocol] of [[1, [1]], [2, []], [3, [2]]]) {
    const options = { seed, visits: 1 + Math.max(1, ...otherProtocol), otherProtocol, ...MOVED };
    const { wrong } = await findPlanted(plantedPhantom(each("stable", "stable"), options));
    assert.equal(wrong.length, 0);
  }
});

Deno.test("where cortex is the darker tissue, a bright spot in it counts as a vessel", async () => {
  const shape = [40, 40, 40], affine = [[2, 0, 0, 0], [0, 2, 0, 0], [0, 0, 2, 0], [0, 0, 0, 1]];
  const radii = Float32Array.from(
    { length: 40 ** 3 },
    (_, v) => Math.hypot(...coordinates(v, shape).map((x) => x - 20)),
  );
  const [inCortex, inWhite] = [35, 27].map((x) => x + 40 * (20 + 40 * 20));
  const scores = async (cortex) => {
    const visit = (k) =>
      Random.seeded(k).normals(radii.length).map((error, v) =>
        (radii[v] < 3 ? 30 : radii[v] < 13 ? 100 : cortex) + 2 * error +
        (v === inCortex || v === inWhite ? 60 * k : 0)
      );
    const mask = Uint8Array.from(radii, (radius) => Number(radius < 19));
    const head = { grid: { shape, affine, spaceCode: 1 }, mask, times: [0, 1], visit, lesions: [] };
    const { quick } = (await findPlanted(head)).looked.maps;
    return [inCortex, inWhite].map((v) => quick[mask.subarray(0, v).reduce((a, b) => a + b, 0)]);
  };
  const [flair, t1] = [await scores(120), await scores(75)];
  assert.ok(flair[0] > 10 && t1[0] < flair[0] / 3, `${flair} and ${t1}`);
  assert.ok(t1[1] > 10, "a bright lesion in white matter is found in either contrast");
});

Deno.test("lesions at the limit are mostly found, and those far under it are not", async () => {
  const options = { shape: [91, 109, 31], seed: 5 };
  const { looked } = await findPlanted(plantedPhantom([], options));
  const needed = neededScore({ ...looked, regionFdr: DEFAULTS.regionFdr });
  const limit = needed / looked.typicalSensitivity;
  const plans = [1, 0.4].flatMap((share) =>
    Array(8).fill({ course: "new", diameter: 5, contrast: share * limit })
  );
  const { found } = await findPlanted(plantedPhantom(plans, options));
  const count = (part) => part.filter(({ region }) => region).length;
  assert.ok(count(found.slice(0, 8)) >= 6, `${count(found.slice(0, 8))} of 8 at the limit`);
  assert.ok(count(found.slice(8)) <= 2, `${count(found.slice(8))} of 8 far under it`);
});
