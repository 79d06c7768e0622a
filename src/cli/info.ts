import { describeImage } from "../formats/image.ts";
import { warnerOf } from "../run/options.ts";
import { type Command, command } from "./command.ts";
import { toggle } from "./flags.ts";

export const INFO: Command = command({
  summary: "Print an image's shape, data type, affine and the sum of its scaled values.",
  operands: ["IMAGE"],
  flags: { json: toggle("print JSON") },
  example: "pingmap info visit1.nii.gz",
  async run([path], { json }): Promise<void> {
    const image = await describeImage(path, warnerOf({}));
    if (json) return console.log(JSON.stringify(image));
    const rows = image.affine.map((row) => row.map((x) => x.toFixed(4).padStart(11)).join(""));
    console.log(`shape   ${image.shape.join("×")}\ndtype   ${image.dtype}\nsum     ${image.sum}`);
    console.log(`affine\n${rows.join("\n")}`);
  },
});
