import assert from "node:assert/strict";
import { Random } from "../../src/math/random.ts";
import { countListed, LEAST_SCORE, listingScore, weighScores } from "../../src/model/lesions.ts";

/** Lesions among 500 errors, each kind drawn by inverting its distribution. */
function patient(seed, lesions) {
  const random = Random.seeded(seed), scale = 0.4 + 0.3 * random.uniform();
  const draw = (count, real, excess) =>
    Array.from({ length: count }, () => ({ real, score: LEAST_SCORE + excess(random.uniform()) }));
  const all = [
    ...draw(500, false, (u) => scale * (u ** -0.05 - 1) / 0.05),
    ...draw(lesions, true, (u) => 5 * (1 / u - 1)),
  ].sort((a, b) => b.score - a.score);
  return { all, ...weighScores(all.map(({ score }) => score)) };
}

const patients = Array.from({ length: 400 }, (_, seed) => patient(seed, seed % 40));

Deno.test("the probabilities are calibrated on scores that were drawn from the model", () => {
  const pairs = patients.flatMap(({ all, probabilities }) =>
    all.map(({ real }, i) => [probabilities[i], Number(real)])
  );
  for (const [low, high] of [[0.1, 0.5], [0.5, 0.9], [0.9, 1]]) {
    const band = pairs.filter(([p]) => p > low && p <= high);
    const [said, real] = [0, 1].map((k) =>
      band.reduce((sum, own) => sum + own[k], 0) / band.length
    );
    assert.ok(band.length > 100 && Math.abs(said - real) < 0.07, `${said} against ${real}`);
  }
});

Deno.test("the list holds its share of false regions", () => {
  for (const rate of [0.02, 0.2]) {
    const listed = patients.flatMap(({ all, probabilities, rates }) =>
      all.slice(0, countListed(probabilities, rates, rate))
    );
    const share = listed.filter(({ real }) => !real).length / listed.length;
    assert.ok(listed.length > 3500 && share < 1.3 * rate, `${share} of ${listed.length}`);
  }
  const rates = { errors: 500, errorScale: 0.5, lesions: 3 };
  assert.equal(countListed([0.99, 0.9, 0.6, 0.55], rates, 0.2), 3);
  assert.equal(countListed([1, 1, 1, 0.45], rates, 0.2), 3);
});

Deno.test("a list of hundreds of lesions has about two false regions", () => {
  const wrong = Array.from({ length: 50 }, (_, seed) => {
    const { all, probabilities, rates } = patient(seed, 200);
    return all.slice(0, countListed(probabilities, rates, 0.2)).filter(({ real }) => !real).length;
  });
  const mean = wrong.reduce((a, b) => a + b) / wrong.length;
  assert.ok(mean > 1.4 && mean < 2.6, `${mean}`);
});

Deno.test("the score that gets a region listed parts the listed from the rest", () => {
  const { all, probabilities, rates } = patients[30];
  const [count, needed] = [
    countListed(probabilities, rates, 0.2),
    listingScore(probabilities, rates, 0.2),
  ];
  assert.ok(all[count - 1].score > 0.99 * needed && all[count].score < needed);
});
