/** Streams the values of NRRD files, which follow the header or lie in a file of their own. */
import { dirname, resolve } from "node:path";
import { voxelCount } from "../../math/grid.ts";
import { ByteReader, cutShort } from "../byte_reader.ts";
import { statInput, unreadable } from "../files.ts";
import type { ImageFile } from "../image_file.ts";
import { LIMITS } from "../limits.ts";
import { checkLength, readBlocks, storedBytes } from "../stored_values.ts";
import { badField, type NrrdHeader, readHeader } from "./header.ts";

type Blocks = () => AsyncIterable<Float64Array>;

export async function openNrrd(path: string): Promise<ImageFile> {
  const header = await readHeader(path);
  const { fields, shape, dtype, grid, volumes, interleaved } = header;
  const detached = fields.get("datafile");
  if (detached !== undefined && /^LIST\b|%\d*d\S* +-?\d/.test(detached)) {
    throw unreadable(path, "its values are spread over several files. Save it as one .nrrd file.");
  }
  if (interleaved && volumes ** 2 * voxelCount(grid.shape) > LIMITS.interleavedValues) {
    throw unreadable(
      path,
      "it is past the limit for interleaved volumes. Save them as the last axis.",
    );
  }
  const file = detached === undefined ? path : resolve(dirname(path), detached);
  const start = await afterLines(path, file, file === path ? header.bytes : 0, header);
  const stored = await openValues(path, file, start, header);
  const blocks = interleaved ? () => separate(stored, volumes) : stored;
  return { path, files: [...new Set([path, file])], shape, dtype, grid, volumes, blocks };
}

/** Where the data start, after the lines that the header says to skip. */
async function afterLines(
  path: string,
  file: string,
  start: number,
  { fields }: NrrdHeader,
): Promise<number> {
  const lines = Number(fields.get("lineskip") ?? 0);
  if (lines === 0) return start;
  using reader = await ByteReader.open(file, start, false);
  const text = new Uint8Array(LIMITS.headerBytes);
  await reader.read(text);
  let at = 0;
  for (let line = 0; line !== lines; line++) {
    at = text.indexOf(0x0a, at) + 1;
    if (at === 0) throw badField(path, "line skip");
  }
  return start + at;
}

async function openValues(
  path: string,
  file: string,
  start: number,
  header: NrrdHeader,
): Promise<Blocks> {
  const { fields, shape, dtype } = header;
  const [encoding, endian] = ["encoding", "endian"].map((name) => fields.get(name)?.toLowerCase());
  if (encoding === undefined) throw badField(path, "encoding");
  if (!/^(raw|gz|gzip|ascii|te?xt)$/.test(encoding)) {
    throw unreadable(path, "its NRRD encoding is not raw, gzip or text. Save it with gzip.");
  }
  const open = (): Promise<ByteReader> => ByteReader.open(file, start, encoding.startsWith("gz"));
  const spare = (await statInput(file)).size - start - storedBytes(header);
  const skip = Number(fields.get("byteskip") ?? 0);
  const offset = skip === -1 && encoding === "raw" ? Math.max(0, spare) : skip;
  if (!(Number.isInteger(offset) && offset >= 0 && offset <= LIMITS.extraBytes)) {
    throw badField(path, "byte skip");
  }
  if (/^(ascii|te?xt)$/.test(encoding)) return () => readText(open, offset, shape);
  if (endian !== "little" && endian !== "big" && !dtype.endsWith("int8")) {
    throw badField(path, "endian");
  }
  const values = { shape, dtype, offset, littleEndian: endian !== "big", slope: 1, intercept: 0 };
  checkLength(await open(), values);
  return () => readBlocks(open, values);
}

async function* readText(
  open: () => Promise<ByteReader>,
  offset: number,
  shape: readonly number[],
): AsyncGenerator<Float64Array> {
  using reader = await open();
  await reader.skip(offset);
  const piece = new Uint8Array(65536);
  let [left, rest] = [shape.reduce((a, b) => a * b), ""];
  while (left > 0) {
    const count = await reader.read(piece);
    const words = (rest + new TextDecoder().decode(piece.subarray(0, count))).split(/[\s,]+/);
    // A last number with nothing after it may have lost digits.
    rest = words.pop()!;
    if (count === 0 || rest.length > 100) throw cutShort(reader.path);
    const block = Float64Array.from(words.filter(Boolean).slice(0, left), (word) => {
      const value = Number(word.replace(/inf(inity)?$/i, "Infinity"));
      if (!Number.isNaN(value) || /^[-+]?nan$/i.test(word)) return value;
      throw unreadable(reader.path, "its values include text that is no number. Export it again.");
    });
    left -= block.length;
    yield block;
  }
}

/** Picks out one volume after another, with a pass over the file for each. */
async function* separate(stored: Blocks, volumes: number): AsyncGenerator<Float64Array> {
  for (let volume = 0; volume < volumes; volume++) {
    let next = volume;
    for await (const block of stored()) {
      let count = 0;
      for (; next < block.length; next += volumes) block[count++] = block[next];
      next -= block.length;
      yield block.subarray(0, count);
    }
  }
}
