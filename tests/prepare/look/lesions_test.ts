import assert from "node:assert/strict";
import { coordinates, regularGrid } from "../../../src/math/grid.ts";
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

Deno.test("most wide lesions are found where a voxel's change is 1.5 times its noise", async () => {
  const plans = Array(3).fill({ course: "new", diameter: 28, contrast: 13 });
  const { found, wrong } = await findPlanted(plantedPhantom(plans, { noise: 6, seed: 2 }));
  assert.ok(found.filter(({ region }) => region?.kind === "new").length >= 2);
  assert.equal(wrong.length, 0);
});

Deno.test("motion, bias and another protocol are not change", async () => {
  for (const [seed, otherProtocol] of [[1, [1]], [2, []], [3, [2]]]) {
    const options = { seed, visits: 1 + Math.max(1, ...otherProtocol), otherProtocol, ...MOVED };
    const { wrong } = await findPlanted(plantedPhantom(each("stable", "stable"), options));
    assert.equal(wrong.length, 0);
  }
});

const BALL = regularGrid([40, 40, 40], [2, 2, 2]);
const RADII = Float32Array.from(
  { length: 40 ** 3 },
  (_, v) => Math.hypot(...coordinates(v, BALL.shape).map((x) => x - 20)),
);
const alongX = (x) => x + 40 * (20 + 40 * 20);

/** A map of the first look at two visits of a ball, at some of its voxels. */
async function lookAtBall(map, voxels, intensity, noise = 2) {
  const visit = (k) =>
    Random.seeded(k).normals(RADII.length).map((x, v) => intensity(RADII[v], v, k) + noise * x);
  const mask = Uint8Array.from(RADII, (radius) => Number(radius < 19));
  const { looked } = await findPlanted({ grid: BALL, mask, times: [0, 1], visit, lesions: [] });
  return voxels.map((v) => looked.maps[map][mask.subarray(0, v).reduce((a, b) => a + b, 0)]);
}

Deno.test("where cortex is the darker tissue, a bright spot in it counts as a vessel", async () => {
  const spots = [35, 27].map(alongX);
  const scores = (cortex) =>
    lookAtBall(
      "quick",
      spots,
      (r, v, k) => (r < 3 ? 30 : r < 13 ? 100 : cortex) + 60 * k * spots.includes(v),
    );
  const [flair, t1] = [await scores(120), await scores(75)];
  assert.ok(flair[0] > 10 && t1[0] < flair[0] / 3, `${flair} and ${t1}`);
  assert.ok(t1[1] > 10, "a bright lesion in white matter is found in either contrast");
});

Deno.test("where fluid is bright, dark white matter can hold a lesion, and half fluid hardly", async () => {
  const t2 = (r) => r < 8 ? 240 : r < 10.5 ? 170 : r < 14 ? 80 : 105;
  const [white, halfFluid] = await lookAtBall("prior_share", [32, 29].map(alongX), t2);
  assert.ok(white > 0.75 && halfFluid < 0.3, `${white} and ${halfFluid}`);
});

Deno.test("a slight bump in white matter leaves the limit for a dark lesion much as it is", async () => {
  const places = [12, 28].map(alongX);
  const t1 = (r, v) => (r < 3 ? 30 : r < 13 ? 100 : 75) + 3 * (v === places[0]);
  const [bump, flat] = await lookAtBall("sensitivity", places, t1, 0.5);
  assert.ok(bump > 0.7 * flat, `${bump} and ${flat}`);
});

Deno.test("fluid that a bright lesion fills is not read as a dark lesion that resolved", async () => {
  const share = (later) =>
    lookAtBall(
      "prior_share",
      [alongX(20)],
      (r, _, k) => r < 4 ? [30, later][k] : r < 13 ? 100 : 115,
    );
  const [[tissue], [lesion]] = [await share(100), await share(170)];
  assert.ok(tissue > 0.6 && lesion < 0.2, `${tissue} and ${lesion}`);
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
