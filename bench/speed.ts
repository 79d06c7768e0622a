/**
 * Times the transform beside fft.js, scipy.fft and FFTW, and a gradient beside its own transforms.
 * It needs Debian's python3-scipy, libfftw3-dev and gcc, and an otherwise idle machine.
 */
import { transform } from "../src/engine/convolve.ts";
import { Engine } from "../src/engine/engine.ts";
import type { Backend } from "../src/engine/kernels.ts";
import { planMemory } from "../src/engine/memory_plan.ts";
import { coordinates, regularGrid, type Triple, voxelCount } from "../src/math/grid.ts";
import { quantile } from "../src/math/order.ts";
import { Random } from "../src/math/random.ts";
import { choosePriors } from "../src/model/hyperpriors.ts";
import type { ImageData } from "../src/model/data.ts";
import { survey } from "../src/model/survey.ts";
import { createPause } from "../src/pause.ts";
import { Trajectory } from "../src/sampler/lattice/dynamics.ts";
import {
  imageDemand,
  ImageSampler,
  type ImageSamplerSpec,
} from "../src/sampler/lattice/image_sampler.ts";
import { FULL, timeFftw, timeScipy } from "./peers.ts";

const SHAPES: [Triple, number][] = [[FULL, 20], [[80, 96, 80], 100], [[20, 20, 20], 3000]];

/** The transforms in one gradient at q = 3. */
const TRANSFORMS = 8;

function milliseconds(work: () => void): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

async function openTransform(
  shape: Triple,
  threads: number,
  backend: Backend,
): Promise<Disposable & { run(): void }> {
  const plan = planMemory({ shape, fields: 3, tables: 0, temporaries: 0 }, threads);
  const engine = await Engine.start(plan, { backend });
  const [image, half, spectrum] = [engine.field(), engine.field(), engine.field()];
  engine.planes((pass) => pass.whiteNoise(image, [1, 2]));
  return {
    run: () => transform(engine, spectrum, half, image),
    [Symbol.dispose]: () => engine[Symbol.dispose](),
  };
}

/** The least milliseconds of one transform, as the peers report theirs. */
async function timeTransform(
  shape: Triple,
  repeats: number,
  threads: number,
  backend: Backend,
): Promise<number> {
  using lone = await openTransform(shape, threads, backend);
  return Math.min(...Array.from({ length: repeats }, () => milliseconds(lone.run)));
}

/**
 * The time of one step of a path at q = 3, on an ellipsoid the size of a brain, over that of its
 * transforms. They are timed in turns, so that a drift in the machine's speed meets both alike.
 */
async function gradientRatios(threads: number): Promise<number[]> {
  const box: Triple = [146, 180, 150];
  const voxels = new Uint32Array(voxelCount(box)).map((_, v) => v).filter((v) =>
    Math.hypot(...coordinates(v, box).map((i, axis) => (2 * i + 1) / box[axis] - 1)) < 1
  );
  const data: ImageData = {
    space: { grid: regularGrid(box), voxels },
    count: 2,
    read: (row, into) => Promise.resolve(void into.fill(row)),
    predictors: [{ kind: "scalar", values: [0, 1] }],
  };
  const priors = choosePriors("lesions", 1, voxels.length);
  const spec: ImageSamplerSpec = {
    ...{ lattice: FULL, priors, terms: [{ key: "time", q: 3 }], basis: null },
    ...{ spectrum: "flexible", intercept: "flat", chains: 1, warmup: 0, steps: 1 },
  };
  const [pause, plan] = [createPause(), planMemory(imageDemand(data, spec), threads)];
  using sampler = await ImageSampler.open({ data, survey: await survey(data, pause) }, spec, {
    plan,
  }, pause);
  const state = sampler.createState();
  const hypers = [priors.start.map(Number)];
  using trajectory = new Trajectory(
    sampler.dynamics,
    sampler.model.likelihood(state.images, state.noise),
  );
  const stiffness = { reference: hypers[0], slope: 1, offset: 0 };
  trajectory.begin(
    { ...state, hypers },
    [stiffness],
    { stepSize: 0.05, largestStep: 0.05, outer: 0.5 },
    Random.seeded(1),
  );
  using lone = await openTransform(FULL, threads, "wasm");
  return Array.from({ length: 21 }, () => {
    const gradient = milliseconds(() => trajectory.advance(hypers, { drifts: 1, kicks: 1 }));
    return gradient / milliseconds(() => {
      for (let i = 0; i < TRANSFORMS; i++) lone.run();
    });
  });
}

console.log("Milliseconds for one real transform, and in brackets its ratio to scipy.fft");
for (const [shape, repeats] of SHAPES) {
  const times = {
    "scipy.fft": await timeScipy(shape, repeats),
    "FFTW": await timeFftw(shape, repeats),
    "pingmap, 1 thread": await timeTransform(shape, repeats, 1, "wasm"),
    "pingmap, 2 threads": await timeTransform(shape, repeats, 2, "wasm"),
    "fft.js": await timeTransform(shape, Math.ceil(repeats / 30), 1, "reference"),
  };
  console.log(shape.join("×"));
  for (const [name, time] of Object.entries(times)) {
    console.log(
      `  ${name.padEnd(20)} ${time.toPrecision(4)} (${(time / times["scipy.fft"]).toFixed(2)})`,
    );
  }
}
console.log(`One gradient at q = 3 over its ${TRANSFORMS} transforms: median, and quartiles`);
for (const threads of [1, 2]) {
  const ratios = await gradientRatios(threads);
  const [low, middle, high] = [0.25, 0.5, 0.75].map((p) => quantile(ratios, p).toFixed(2));
  console.log(`  ${threads} thread(s) ${middle} (${low} to ${high})`);
}
