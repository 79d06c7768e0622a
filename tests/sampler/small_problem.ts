/** Tiny regressions, and the dense algebra that the sampler is checked against. */
import { Matrix } from "ml-matrix";
import { imageView } from "../../src/engine/exchange.ts";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { coordinates, regularGrid } from "../../src/math/grid.ts";
import { normal } from "../../src/model/hyperpriors.ts";
import { survey } from "../../src/model/survey.ts";
import { imageDemand, ImageSampler } from "../../src/sampler/lattice/image_sampler.ts";

export const noPause = () => Promise.resolve();

/** A box with two voxels missing, so that there is something to impute inside it too. */
export function holedSpace(shape, spacing = [1, 1, 1]) {
  const all = Array.from({ length: shape[0] * shape[1] * shape[2] }, (_, v) => v);
  const voxels = Uint32Array.from(all.filter((v) => v !== 2 && v !== shape[0] + 1));
  return { grid: regularGrid(shape, spacing), voxels };
}

export function priors(sd = 0.3) {
  const centres = [0, Math.log(2), 0];
  return {
    coefficient: centres.map((centre) => normal(centre, sd)),
    start: centres,
    noiseSd: normal(0, sd),
    noiseFloor: 0,
    effectsScale: normal(0.5, sd),
  };
}

/** Scans are masked vectors, and may be changed while the sampler is open. */
export function dataOf(space, scans, predictors, noiseScale) {
  const reader = (images) => (row, into) => Promise.resolve(into.set(images[row]));
  return {
    space,
    count: scans.length,
    unit: 1,
    read: reader(scans),
    readNoiseScale: noiseScale && ((into) => Promise.resolve(into.set(noiseScale))),
    predictors: predictors.map((column) =>
      typeof column[0] === "number"
        ? { kind: "scalar", values: column }
        : { kind: "image", read: reader(column) }
    ),
  };
}

export async function openSampler(data, { q, ...choices }) {
  const spec = {
    priors: priors(),
    terms: data.predictors.map((_, j) => ({ key: `b${j}`, q })),
    basis: null,
    spectrum: "matern",
    intercept: "flat",
    chains: 1,
    warmup: 0,
    steps: 8,
    ...choices,
  };
  const plan = planMemory(imageDemand(data, spec), 1);
  const surveyed = { data, survey: await survey(data, noPause) };
  return await ImageSampler.open(surveyed, spec, { plan }, noPause);
}

/** A whole image of the lattice, x fastest. */
export function readImage(engine, field) {
  const [nx, ny, nz] = engine.layout.shape;
  const values = new Float32Array(nx * ny * nz);
  imageView(engine, field).read(0, nz, values);
  return values;
}

export function latticePoints(lattice) {
  return Array.from(
    { length: lattice[0] * lattice[1] * lattice[2] },
    (_, v) => coordinates(v, lattice),
  );
}

export function maskPoints({ grid, voxels }) {
  return Array.from(voxels, (v) => coordinates(v, grid.shape));
}

/** The paper's spectrum at every frequency, scaled to the variance, straight from its formula. */
export function quasiMatern(lattice, spacing, { sd, share = 1, range, smoothness }) {
  const d = lattice.filter((n) => n > 1).length;
  const raw = latticePoints(lattice).map((k) => {
    const h = k.reduce(
      (sum, ka, a) => sum + (Math.sin(Math.PI * ka / lattice[a]) / spacing[a]) ** 2,
      0,
    );
    return (1 / range ** 2 + h) ** (-smoothness - d / 2);
  });
  const mean = raw.reduce((a, b) => a + b) / raw.length;
  return raw.map((value) => sd ** 2 * (1 - share + share * value / mean));
}

/** The covariance of a periodic field between points, by summing its spectrum's cosines. */
export function covariance(lattice, spectrum, points) {
  const all = latticePoints(lattice);
  const byLag = all.map((lag) =>
    all.reduce((sum, k, i) => {
      const angle = k.reduce((angle, ka, a) => angle + 2 * Math.PI * ka * lag[a] / lattice[a], 0);
      return sum + spectrum[i] * Math.cos(angle) / all.length;
    }, 0)
  );
  const lagIndex = (p, q) =>
    [2, 1, 0].reduce((index, a) => index * lattice[a] + (p[a] - q[a] + lattice[a]) % lattice[a], 0);
  return new Matrix(points.map((p) => points.map((q) => byLag[lagIndex(p, q)])));
}

/** The bilinear hat functions of a box: the B-splines, with two along x and y. */
export function hats({ grid: { shape } }, points) {
  return new Matrix(points.map(([x, y]) => {
    const [u, v] = [x / (shape[0] - 1), y / (shape[1] - 1)];
    return [(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v];
  }));
}

export function meanOf(values) {
  return values.reduce((a, b) => a + b) / values.length;
}

export function sdOf(values) {
  const mean = meanOf(values);
  return Math.sqrt(meanOf(values.map((x) => (x - mean) ** 2)));
}
