import assert from "node:assert/strict";
import { join } from "node:path";
import { InputError, StoppedError } from "../../src/errors.ts";
import { DrawReader } from "../../src/store/draw_reader.ts";
import { DrawStore } from "../../src/store/draws.ts";
import { DAMAGE, failingAt, naming, scratch, snapshot, watchingDisk } from "./faults.ts";
import { readZarrGroup } from "./spec_reader.ts";

const NAME = "β #1?";
const range = (length: number) => Array.from({ length }, (_, i) => i);
const element = (chain: number, draw: number, i: number) => (i * 64 + draw) * 2 + chain + 1;
const scalar = (chain: number, draw: number) => chain + draw / 3;

function layout(size: number) {
  return {
    chains: 2,
    posterior: [{ name: NAME, dimension: "voxel", size }, { name: "sigma" }],
    stats: ["energy"],
    coordinates: { voxel: Int32Array.from(range(size), (i) => 3 * i) },
  };
}

async function append(store: DrawStore, size: number, chain: number, from: number, to: number) {
  for (let draw = from; draw < to; draw++) {
    await store.append(chain, {
      posterior: {
        [NAME]: new Float32Array(size).map((_, i) => element(chain, draw, i)),
        sigma: scalar(chain, draw),
      },
      stats: { energy: draw === 1 ? NaN : -scalar(chain, draw) },
    });
  }
}

async function fill(path: string, size: number, counts: number[]) {
  const store = await DrawStore.open(path, layout(size), null);
  await Promise.all(counts.map((count, chain) => append(store, size, chain, 0, count)));
  return { store, ledger: JSON.parse(JSON.stringify(await store.commit())) };
}

function expected(draws: number, start: number, count: number) {
  return new Float32Array(2 * draws * count).map((_, at) => {
    const row = Math.floor(at / count);
    return element(Math.floor(row / draws), row % draws, start + at % count);
  });
}

Deno.test("draws read back across chunk edges, by us and by a reader of the specification", async () => {
  using folder = scratch();
  const size = 32771;
  const { store, ledger } = await fill(folder.path, size, [35, 33]);
  await append(store, size, 1, 33, 36);

  const reader = new DrawReader(folder.path, ledger);
  assert.deepEqual([reader.chains, reader.draws], [2, 33]);
  for (const [start, count] of [[0, 1], [16380, 11], [16386, 3], [size - 5, 5], [0, size]]) {
    const block = new Float32Array(2 * 33 * count);
    await reader.readBlock(NAME, start, count, block);
    assert.deepEqual(block, expected(33, start, count));
  }
  const draw = new Float32Array(size);
  await reader.readDraw(NAME, 1, 32, draw);
  assert.deepEqual(draw, draw.map((_, i) => element(1, 32, i)));
  const sigma = [0, 1].map((chain) => Float64Array.from(range(33), (d) => scalar(chain, d)));
  assert.deepEqual(await reader.readScalar("posterior", "sigma"), sigma);
  await reader.readDraw("sigma", 1, 4, draw);
  assert.equal(draw[0], Math.fround(scalar(1, 4)));
  await assert.rejects(reader.readDraw(NAME, 0, 33, draw), RangeError);
  await assert.rejects(reader.readBlock(NAME, size - 1, 2, draw), RangeError);
  await assert.rejects(reader.readBlock(NAME, 0, 1000, draw), RangeError);
  await assert.rejects(reader.verify(AbortSignal.abort()), StoppedError);

  const posterior = readZarrGroup(join(folder.path, "chains.zarr/posterior"));
  assert.deepEqual(posterior[NAME], {
    shape: [2, 33, size],
    dimensions: ["chain", "draw", "voxel"],
    values: new Float64Array(expected(33, 0, size)),
  });
  assert.deepEqual([...posterior.sigma.values], [...sigma[0], ...sigma[1]]);
  assert.deepEqual(posterior.voxel.values, new Float64Array(layout(size).coordinates.voxel));
  const stats = readZarrGroup(join(folder.path, "chains.zarr/sample_stats"));
  assert.deepEqual([[...stats.chain.values], [...stats.draw.values]], [[0, 1], range(33)]);
  assert.deepEqual([...stats.energy.values.subarray(33, 36)], [-1, NaN, -scalar(1, 2)]);
});

