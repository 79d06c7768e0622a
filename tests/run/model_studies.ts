/** Small studies on disk, for the other regressions. */
import { readVolume } from "../../src/formats/image.ts";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";

export const QUIET = { threads: 1, chains: 1, onWarning: () => {} };

/** Writes rows of named values. An array becomes the columns NAME1, NAME2 and so on. */
export function writeRows(path, rows) {
  const cells = rows.map((row) =>
    Object.entries(row).flatMap(([name, value]) =>
      typeof value === "object"
        ? Array.from(value, (x, i) => [`${name}${i + 1}`, Number.isNaN(x) ? "NA" : x])
        : [[name, value]]
    )
  );
  const lines = [cells[0].map(([name]) => name), ...cells.map((row) => row.map(([, x]) => x))];
  Deno.writeTextFileSync(path, lines.map((line) => line.join(",") + "\n").join(""));
  return path;
}

export function readRows(path) {
  const [header, ...lines] = Deno.readTextFileSync(path).trim().split("\n").map((line) =>
    line.split(",")
  );
  return lines.map((cells) =>
    Object.fromEntries(cells.map((x, i) => [header[i], Number.isNaN(+x) ? x : +x]))
  );
}

/** Writes images as the volumes of one file. */
export async function writeSeries(path, shape, images) {
  const values = Float32Array.from(images.flatMap((image) => [...image]));
  Deno.writeFileSync(
    path,
    await encodeNifti(regularGrid(shape), values, { volumes: images.length }),
  );
}

export async function readMap(path) {
  return (await readVolume(path)).values;
}

export function largestError(found, expected) {
  return Math.max(...Array.from(found, (value, i) => Math.abs(value - expected[i])));
}

export function bump(length, centre, height) {
  return Array.from({ length }, (_, v) => height * Math.exp(-((v - centre) ** 2) / 3));
}

/** People whose score is 50 + 2·age + 3·(group b) + the profile times `beta`, with noise of sd 0.3. */
export function scoredProfiles(count, beta, seed = 1) {
  const random = Random.seeded(seed);
  return Array.from({ length: count }, (_, row) => {
    const [fa_, age, group] = [
      random.normals(beta.length).map((x) => 5 + x),
      random.normal(),
      "ab"[row % 2],
    ];
    const level = 50 + 2 * age + 3 * (row % 2) + 0.3 * random.normal();
    return {
      id: `p${row >> 1}`,
      age,
      group,
      score: fa_.reduce((sum, x, v) => sum + x * beta[v], level),
      fa_,
    };
  });
}

/** A signal that asks to stop at its `looks`-th look after sampling has begun. */
export function stopAfter(looks) {
  let left = Infinity;
  const signal = Object.defineProperty(new EventTarget(), "aborted", { get: () => left-- <= 0 });
  return {
    signal,
    onProgress: ({ stage }) => stage === "sample" && (left = Math.min(left, looks)),
  };
}
