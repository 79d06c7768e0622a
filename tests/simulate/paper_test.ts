import assert from "node:assert/strict";
import { readStudy } from "../../src/study/study.ts";
import { openImage, readVolumes } from "../../src/formats/image.ts";
import { dot } from "../../src/math/dense.ts";
import { chooseSettings } from "../../src/run/settings.ts";
import { writeStudy } from "../../src/simulate/studies.ts";
import { simulateTable2 } from "../../src/simulate/table2.ts";
import { refuses, scratch } from "../formats/helpers.ts";
import { largestError, readMap } from "../run/model_studies.ts";

const volumesOf = async (path) =>
  await Array.fromAsync(readVolumes(await openImage(path)), (values) => values.slice());

Deno.test("Table 3's files hold a response that is its truth's, plus the noise asked for", async () => {
  using dir = scratch();
  const study = await readStudy(await writeStudy("table3", dir.folder, { sigma: 0.1 }), {
    response: "y",
  }, assert.fail);
  const [truth, images] = [
    await readMap(dir.path("truth.nii.gz")),
    await volumesOf(study.rows[0].path),
  ];
  const errors = images.map((image, row) => study.response.values[row] - dot(image, truth));
  assert.ok(Math.abs(Math.sqrt(dot(errors, errors) / 100) - 0.1) < 0.025);
  // The paper's false positive rates are multiples of 1/295.
  assert.equal(truth.filter((beta) => beta === 0).length, 295);
  assert.equal(chooseSettings({}, study).sampler, "gibbs");
  await refuses(writeStudy("table4", dir.path("other"), { sigma: 0 }), /--sigma must be/);
});

Deno.test("Table 2's files read back as its points and profiles", async () => {
  using dir = scratch();
  const options = {
    profile: "y_",
    predictors: ["x10_:profile", "x1_:profile"],
    points: dir.path("points.csv"),
  };
  const { rows, terms, points } = await readStudy(
    await writeStudy("table2", dir.folder, { snr: 1, seed: 3 }),
    options,
    assert.fail,
  );
  const [expected, volumes] = [simulateTable2(1, 3), await volumesOf(rows[0].path)];
  assert.deepEqual([points, terms.map(({ key }) => key)], [expected.points, ["x10", "x1"]]);
  assert.ok(largestError(volumes[rows[19].volume], expected.scans[19]) < 1e-5);
  assert.ok(largestError(volumes[terms[0].images[4].volume], expected.predictors[9][4]) < 1e-5);
});
