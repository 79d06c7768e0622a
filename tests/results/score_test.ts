import assert from "node:assert/strict";
import { InputError } from "../../src/errors.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { type RankingScore, scoreMap } from "../../src/results/score.ts";
import { spaceOf } from "./fake_draws.ts";

const rank = (values: number[], truth: number[]) =>
  scoreMap(spaceOf(regularGrid([values.length, 1, 1])), values, truth) as RankingScore;

function near(actual: number, expected: number, tolerance = 1e-12) {
  assert.ok(Math.abs(actual - expected) < tolerance, `${actual} is not near ${expected}`);
}

Deno.test("a ranking goes by magnitude, with NaN last", () => {
  const score = rank([-5, 4, 3, NaN, 2], [1, 0, 7, 0, 0]);
  near(score.averagePrecision, (1 + 2 / 3) / 2);
  near(score.rocArea, 5 / 6);
  assert.deepEqual([score.bestDice, score.bestThreshold], [0.8, 3]);
  assert.deepEqual(score.curve.map((point) => point.precision), [1, 1 / 2, 2 / 3, 2 / 4, 2 / 5]);
});

Deno.test("ties score the mean over their orders", () => {
  const truth = [1, 0, 1, 1, 0];
  const untied = [[4, 3, 2], [3, 4, 2], [2, 4, 3]].map((middle) => rank([9, ...middle, 0], truth));
  const tied = rank([9, 3, 3, 3, 0], truth);
  for (const figure of ["averagePrecision", "rocArea"] as const) {
    near(tied[figure], untied.reduce((sum, score) => sum + score[figure], 0) / 3);
  }
});

Deno.test("normals √2 apart have a ROC area of Φ(1), and a short curve", () => {
  const random = Random.seeded(1);
  const truth = Array.from({ length: 20_000 }, (_, i) => i % 2);
  const score = rank(truth.map((inside) => 10 + Math.SQRT2 * inside + random.normal()), truth);
  near(score.rocArea, 0.8413, 0.008);
  assert.ok(score.curve.length <= 402);
  assert.deepEqual([score.curve.at(-1)!.recall, score.curve.at(-1)!.falsePositiveRate], [1, 1]);
});

Deno.test("lesions join at corners, but not round the edge of the image", () => {
  const image = (...rows: string[]) => [...rows.join("")].map((cell) => "-.+".indexOf(cell) - 1);
  const truth = image("+....+", "+.....", ".+....", "......");
  const detected = image("+.....", "-.....", "......", "...+-.");
  assert.deepEqual(scoreMap(spaceOf(regularGrid([6, 4, 1])), detected, truth), {
    kind: "detection",
    dice: 0.5,
    precision: 0.5,
    recall: 0.5,
    lesions: 2,
    lesionsFound: 1,
    falseRegions: 1,
  });
});

Deno.test("a reference of one class is refused", () => {
  assert.throws(() => rank([1, 2], [0, 0]), InputError);
  assert.throws(() => rank([1, 2], [1, 1]), /marks all/);
});
