/** Sampling by local updates: for one head's visits, with one term. */
import { boundingBox, cellsIn, type Space } from "../../math/grid.ts";
import { headScale } from "../../math/head.ts";
import type { Design } from "../../model/design.ts";
import { knotComponents, knotSpacings, SMOOTHNESS } from "../../model/knots.ts";
import type { Settings } from "../../model/settings.ts";
import type { Sampler } from "../chain.ts";
import type { Method } from "../method.ts";
import { planArena } from "./arena.ts";
import { gatherEvidence, type Geometry } from "./evidence.ts";
import { LocalSampler } from "./sampler.ts";

/** Images that turn out to show no anatomy go to the lattice, which learns its prior from them. */
export function isLocal({ anatomy }: Pick<Design, "anatomy">, { sampler }: Settings): boolean {
  return sampler === "local" && anatomy !== false;
}

export function geometryOf(space: Space): Geometry {
  const box = boundingBox(space);
  return {
    shape: box.shape,
    spacing: headScale(space.grid, box).spacing,
    cells: cellsIn(space, box),
  };
}

export function localMethod(
  { space, terms: [{ key }] }: Design,
  { q, chains, steps }: Settings,
): Method {
  const box = boundingBox(space);
  const [{ shape }, { unit, spacing }, voxels] = [
    box,
    headScale(space.grid, box),
    space.voxels.length,
  ];
  const components = knotComponents(shape, spacing, q);
  const [one, two] = [1, 2].map((threads) =>
    planArena({ shape, components, voxels, chains, threads })
  );
  return {
    needs: {
      demand: { shape, fields: 0, tables: 0, temporaries: 0 },
      // The evidence and the mask are held beside the arena until it is filled.
      hostBytes: one.bytes + 4 * voxels,
      threadBytes: two.bytes - one.bytes,
      mostThreads: chains,
      checkpointBytes: chains * one.stateBytes,
    },
    phrases: {
      intercept: "flat",
      errors: "and independent, with the variance that was measured at the size of a small lesion",
      sampler: "Gibbs updates of the components' B-spline coefficients",
    },
    warnings: [],
    async open(data, { plan }, pause): Promise<Sampler> {
      const [predictor] = data.predictors;
      if (predictor.kind !== "scalar") {
        throw new TypeError("The local sampler needs a number a scan.");
      }
      const geometry = geometryOf(space);
      const evidence = await gatherEvidence(data, predictor.values, geometry, q, pause);
      const fixed = {
        [`${key}.scale`]: Math.sqrt(evidence.scale.reduce((sum, x) => sum + x * x, 0) / voxels),
        [`${key}.range`]: unit * knotSpacings(q)[0],
        [`${key}.smoothness`]: SMOOTHNESS,
        "noise.sd": evidence.noiseSd,
        // Errors are independent, and the correction has taken out each scan's smooth field.
        ...Object.fromEntries(
          shape.flatMap((length, axis) =>
            length > 1 ? [[`noise.correlation_${"xyz"[axis]}`, 0]] : []
          ),
        ),
        "effects.scale": 0,
      };
      const spec = { key, voxels: space.voxels, q, chains, threads: plan.threads, steps, fixed };
      return new LocalSampler(evidence, geometry, spec);
    },
  };
}
