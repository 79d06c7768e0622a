/** Encodes small pictures for a page. */
import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
const [GREY, COLOUR, SUBTRACT_LEFT] = [0, 2, 1];

function chunk(name: string, data: Uint8Array): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(name), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** A data URL of a PNG. The pixels are in rows from the top: a grey each, or red, green and blue. */
export function pngUrl(width: number, height: number, pixels: Uint8Array): string {
  const channels = pixels.length / (width * height);
  const length = width * channels;
  const rows = new Uint8Array(height * (length + 1));
  for (let y = 0, from = 0, to = 0; y < height; y++) {
    rows[to++] = SUBTRACT_LEFT;
    for (let x = 0; x < length; x++, from++) {
      rows[to++] = pixels[from] - (x < channels ? 0 : pixels[from - channels]);
    }
  }
  const header = Buffer.alloc(13);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  header.set([8, channels === 1 ? GREY : COLOUR], 8);
  const chunks = [["IHDR", header], ["IDAT", deflateSync(rows)], [
    "IEND",
    Buffer.alloc(0),
  ]] as const;
  const file = Buffer.concat([SIGNATURE, ...chunks.map(([name, data]) => chunk(name, data))]);
  return `data:image/png;base64,${file.toString("base64")}`;
}
