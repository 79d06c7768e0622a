/** The little that is read from one DICOM file's header. Only `series` could identify anyone. */
import { inflateRawSync } from "node:zlib";
import parser from "dicom-parser";
import { latin1 } from "../files.ts";
import { LIMITS } from "../limits.ts";

export interface Instance {
  /** Equal for the slices of one image. It holds a UID, and is never shown. */
  readonly series: string;
  /** Numbers and standard codes that tell a user which series this is. */
  readonly description: string;
  /** The values that it holds, over all frames. */
  readonly values: number;
  /** An ISO date and time, without a zone. */
  readonly acquired?: string;
}

const TAG = {
  storedClass: "x00020002",
  syntax: "x00020010",
  imageType: "x00080008",
  acquisitionDateTime: "x0008002a",
  modality: "x00080060",
  repetitionTime: "x00180080",
  echoTime: "x00180081",
  inversionTime: "x00180082",
  seriesUid: "x0020000e",
  seriesNumber: "x00200011",
  orientation: "x00200037",
  samples: "x00280002",
  frames: "x00280008",
  rows: "x00280010",
  columns: "x00280011",
  bits: "x00280100",
  pixels: "x7fe00010",
} as const;

/** The date and time of the acquisition, the series and the study. */
const DATES = [["x00080022", "x00080032"], ["x00080021", "x00080031"], ["x00080020", "x00080030"]];

/** CT and MR images, classic and enhanced, and PET: files that cannot be whole without pixels. */
const IMAGE_CLASS = /^1\.2\.840\.10008\.5\.1\.4\.1\.1\.(2|2\.[12]|4|4\.[134]|128|130)$/;

const [IMPLICIT, EXPLICIT] = ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1"];
const DEFLATED = `${EXPLICIT}.99`;

/** As many bytes as {@link isDicom} looks at. */
export const SIGNATURE_BYTES = 132;

/** Whether a file begins with DICOM's preamble, or, as old files do, with an element of group 8. */
export function isDicom(start: Uint8Array): boolean {
  return hasPreamble(start) || (latin1(start.subarray(0, 2)) === "\x08\0" && start[3] === 0);
}

function hasPreamble(bytes: Uint8Array): boolean {
  return latin1(bytes.subarray(128, SIGNATURE_BYTES)) === "DICM";
}

/** The file itself, or if all of it is deflated, which dcm2niix does not read, its plain form. */
export function inflated(bytes: Uint8Array): Uint8Array {
  const at = latin1(bytes.subarray(0, 1024)).indexOf(DEFLATED);
  if (at < 0 || !hasPreamble(bytes)) return bytes;
  const end = 144 + new DataView(bytes.buffer, bytes.byteOffset).getUint32(140, true);
  if (at > end) return bytes;
  const rest = inflateRawSync(bytes.subarray(end), { maxOutputLength: LIMITS.dicomBytes });
  const plain = new Uint8Array(end + rest.length);
  plain.set(bytes.subarray(0, end));
  plain.fill(0, at + EXPLICIT.length, at + DEFLATED.length).set(rest, end);
  return plain;
}

/** "other" is a whole file that holds no picture, such as a DICOMDIR or a report. */
export function readInstance(bytes: Uint8Array): Instance | "other" | "colour" | "damaged" {
  try {
    const explicit = /^[A-Z]{2}$/.test(latin1(bytes.subarray(4, 6)));
    const assumed = hasPreamble(bytes) ? undefined : explicit ? EXPLICIT : IMPLICIT;
    return interpret(parser.parseDicom(inflated(bytes), { TransferSyntaxUID: assumed }));
  } catch {
    // What the parser throws holds the header, so it goes no further.
    return "damaged";
  }
}

function interpret(header: parser.DataSet): ReturnType<typeof readInstance> {
  const pixels = header.elements[TAG.pixels];
  if (!pixels) return IMAGE_CLASS.test(header.string(TAG.storedClass) ?? "") ? "damaged" : "other";
  if ((header.uint16(TAG.samples) ?? 1) > 1) return "colour";
  const [columns, rows] = [header.uint16(TAG.columns) ?? 0, header.uint16(TAG.rows) ?? 0];
  const values = columns * rows * (header.intString(TAG.frames) ?? 1);
  const needed = pixels.encapsulatedPixelData ? 0 : values * (header.uint16(TAG.bits) ?? 0) / 8;
  const cut = pixels.dataOffset + pixels.length > header.byteArray.length;
  if (!(values > 0) || cut || pixels.length < needed) return "damaged";

  const time = (name: string, tag: string): string[] => {
    const value = header.floatString(tag) ?? 0;
    return value > 0 ? [`${name} ${Number(value.toPrecision(3))} ms`] : [];
  };
  const kinds = (header.string(TAG.imageType) ?? "").split("\\").slice(2);
  const part = [["P", "PHASE"], ["R", "REAL"], ["I", "IMAGINARY"]]
    .find((codes) => codes.some((code) => kinds.includes(code)))?.[1].toLowerCase();
  const number = header.intString(TAG.seriesNumber) ?? NaN;
  const modality = /^(MR|CT|PT)$/.exec(header.string(TAG.modality) ?? "")?.[0] ?? "";
  const plane = planeOf(header);
  const echo = time("TE", TAG.echoTime);
  return {
    series: [header.string(TAG.seriesUid), number, columns, rows, plane, echo, part].join(),
    description: [
      `${modality} series ${number >= 0 && number < 1e5 ? number : "without a number"}`.trim(),
      `${plane} ${columns}×${rows}`.trim(),
      ...time("TR", TAG.repetitionTime),
      ...echo,
      ...time("TI", TAG.inversionTime),
      ...part ? [part] : [],
    ].join(", "),
    values,
    acquired: acquisitionTime(header),
  };
}

function planeOf(header: parser.DataSet): string {
  const along = (index: number): number => header.floatString(TAG.orientation, index) ?? NaN;
  const normal = [[1, 2], [2, 0], [0, 1]]
    .map(([i, j]) => Math.abs(along(i) * along(3 + j) - along(j) * along(3 + i)));
  // Slices at exactly 45° must not be parted by rounding.
  const axis = normal.findIndex((part) => part > Math.max(...normal) - 0.001);
  return ["sagittal", "coronal", "axial"][axis] ?? "";
}

function acquisitionTime(header: parser.DataSet): string | undefined {
  const digits = (tag: string): string =>
    (header.string(tag) ?? "").replace(/:|\.(?=\d\d(\.|$))/g, "");
  const stamps = DATES.map(([date, time]) => digits(date).padEnd(8) + digits(time));
  for (const stamp of [header.string(TAG.acquisitionDateTime) ?? "", ...stamps]) {
    const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?/.exec(stamp);
    if (!parts) continue;
    const [, year, month, day, hour = "00", minute = "00", second = "00"] = parts;
    const text = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
    const time = Date.parse(`${text}Z`);
    if (Number.isFinite(time) && new Date(time).toISOString().startsWith(text)) return text;
  }
}
