/** Each of the local sampler's two updates alone: the sweep of all knots, and that of a patch. */
import assert from "node:assert/strict";
import { coordinates } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { knotComponents } from "../../../src/model/knots.ts";
import { createArena, planArena } from "../../../src/sampler/local/arena.ts";
import { patchOver } from "../../../src/sampler/local/patches.ts";
import { Sweeper } from "../../../src/sampler/local/sweeper.ts";
import { bases, deviance, effectOf, holedGeometry, simulate } from "./model.ts";

/** Applies one kind of update to a copy of the knots: a patch over `ranges`, or else the whole sweep. */
function applyUpdate(
  { shape, spacing, cells },
  { knots, evidence },
  { ranges, sweeps = 1, temperature, key },
) {
  const components = knotComponents(shape, spacing, knots.length);
  const sizes = { shape, components, voxels: cells.length, chains: 1, threads: 1 };
  const plan = planArena(sizes);
  const memory = createArena(sizes, plan, cells, evidence);
  const moved = knots.map((own, k) => {
    const view = new Float32Array(memory.buffer, plan.states[0] + plan.offsets[k], own.length);
    view.set(own);
    return view;
  });
  const patch = patchOver(components, ranges ?? shape.flatMap((length) => [0, length]));
  const logPosterior = new Sweeper({
    ...{ memory, plan, shape, voxels: cells.length, temperature },
    whole: ranges ? patch.map(({ voxels }) => ({ voxels, knots: [0, 0, 0, 0, 0, 0] })) : patch,
    patches: ranges ? [{ patch, sweeps }] : [],
  }, 0).sweep({ chain: 0, key });
  const effect = new Float32Array(memory.buffer, plan.draws[0], cells.length);
  return { moved, patch, effect, logPosterior };
}

/** Moves each knot of the patch to `stride` times the way to the vertex of its deviance's parabola. */
function relax(basis, { knots, evidence }, patch, stride) {
  const moved = knots.map((own) => Float64Array.from(own));
  basis.forEach(({ shape, rows }, k) => {
    const block = patch[k].knots;
    for (const knot of [...new Set(rows.flat().map(([knot]) => knot))].sort((a, b) => a - b)) {
      if (coordinates(knot, shape).some((at, a) => at < block[2 * a] || at >= block[2 * a + 1])) {
        continue;
      }
      const value = moved[k][knot];
      const [below, here, above] = [-1, 0, 1].map((by) => {
        moved[k][knot] = value + by;
        return deviance(basis, moved, evidence);
      });
      moved[k][knot] = value + stride * (below - above) / (2 * (below - 2 * here + above));
    }
  });
  return moved;
}

function assertClose(actual, expected, tolerance) {
  assert.equal(actual.length, expected.length);
  const gap = actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
  assert.ok(gap < tolerance, `off by ${gap}`);
}

Deno.test("without its noise, each local update takes every knot to where the model says", () => {
  const cases = [
    { q: 3, shape: [9, 6, 5], spacing: [0.9, 1.3, 3], ranges: [5, 7, 2, 4, 3, 5] },
    { q: 2, shape: [14, 9, 1], spacing: [0.45, 1, 1], ranges: [9, 14, 0, 3, 0, 1] },
  ];
  for (const { q, shape, spacing, ranges } of cases) {
    const geometry = holedGeometry(shape, spacing);
    const basis = bases(geometry, q);
    const state = simulate(basis, Random.seeded(q));
    for (const [update, stride] of [[{}, 1], [{ ranges }, 1.9]]) {
      const { moved, patch, effect, logPosterior } = applyUpdate(geometry, state, {
        ...update,
        temperature: 0,
        key: [1, 2],
      });
      relax(basis, state, patch, stride).forEach((own, k) => assertClose(moved[k], own, 1e-4));
      assertClose(effect, effectOf(basis, moved, state.evidence.scale), 1e-4);
      const nothing = moved.map((own) => new Float32Array(own.length));
      const [at, atZero] = [moved, nothing].map((knots) => deviance(basis, knots, state.evidence));
      assertClose([logPosterior], [(atZero - at) / 2], 1e-2);
    }
  }
});

// Knots that made the data are a draw from the posterior, so an exact update leaves the deviance's
// distribution as it was.
Deno.test("each local update keeps the posterior, and does not with a variance that is 5% off", () => {
  const geometry = holedGeometry([17, 14, 12], [1.4, 1.6, 2.5]);
  const basis = bases(geometry, 3);
  const states = Array.from({ length: 40 }, (_, i) => simulate(basis, Random.seeded(7).for(i)));
  const before = states.map(({ knots, evidence }) => deviance(basis, knots, evidence));
  for (const update of [{}, { ranges: [2, 16, 2, 14, 1, 12], sweeps: 10 }]) {
    const [right, cold, hot] = [1, 0.95, 1.05].map((temperature) => {
      const rises = states.map((state, i) => {
        const { moved } = applyUpdate(geometry, state, { ...update, temperature, key: [i, 3] });
        return deviance(basis, moved, state.evidence) - before[i];
      });
      const mean = rises.reduce((sum, rise) => sum + rise) / rises.length;
      return mean * rises.length / Math.hypot(...rises.map((rise) => rise - mean));
    });
    assert.ok(Math.abs(right) < 3 && cold < -3 && hot > 3, `t = ${[right, cold, hot]}`);
  }
});
