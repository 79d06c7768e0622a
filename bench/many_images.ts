/**
 * Writes a scalar-on-image study of 500 images of 91×109×91, for `deno task bench:fit --response y`.
 *
 *     deno run -A bench/many_images.ts DIR
 *
 * Each image is the phantom with its changing lesions at another stage. The response is that stage,
 * plus noise of a tenth of its spread.
 */
import { join } from "node:path";
import { encodeNifti } from "../src/formats/nifti/writer.ts";
import { Random } from "../src/math/random.ts";
import { createPhantom } from "../src/simulate/phantom.ts";

const IMAGES = 500;

const [folder] = Deno.args;
const { grid, mask, times, visit } = createPhantom({ shape: [91, 109, 91], visits: IMAGES });
const random = Random.seeded(1);
const noise = 0.1 * times.at(-1)! / Math.sqrt(12);
await Deno.mkdir(folder, { recursive: true });
await Deno.writeFile(join(folder, "mask.nii.gz"), await encodeNifti(grid, mask));
const rows = ["path,y"];
for (const [index, time] of times.entries()) {
  const name = `image${index + 1}.nii.gz`;
  await Deno.writeFile(join(folder, name), await encodeNifti(grid, visit(index)));
  rows.push(`${name},${time + noise * random.normal()}`);
}
await Deno.writeTextFile(join(folder, "scans.csv"), rows.join("\n") + "\n");
