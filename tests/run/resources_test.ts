import assert from "node:assert/strict";
import { join } from "node:path";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { Random } from "../../src/math/random.ts";
import { survey } from "../../src/model/survey.ts";
import { runChains } from "../../src/run/chains.ts";
import { imageDemand, ImageSampler } from "../../src/sampler/lattice/image_sampler.ts";
import { resumeCheckpoint } from "../../src/store/checkpoints.ts";
import { dataOf, holedSpace, noPause, priors } from "../sampler/small_problem.ts";
import { scratch, snapshot } from "../store/faults.ts";
import { readZarrArray } from "../store/spec_reader.ts";

const space = holedSpace([9, 10, 17]);
const images = (label) =>
  Array.from(
    { length: 3 },
    (_, i) => Random.seeded(1).for(label).for(i).normals(space.voxels.length),
  );
const data = dataOf(space, images("scans"), [[0, 1, 3], images("predictor")]);
const spec = {
  lattice: [12, 15, 21],
  priors: priors(),
  terms: [{ key: "a", q: 3 }, { key: "b", q: 1 }],
  basis: [2, 3, 4],
  spectrum: "flexible",
  intercept: "flat",
  chains: 2,
  warmup: 2,
  steps: 3,
};
const demand = imageDemand(data, spec);

/** Samples up to `draws`, with this many of the fields on disk. */
async function sample(folder, draws, threads, spilledFields, during = () => {}) {
  const resident = planMemory(demand, threads);
  const windowSlabs = spilledFields && 2 * demand.fields;
  const extra = windowSlabs * resident.layout.slab;
  const plan = {
    ...resident,
    residentFields: demand.fields - spilledFields,
    spilledFields,
    windowSlabs,
    privateBytes: resident.privateBytes + extra,
    bytes: resident.bytes + threads * extra,
  };
  const engine = { plan, scratchFolder: join(folder, "scratch.zarr") };
  using sampler = await ImageSampler.open(
    { data, survey: await survey(data, noPause) },
    spec,
    engine,
    noPause,
  );
  const checkpoint = await resumeCheckpoint(folder, { warn: assert.fail });
  const record = { settings: { ...spec, seed: 1 }, draws };
  await runChains(sampler, { folder, record, checkpoint }, { onProgress: during }, noPause);
}

Deno.test("threads and spilling change no bit, even from one checkpoint to the next", async () => {
  using folder = scratch();
  const [plain, varied] = ["plain", "varied"].map((name) => join(folder.path, name));
  await sample(plain, 3, 1, 0);
  await sample(varied, 1, 3, demand.fields, () => {
    assert.equal(readZarrArray(join(varied, "scratch.zarr")).shape[0], demand.fields);
  });
  await sample(varied, 2, 2, 0);
  await sample(varied, 3, 1, 17);
  const draws = (run) => snapshot(join(run, "chains.zarr/posterior"));
  assert.deepEqual(draws(varied), draws(plain));
  await assert.rejects(Deno.stat(join(varied, "scratch.zarr")), Deno.errors.NotFound);
});

Deno.test("a scratch file that is lost stops the pass, naming it", async () => {
  using folder = scratch();
  const lost = join(folder.path, "scratch.zarr/c.0.1.0");
  await assert.rejects(
    sample(folder.path, 1, 2, demand.fields, () => Deno.removeSync(lost)),
    (error) => error.message.includes(lost),
  );
});

Deno.test("a plan keeps as many fields in memory as its budget allows", () => {
  const full = { shape: [160, 192, 160], fields: 19, tables: 13, temporaries: 6 };
  for (const budget of [80e6, 200e6, 400e6]) {
    const { bytes, layout, residentFields, spilledFields } = planMemory(full, 2, budget);
    assert.ok(bytes <= budget && bytes + layout.field > budget, `${bytes} of ${budget}`);
    assert.equal(residentFields + spilledFields, full.fields);
  }
  assert.equal(planMemory(full, 2).spilledFields, 0);
  assert.ok(planMemory({ ...full, fields: 400 }, 2).bytes < 2 ** 32);
});