Deno.test("going back to a ledger, and lengthening, give the files of an unbroken run", async () => {
  using folder = scratch();
  const [short, long, broken] = ["short", "long", "broken"].map((name) => join(folder.path, name));
  await fill(short, 3, [5, 32]);
  await fill(long, 3, [1030, 1030]);
  const { store, ledger } = await fill(broken, 3, [5, 32]);
  await append(store, 3, 0, 5, 1040);
  await append(store, 3, 1, 32, 1040);
  await store.commit();

  const again = await DrawStore.open(broken, layout(3), ledger);
  assert.deepEqual(snapshot(broken), snapshot(short));
  await append(again, 3, 1, 32, 1030);
  await append(again, 3, 0, 5, 1030);
  const reader = new DrawReader(broken, await again.commit());
  assert.deepEqual(snapshot(broken), snapshot(long));
  assert.deepEqual(ledger.counts, [5, 32]);
  const [, sigma] = await reader.readScalar("posterior", "sigma");
  assert.deepEqual([...sigma], range(1030).map((draw) => scalar(1, draw)));
});

Deno.test("damaged draws are named, and damaged descriptions are rewritten", async () => {
  using folder = scratch();
  const { ledger } = await fill(folder.path, 3, [34, 2]);
  const sound = snapshot(folder.path);
  let chunks = 0;
  for (const [key, bytes] of sound) {
    const path = join(folder.path, key);
    if (/\/c\/\d+\/\d+/.test(key)) {
      chunks++;
      for (const damage of Object.values(DAMAGE)) {
        damage(path);
        await assert.rejects(new DrawReader(folder.path, ledger).verify(), naming(path));
        Deno.writeFileSync(path, bytes);
      }
    } else DAMAGE.flipped(path);
  }
  assert.equal(chunks, 7);
  await DrawStore.open(folder.path, layout(3), ledger);
  assert.deepEqual(snapshot(folder.path), sound);

  const reader = new DrawReader(folder.path, ledger);
  const [wide, narrow] = [`${NAME}/c/1/0/0`, "sigma/c/1/0"]
    .map((key) => join(folder.path, "chains.zarr/posterior", key));
  [wide, narrow].forEach(DAMAGE.flipped);
  await assert.rejects(reader.readBlock(NAME, 2, 1, new Float32Array(4)), naming(wide));
  await assert.rejects(reader.readDraw(NAME, 1, 1, new Float32Array(3)), naming(wide));
  await assert.rejects(reader.readScalar("posterior", "sigma"), naming(narrow));
});

Deno.test("a store that failed to write commits nothing more", async () => {
  using folder = scratch();
  const { store } = await fill(folder.path, 3, [1, 1]);
  assert.ok(await failingAt(0, false, () => append(store, 3, 0, 1, 2)));
  await assert.rejects(store.commit(), /No space/);
});

Deno.test("committed draws are never written again", async () => {
  using folder = scratch();
  const { store, ledger } = await fill(folder.path, 3, [5, 5]);
  await append(store, 3, 0, 5, 7);
  await store.commit();
  const rows = new Set();
  await watchingDisk((change, [path, offset]) => {
    if (!/\/c\/0\/0(\/0)?$/.test(path) || change === "sync") return;
    assert.equal(change, "writeAt");
    rows.add(offset / (path.includes(NAME) ? 12 : 8));
  }, async () => {
    const again = await DrawStore.open(folder.path, layout(3), ledger);
    await append(again, 3, 0, 5, 7);
    await again.commit();
  });
  assert.deepEqual(rows, new Set([5, 6]));
});

Deno.test("a changed layout, a clash of names and a wrong draw are refused", async () => {
  using folder = scratch();
  const { store, ledger } = await fill(folder.path, 3, [1, 1]);
  const before = snapshot(folder.path);
  await assert.rejects(DrawStore.open(folder.path, layout(4), ledger), InputError);
  for (const name of ["draw", "voxel"]) {
    const clashing = { ...layout(3), posterior: [{ name }] };
    await assert.rejects(DrawStore.open(folder.path, clashing, null), InputError);
  }
  await assert.rejects(append(store, 4, 0, 1, 2), TypeError);
  await assert.rejects(append(store, 3, 2, 0, 1), RangeError);
  assert.deepEqual(await store.commit(), ledger);
  assert.deepEqual(snapshot(folder.path), before);
});
