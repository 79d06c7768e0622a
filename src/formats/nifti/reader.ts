/** Streams the values of NIfTI files and `.hdr`/`.img` pairs. */
import type { Warn } from "../../errors.ts";
import { ByteReader, readStart } from "../byte_reader.ts";
import { explainPointer, statInput, unreadable } from "../files.ts";
import type { ImageFile } from "../image_file.ts";
import { checkLength, readBlocks } from "../stored_values.ts";
import { parseHeader } from "./header.ts";

const PAIR_SUFFIX = /\.(hdr|img)(\.gz)?$/i;

/** Reads and checks the header. A pair may be named by either of its files. */
export async function openNifti(path: string, warn: Warn): Promise<ImageFile> {
  const namesData = /\.img(\.gz)?$/i.test(path);
  const headerPath = namesData ? await partner(path, "hdr") : path;
  const header = parseHeader(headerPath, await readStart(headerPath), warn);
  const dataPath = header.paired && !namesData ? await partner(path, "img") : path;
  const pointer = header.paired ? explainPointer(await readStart(dataPath)) : null;
  if (pointer) throw unreadable(dataPath, pointer);
  const open = (): Promise<ByteReader> => ByteReader.open(dataPath);
  checkLength(await open(), header);
  const { shape, grid, volumes, dtype } = header;
  return {
    path,
    files: [...new Set([headerPath, dataPath])],
    shape,
    dtype,
    grid,
    volumes,
    blocks: () => readBlocks(open, header),
  };
}

/** The other file of a pair, which need not be compressed as this one is. */
async function partner(path: string, suffix: "hdr" | "img"): Promise<string> {
  await statInput(path);
  const stem = path.replace(PAIR_SUFFIX, "");
  const endings = [`.${suffix}`, `.${suffix}.gz`];
  if (/\.gz$/i.test(path)) endings.reverse();
  for (const ending of [...endings, ...endings.map((ending) => ending.toUpperCase())]) {
    if (await Deno.lstat(stem + ending).catch(() => null)) return stem + ending;
  }
  throw unreadable(path, `it is half of a pair, and ${stem}.${suffix} is missing. Copy both.`);
}
