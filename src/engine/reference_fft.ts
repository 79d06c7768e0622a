/** The plain back end: the transform kernels again, by fft.js in double precision. */
import FFT from "fft.js";
import { laneOf, type Layout } from "./layout.ts";

/** Transforms interleaved complex numbers in place, unscaled. */
type LineTransform = (line: Float64Array, inverse: boolean) => void;

function conjugate(line: Float64Array): void {
  for (let i = 1; i < line.length; i += 2) line[i] = -line[i];
}

function multiplyInto(target: Float64Array, a: Float64Array, b: Float64Array, n: number): void {
  for (let i = 0; i < 2 * n; i += 2) {
    const real = a[i] * b[i] - a[i + 1] * b[i + 1];
    target[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
    target[i] = real;
  }
}

function powerOfTwoForward(n: number): (line: Float64Array) => void {
  const fft = new FFT(n);
  const result = new Float64Array(2 * n);
  return (line) => {
    fft.transform(result, line);
    line.set(result);
  };
}

/** fft.js takes powers of two only. Bluestein's chirp turns any length into a convolution. */
function bluesteinForward(n: number): (line: Float64Array) => void {
  const size = 2 ** Math.ceil(Math.log2(2 * n));
  const fft = new FFT(size);
  const chirp = new Float64Array(2 * n);
  const [padded, spectrum, response] = [0, 1, 2].map(() => new Float64Array(2 * size));
  for (let k = 0; k < n; k++) {
    const angle = Math.PI * (k * k % (2 * n)) / n;
    chirp.set([Math.cos(angle), -Math.sin(angle)], 2 * k);
    for (const at of [k, (size - k) % size]) padded.set([Math.cos(angle), Math.sin(angle)], 2 * at);
  }
  fft.transform(response, padded);
  return (line) => {
    multiplyInto(padded.fill(0), line, chirp, n);
    fft.transform(spectrum, padded);
    multiplyInto(spectrum, spectrum, response, size);
    fft.inverseTransform(padded, spectrum);
    multiplyInto(line, padded, chirp, n);
  };
}

function lineTransform(n: number): LineTransform {
  const forward = n > 1 && (n & (n - 1)) === 0 ? powerOfTwoForward(n) : bluesteinForward(n);
  return (line, inverse) => {
    if (inverse) conjugate(line);
    forward(line);
    if (inverse) conjugate(line);
  };
}

type PlaneKernel = (y: number, x: number, factor: number) => void;

interface Transforms {
  forwardPlane: PlaneKernel;
  inversePlane: PlaneKernel;
  transformSheet: (y: number, x: number, plan: number) => void;
}

/** Replacements for the kernels of assembly/transforms.ts, on the same memory. */
export function referenceTransforms(memory: ArrayBufferLike, layout: Layout): Transforms {
  const floats = new Float32Array(memory);
  const words = new Uint32Array(memory);
  const [nx, ny] = layout.shape;
  const transforms = layout.shape.map(lineTransform);
  const lines = layout.shape.map((n) => new Float64Array(2 * n));
  const imageRow = layout.imageRow / 4;
  const row = layout.spectrumRow / 4;
  const rows = new Float64Array(layout.slab / 4);

  /** Transforms each column of `rows` along an axis. */
  function transformColumns(axis: number, inverse: boolean): void {
    const line = lines[axis];
    for (let ky = 0; ky < layout.halfShape[1]; ky++) {
      for (let i = 0, at = laneOf(ky); i < line.length; i += 2, at += row) {
        line[i] = rows[at];
        line[i + 1] = rows[at + 4];
      }
      transforms[axis](line, inverse);
      for (let i = 0, at = laneOf(ky); i < line.length; i += 2, at += row) {
        rows[at] = line[i];
        rows[at + 4] = line[i + 1];
      }
    }
  }

  return {
    forwardPlane(target, source, factor): void {
      const line = lines[1];
      rows.fill(0);
      for (let x = 0; x < nx; x++) {
        line.fill(0);
        for (let y = 0; y < ny; y++) line[2 * y] = factor * floats[source / 4 + y * imageRow + x];
        transforms[1](line, false);
        for (let ky = 0; 2 * ky <= ny; ky++) {
          rows[x * row + laneOf(ky)] = line[2 * ky];
          rows[x * row + laneOf(ky) + 4] = line[2 * ky + 1];
        }
      }
      transformColumns(0, false);
      floats.set(rows.subarray(0, nx * row), target / 4);
    },
    inversePlane(target, source, factor): void {
      const line = lines[1];
      rows.set(floats.subarray(source / 4, source / 4 + nx * row));
      transformColumns(0, true);
      floats.fill(0, target / 4, target / 4 + ny * imageRow);
      for (let x = 0; x < nx; x++) {
        for (let ky = 0; ky < ny; ky++) {
          const mirrored = 2 * ky > ny;
          const at = x * row + laneOf(mirrored ? ny - ky : ky);
          line[2 * ky] = rows[at];
          line[2 * ky + 1] = mirrored ? -rows[at + 4] : rows[at + 4];
        }
        transforms[1](line, true);
        for (let y = 0; y < ny; y++) floats[target / 4 + y * imageRow + x] = factor * line[2 * y];
      }
    },
    transformSheet(target, source, plan): void {
      rows.set(floats.subarray(source / 4, (source + layout.sheet) / 4));
      transformColumns(2, words[plan / 4 + 1] === 1);
      floats.set(rows.subarray(0, layout.sheet / 4), target / 4);
    },
  };
}
