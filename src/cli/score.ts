import { scoreFiles } from "../workflows/score.ts";
import { type Command, command } from "./command.ts";
import { required, text, toggle } from "./flags.ts";

export const SCORE: Command = command({
  summary: "Score a map against a reference mask.",
  operands: ["MAP"],
  details:
    "A map of -1, 0 and 1 gets its Dice, precision, recall and lesion counts. Any other is\n" +
    "ranked by absolute value, for its ROC and precision-recall curves.",
  flags: {
    truth: text("IMAGE", "positive where there is a true effect (required)"),
    mask: text("IMAGE", "the voxels to score (default: all)"),
    trustGrid: toggle("accept images of one shape whose affines differ"),
    json: toggle("print JSON, with the curves"),
  },
  example: "pingmap score run/maps/time_z.nii.gz --truth lesions.nii.gz --mask brainmask.nii.gz",
  async run([map], { truth, json, ...options }): Promise<void> {
    const score = await scoreFiles(map, required(truth, "--truth IMAGE"), options);
    if (json) return console.log(JSON.stringify(score, null, 2));
    const figure = (value: number | null): string => value?.toFixed(3) ?? "undefined";
    const lines = score.kind === "ranking"
      ? [
        `Area under the ROC curve: ${figure(score.rocArea)}`,
        `Average precision: ${figure(score.averagePrecision)}`,
        `Best Dice: ${figure(score.bestDice)}, at ${score.bestThreshold.toPrecision(3)}`,
      ]
      : [
        `Dice: ${figure(score.dice)}`,
        `Precision: ${figure(score.precision)}, recall: ${figure(score.recall)}`,
        `Lesions found: ${score.lesionsFound} of ${score.lesions}; false regions: ${score.falseRegions}`,
      ];
    console.log(lines.join("\n"));
  },
});
