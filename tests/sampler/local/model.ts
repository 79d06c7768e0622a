/** The model for lesions, written out from its definition in double precision, and small cases of it. */
import { coordinates, voxelCount } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { knotSpacings } from "../../../src/model/knots.ts";
import { sweep } from "../../../src/sampler/chain.ts";
import { LocalSampler } from "../../../src/sampler/local/sampler.ts";

/** The B-spline of this degree on [0, degree + 1], by the recursion of Cox and de Boor. */
function bSpline(degree, x) {
  if (degree === 0) return Number(x >= 0 && x < 1);
  return (x * bSpline(degree - 1, x) + (degree + 1 - x) * bSpline(degree - 1, x - 1)) / degree;
}

/** For each voxel of an axis, its knots and their weights. The splines' mean square sums to B₅(3). */
function axisBasis(voxels, pitch) {
  const own = voxels === 1 || pitch < 1.25;
  const knots = own ? voxels + 2 : Math.floor((voxels - 0.5) / pitch) + 3;
  const weight = (v, knot) =>
    own ? Number(v === knot) : bSpline(2, (v + 0.5) / pitch - knot + 2) / Math.sqrt(bSpline(5, 3));
  const rows = Array.from(
    { length: voxels },
    (_, v) =>
      Array.from({ length: knots }, (_, knot) => [knot, weight(v, knot)]).filter(([, w]) => w > 0),
  );
  return { knots, rows };
}

/** For each component: its knots' shape, and for each voxel of the mask its [knot, weight] pairs. */
export function bases({ shape, spacing, cells }, q) {
  return knotSpacings(q).map((pitch) => {
    const [x, y, z] = shape.map((voxels, axis) => axisBasis(voxels, pitch / spacing[axis]));
    const rows = Array.from(cells, (cell) => {
      const [i, j, l] = coordinates(cell, shape);
      return z.rows[l].flatMap(([c, wz]) =>
        y.rows[j].flatMap(([b, wy]) =>
          x.rows[i].map(([a, wx]) => [a + x.knots * (b + y.knots * c), wx * wy * wz])
        )
      );
    });
    return { shape: [x.knots, y.knots, z.knots], rows };
  });
}

/** The effect at each voxel of the mask. */
export function effectOf(basis, knots, scale) {
  const effect = Float64Array.from(scale);
  basis.forEach(({ rows }, k) => {
    for (let v = 0; v < effect.length; v++) {
      let sum = 0;
      for (const pair of rows[v]) sum += pair[1] * knots[k][pair[0]];
      effect[v] *= sum;
    }
  });
  return effect;
}

/** −2 × the log posterior, and so χ² if the knots and the errors are drawn from the model. */
export function deviance(basis, knots, { estimate, precision, scale }) {
  const misfit = effectOf(basis, knots, scale)
    .reduce((sum, value, v) => sum + precision[v] * (estimate[v] - value) ** 2, 0);
  return knots.reduce((sum, own) => own.reduce((sum, x) => sum + x * x, sum), misfit);
}

/** A box whose mask lacks a corner, a row and scattered voxels. */
export function holedGeometry(shape, spacing) {
  const cells = Uint32Array.from({ length: voxelCount(shape) }, (_, cell) => cell).filter(
    (cell) => {
      const [x, y, z] = coordinates(cell, shape);
      return x + y + z > 5 && !(y === 3 && z === 1) && cell % 11 !== 0;
    },
  );
  return { shape, spacing, cells };
}

/** Knots from the prior, and evidence of their effect, of uneven strength and absent here and there. */
export function simulate(basis, random) {
  const { length } = basis[0].rows;
  const knots = basis.map(({ shape }) => Float32Array.from(random.normals(voxelCount(shape))));
  const scale = Float32Array.from({ length }, () => 0.5 + random.uniform());
  const precision = Float32Array.from({ length }, (_, v) => v % 17 ? 2 * random.uniform() : 0);
  const estimate = Float32Array.from(
    effectOf(basis, knots, scale),
    (value, v) => precision[v] > 0 ? value + random.normal() / Math.sqrt(precision[v]) : 0,
  );
  return { knots, evidence: { estimate, precision, scale, noiseSd: 1 } };
}

/** Runs the sampler from its own start, and gives each chain's effects in order after `warmup`. */
export async function drawEffects(evidence, geometry, { warmup, draws, ...spec }) {
  const usual = {
    key: "effect",
    voxels: geometry.cells,
    chains: 1,
    threads: 1,
    steps: 6,
    fixed: {},
  };
  using sampler = new LocalSampler(evidence, geometry, { ...usual, ...spec });
  const states = Array.from({ length: spec.chains ?? 1 }, () => sampler.createState());
  const effects = states.map(() => []);
  const advance = async (chain) => {
    await sweep(sampler, states[chain], Random.seeded(1).for(chain), () => Promise.resolve());
    if (states[chain].iteration > warmup) {
      effects[chain].push(sampler.draw(states[chain]).posterior.effect.slice());
    }
  };
  for (let iteration = 0; iteration < warmup + draws; iteration++) {
    for (const due = [...states.keys()]; due.length > 0;) {
      await Promise.all(due.splice(0, sampler.concurrency).map(advance));
    }
  }
  return effects;
}
