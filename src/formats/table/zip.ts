/** As much of ZIP as a workbook needs: reading within a limit, and packing without compression. */
import { Buffer } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";

const [LOCAL, CENTRAL, END] = [0x04034b50, 0x02014b50, 0x06054b50];
const [LOCAL_BYTES, CENTRAL_BYTES, END_BYTES] = [30, 46, 22];

/**
 * The wanted files by name, or null if together they are larger than `limit`. Throws if the archive
 * is damaged, as it is if a file holds more than it says.
 */
export function unzip(
  bytes: Uint8Array,
  wanted: RegExp,
  limit: number,
): Map<string, Uint8Array> | null {
  const zip = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const end = zip.lastIndexOf("PK\x05\x06", undefined, "latin1");
  const files = new Map<string, Uint8Array>();
  let [at, room] = [zip.readUInt32LE(end + 16), limit];
  for (let left = zip.readUInt16LE(end + 10); left > 0; left--) {
    if (zip.readUInt32LE(at) !== CENTRAL) throw new Error("its list of parts is broken");
    const [crc, packed, size, local] = [16, 20, 24, 42].map((i) => zip.readUInt32LE(at + i));
    const [method, ...lengths] = [10, 28, 30, 32].map((i) => zip.readUInt16LE(at + i));
    const name = zip.toString("utf8", at + CENTRAL_BYTES, at + CENTRAL_BYTES + lengths[0]);
    at += CENTRAL_BYTES + lengths[0] + lengths[1] + lengths[2];
    if (!wanted.test(name)) continue;
    if ((room -= Math.max(size, packed)) < 0) return null;
    const start = local + LOCAL_BYTES + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
    const stored = zip.subarray(start, start + packed);
    const content = method === 0 ? stored : inflateRawSync(stored, { maxOutputLength: size + 1 });
    if (content.length !== size || crc32(content) !== crc) throw new Error("a checksum is wrong");
    files.set(name, content);
  }
  return files;
}

export function zip(files: ReadonlyMap<string, Uint8Array>): Uint8Array<ArrayBuffer> {
  const [body, directory]: Uint8Array[][] = [[], []];
  let offset = 0;
  for (const [path, content] of files) {
    const name = Buffer.from(path);
    const [local, central] = [Buffer.alloc(LOCAL_BYTES), Buffer.alloc(CENTRAL_BYTES)];
    [crc32(content), content.length, content.length].forEach((value, i) =>
      local.writeUInt32LE(value, 14 + 4 * i)
    );
    local.writeUInt32LE(LOCAL);
    local.writeUInt16LE(name.length, 26);
    central.writeUInt32LE(CENTRAL);
    local.copy(central, 6, 4);
    central.writeUInt32LE(offset, 42);
    body.push(local, name, content);
    directory.push(central, name);
    offset += LOCAL_BYTES + name.length + content.length;
  }
  const [list, end] = [Buffer.concat(directory), Buffer.alloc(END_BYTES)];
  end.writeUInt32LE(END);
  for (const at of [8, 10]) end.writeUInt16LE(files.size, at);
  end.writeUInt32LE(list.length, 12);
  end.writeUInt32LE(offset, 16);
  return new Uint8Array(Buffer.concat([...body, list, end]));
}
