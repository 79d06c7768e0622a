/** Where NIfTI-1 and NIfTI-2 keep the header fields that we use. */

export type Version = 1 | 2;

export const HEADER_BYTES = { 1: 348, 2: 540 } as const;
export const MAGIC_AT = { 1: 344, 2: 4 } as const;
export const DESCRIPTION_AT = { 1: 148, 2: 240 } as const;

const WIDTHS = { Uint8: 1, Int16: 2, Int32: 4, BigInt64: 8, Float32: 4, Float64: 8 } as const;

type Place = readonly [offset: number, type: keyof typeof WIDTHS];

/** `quatern` runs on through b, c, d and the three offsets, and `srow` through all three rows. */
const FIELDS = {
  sizeof_hdr: { 1: [0, "Int32"], 2: [0, "Int32"] },
  dim: { 1: [40, "Int16"], 2: [16, "BigInt64"] },
  intent_code: { 1: [68, "Int16"], 2: [504, "Int32"] },
  datatype: { 1: [70, "Int16"], 2: [12, "Int16"] },
  bitpix: { 1: [72, "Int16"], 2: [14, "Int16"] },
  pixdim: { 1: [76, "Float32"], 2: [104, "Float64"] },
  vox_offset: { 1: [108, "Float32"], 2: [168, "BigInt64"] },
  scl_slope: { 1: [112, "Float32"], 2: [176, "Float64"] },
  scl_inter: { 1: [116, "Float32"], 2: [184, "Float64"] },
  xyzt_units: { 1: [123, "Uint8"], 2: [500, "Int32"] },
  qform_code: { 1: [252, "Int16"], 2: [344, "Int32"] },
  sform_code: { 1: [254, "Int16"], 2: [348, "Int32"] },
  quatern: { 1: [256, "Float32"], 2: [352, "Float64"] },
  srow: { 1: [280, "Float32"], 2: [400, "Float64"] },
} as const satisfies Record<string, Record<Version, Place>>;

/** The numbers in a header, under the names that the standard gives them. */
export class HeaderFields {
  readonly #view: DataView;

  constructor(bytes: Uint8Array, readonly version: Version, readonly littleEndian: boolean) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get(name: keyof typeof FIELDS, index = 0): number {
    const [offset, type] = FIELDS[name][this.version];
    return Number(this.#view[`get${type}`](offset + index * WIDTHS[type], this.littleEndian));
  }

  set(name: keyof typeof FIELDS, ...values: number[]): void {
    const [offset, type] = FIELDS[name][this.version];
    values.forEach((value, index) => {
      const at = offset + index * WIDTHS[type];
      if (type === "BigInt64") this.#view.setBigInt64(at, BigInt(value), this.littleEndian);
      else this.#view[`set${type}`](at, value, this.littleEndian);
    });
  }
}

/** The codes of `xyzt_units` for lengths, and the millimetres in each. */
export const UNITS = {
  metres: { code: 1, millimetres: 1000 },
  millimetres: { code: 2, millimetres: 1 },
  micrometres: { code: 3, millimetres: 0.001 },
} as const;
