/** Registers a pair with Debian's elastix, on one thread. */
import { join } from "node:path";
import { decodeItkTransform } from "../../src/formats/itk_transform.ts";
import { type Affine, compose, rotation } from "../../src/math/affine.ts";
import { type Cost, measured } from "./measured.ts";

export interface Registered extends Cost {
  /** From a point of the first scan to the same place in the second. */
  readonly transform: Affine;
}

const SETTINGS = Deno.readTextFileSync(join(import.meta.dirname!, "elastix.txt"));

/** It resamples nothing. `folder` is for its files. */
export async function elastix(
  [fixed, moving]: readonly string[],
  freedom: "rigid" | "affine",
  folder: string,
): Promise<Registered> {
  const settings = join(folder, "settings.txt");
  const kind = freedom === "rigid" ? "EulerTransform" : "AffineTransform";
  await Deno.writeTextFile(settings, SETTINGS.replace("EulerTransform", kind));
  const args = ["-f", fixed, "-m", moving, "-p", settings, "-out", folder, "-threads", "1"];
  const cost = await measured("elastix", ...args);
  const text = await Deno.readTextFile(join(folder, "TransformParameters.0.txt"));
  const [found, centre] = ["TransformParameters", "CenterOfRotationPoint"].map((name) =>
    new RegExp(`^\\(${name} (.*)\\)`, "m").exec(text)![1].split(" ").map(Number)
  );
  const [x, y, z] = found;
  const matrix = freedom === "affine"
    ? found.slice(0, 9)
    : compose(rotation([0, 0, z]), rotation([x, 0, 0]), rotation([0, y, 0]))
      .slice(0, 3).flatMap((row) => row.slice(0, 3));
  const parameters = [...matrix, ...found.slice(-3)].join(" ");
  const transform = decodeItkTransform(
    `Parameters: ${parameters}\nFixedParameters: ${centre.join(" ")}`,
  );
  return { ...cost, transform };
}
