/** Affine transforms as ITK's text files, which ANTs, SimpleITK and 3D Slicer read. */
import { about, type Affine, affineOf, compose, scaling } from "../math/affine.ts";
import { triple } from "../math/grid.ts";

/** ITK's x and y run left and back, where NIfTI's run right and forward. */
const LPS = scaling([-1, -1, 1]);

/** The text for a transform between RAS millimetres. */
export function encodeItkTransform(transform: Affine): string {
  const rows = compose(LPS, transform, LPS).slice(0, 3);
  const parameters = [...rows.flatMap((row) => row.slice(0, 3)), ...rows.map((row) => row[3])];
  return "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n" +
    `Parameters: ${parameters.join(" ")}\nFixedParameters: 0 0 0\n`;
}

/** The transform between RAS millimetres in a text that holds one affine. */
export function decodeItkTransform(text: string): Affine {
  const [parameters, centre] = ["Parameters", "FixedParameters"].map((name) =>
    new RegExp(`^${name}:(.*)$`, "m").exec(text)?.[1].trim().split(/\s+/).map(Number) ?? []
  );
  if (parameters.length !== 12 || centre.length !== 3) {
    throw new RangeError("An ITK affine has 12 parameters and 3 fixed ones.");
  }
  const matrix = affineOf((i, j) => parameters[j < 3 ? 3 * i + j : 9 + i]);
  return compose(LPS, about(triple((axis) => centre[axis]), matrix), LPS);
}
