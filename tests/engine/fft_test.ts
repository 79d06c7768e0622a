import assert from "node:assert/strict";
import * as fc from "fast-check";
import { transform } from "../../src/engine/convolve.ts";
import { Engine } from "../../src/engine/engine.ts";
import { imageView, spectrumView } from "../../src/engine/exchange.ts";
import { goodSize } from "../../src/engine/fft_plan.ts";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { Random } from "../../src/math/random.ts";

/** The unitary transform by its definition, as an array (kx, kz, ky, part). */
function directTransform([nx, ny, nz], values) {
  const result = [];
  for (let kx = 0; kx < nx; kx++) {
    for (let kz = 0; kz < nz; kz++) {
      for (let ky = 0; 2 * ky <= ny; ky++) {
        let [real, imaginary] = [0, 0];
        values.forEach((value, i) => {
          const [x, y, z] = [i % nx, Math.floor(i / nx) % ny, Math.floor(i / nx / ny)];
          const angle = -2 * Math.PI * (kx * x / nx + ky * y / ny + kz * z / nz);
          real += value * Math.cos(angle);
          imaginary += value * Math.sin(angle);
        });
        result.push(real / Math.sqrt(values.length), imaginary / Math.sqrt(values.length));
      }
    }
  }
  return result;
}

/** Transforms noise there and back. */
async function roundTrip(shape, backend) {
  const values = Float32Array.from(Random.seeded(3).normals(shape[0] * shape[1] * shape[2]));
  using engine = await Engine.start(
    planMemory({ shape, fields: 2, tables: 0, temporaries: 1 }, 1),
    { backend },
  );
  const [image, spectrum] = [engine.field(), engine.field()];
  imageView(engine, image).write(0, shape[2], values);
  transform(engine, spectrum, image, image);
  const view = spectrumView(engine, spectrum);
  const forward = new Float32Array(view.shape.reduce((a, b) => a * b));
  view.read(0, shape[0], forward);
  const energy = engine.sheets((pass) => {
    const sheet = pass.temporary();
    pass.copy(sheet, spectrum);
    pass.inverse(image, sheet);
    return pass.dot(spectrum, spectrum);
  });
  engine.planes((pass) => pass.inverse(image, image));
  const back = new Float32Array(values.length);
  imageView(engine, image).read(0, shape[2], back);
  return { values, forward, back, energy: energy.value };
}

function assertClose(actual, expected, label) {
  assert.equal(actual.length, expected.length);
  const worst = actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
  assert.ok(worst < 4e-6, `${label}: off by ${worst}`);
}

const LENGTHS = Array.from({ length: 128 }, (_, i) => i + 1).filter((n) => goodSize(n) === n);

for (const backend of ["wasm", "reference"]) {
  Deno.test(`${backend} transforms equal the definition, at every length on every axis`, async () => {
    const lines = LENGTHS.flatMap((n) => [[n, 1, 1], [1, n, 1], [1, 1, n]]);
    for (const shape of [...lines, [9, 7, 1], [20, 10, 1], [7, 9, 5], [12, 6, 8], [15, 14, 3]]) {
      const { values, forward, back, energy } = await roundTrip(shape, backend);
      assertClose(forward, directTransform(shape, values), `forward ${shape}`);
      assertClose(back, values, `inverse ${shape}`);
      const squares = values.reduce((sum, value) => sum + value * value, 0);
      assert.ok(Math.abs(energy / squares - 1) < 1e-6, `Parseval ${shape}`);
    }
  });
}

Deno.test("the kernels agree with fft.js on any shape", async () => {
  const length = fc.constantFrom(...LENGTHS.filter((n) => n <= 42));
  const agrees = async (shape) => {
    const fast = await roundTrip(shape, "wasm");
    assertClose(fast.forward, (await roundTrip(shape, "reference")).forward, `forward ${shape}`);
    assertClose(fast.back, fast.values, `inverse ${shape}`);
  };
  await fc.assert(fc.asyncProperty(fc.tuple(length, length, length), agrees), {
    seed: 1,
    numRuns: 25,
    examples: [[[160, 192, 2]], [[3, 245, 81]]],
  });
});

Deno.test("good sizes have no prime factor above 7", () => {
  assert.deepEqual([1, 11, 22, 151, 182, 218].map(goodSize), [1, 12, 24, 160, 189, 224]);
});
