/** Opens a DICOM series as an image, and remembers conversions, since each takes seconds. */
import { createHash } from "node:crypto";
import type { Warn } from "../../errors.ts";
import { voxelCount } from "../../math/grid.ts";
import { bytesInMemory } from "../byte_reader.ts";
import { unreadable } from "../files.ts";
import type { ImageFile } from "../image_file.ts";
import { LIMITS } from "../limits.ts";
import { type NiftiHeader, parseHeader } from "../nifti/header.ts";
import { readBlocks } from "../stored_values.ts";
import { convertSeries } from "./convert.ts";
import { findSeries, type Listed, listFiles, type Series } from "./series.ts";

/** Keeps what was used last, up to a total size. */
class Recent<T> {
  readonly #items = new Map<string, T>();
  #total = 0;

  constructor(private readonly most: number, private readonly sizeOf: (item: T) => number) {}

  async get(key: string, make: () => Promise<T>): Promise<T> {
    const item = this.#items.get(key) ?? await make();
    this.#forget(key);
    this.#items.set(key, item);
    this.#total += this.sizeOf(item);
    for (const oldest of this.#items.keys()) if (this.#total > this.most) this.#forget(oldest);
    return item;
  }

  clear(): void {
    for (const key of this.#items.keys()) this.#forget(key);
  }

  #forget(key: string): void {
    const item = this.#items.get(key);
    if (item) this.#total -= this.sizeOf(item);
    this.#items.delete(key);
  }
}

const headers = new Recent<Series & { header: NiftiHeader }>(50_000, ({ files }) => files.length);
const images = new Recent<Uint8Array>(64 * 2 ** 20, (bytes) => bytes.length);

/** Images are dropped when none has been read for this long, so that a sampler has the memory. */
const IDLE_MILLISECONDS = 60_000;
let idle: ReturnType<typeof setTimeout> | undefined;

/** `path` is a folder with one series, or any one file of a series. */
export async function openDicom(path: string, isFolder: boolean, warn: Warn): Promise<ImageFile> {
  const listed = listFiles(path, isFolder);
  const key = fingerprint(path, listed);
  const { files, acquired, header } = await headers.get(key, async () => {
    const series = await findSeries(path, listed);
    if (series.values > LIMITS.dicomValues) {
      const limit = LIMITS.dicomValues.toLocaleString("en");
      throw unreadable(path, `it is past the limit of ${limit} values in a DICOM series.`);
    }
    const header = parseHeader(path, await imageOf(key, path, series.files), () => {});
    return { ...series, header };
  });
  const { shape, dtype, grid, volumes } = header;
  if (voxelCount(grid.shape) === grid.shape[0] * grid.shape[1]) {
    warn(`${path} has a single DICOM slice. If the series has more, put them in the same folder.`);
  }
  const open = async () => bytesInMemory(path, await imageOf(key, path, files));
  const blocks = (): AsyncIterable<Float64Array> => readBlocks(open, header);
  return { path, files, privateNames: true, acquired, shape, dtype, grid, volumes, blocks };
}

async function imageOf(key: string, path: string, files: readonly string[]): Promise<Uint8Array> {
  const bytes = await images.get(key, () => convertSeries(path, files));
  clearTimeout(idle);
  idle = setTimeout(() => images.clear(), IDLE_MILLISECONDS);
  Deno.unrefTimer(idle);
  return bytes;
}

/** Text that changes when a file is added, removed or written. */
function fingerprint(path: string, listed: readonly Listed[]): string {
  const states = listed.map((
    { path, info },
  ) => [path, info?.ino, info?.size, info?.mtime, info?.ctime]);
  return createHash("sha256").update(JSON.stringify([path, states])).digest("hex");
}
