import assert from "node:assert/strict";
import { join } from "node:path";
import { BATCH } from "../../src/cli/batch.ts";
import { parse } from "../../src/cli/command.ts";
import { requireColumn } from "../../src/formats/table/column.ts";
import { parseTable } from "../../src/formats/table/table.ts";
import { cohortTable, type Member } from "../../src/results/cohort.ts";
import { cohortPage } from "../../src/report/cohort_page.ts";
import { listSubjects } from "../../src/workflows/batch/archive.ts";
import { requireOwnFolder } from "../../src/workflows/batch/derivative.ts";
import { planLanes, requireRoom } from "../../src/workflows/batch/local.ts";
import { splitThrottle } from "../../src/workflows/batch/slurm.ts";
import { survey } from "../../src/workflows/batch/inspection.ts";
import { prepare, StoppedError } from "../../mod.ts";
import { describePlan } from "../../src/cli/batch_plan.ts";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { formatBytes } from "../../src/run/resources.ts";
import { estimate } from "../../src/workflows/batch/estimate.ts";
import { writeArchive } from "../../src/simulate/archive.ts";
import { scratch } from "./helpers.ts";

const quiet = () => {};

Deno.test("labels are taken as BIDS apps take them, and sbatch's options after --", () => {
  for (
    const line of [
      "in out --participant-label 01 sub-02 --q 3",
      "in out participant --q 3 --participant_label 01,sub-02",
      "--participant_label=01 sub-02 in out --q 3",
      "--q 3 in --participant-label 01 --participant-label sub-02 out",
    ]
  ) {
    const args = [...line.split(" "), "--", "-p", "a b"];
    assert.deepEqual(parse("batch", BATCH, args), [
      ["in", "out"],
      { participantLabel: ["01", "sub-02"], q: 3, sbatch: ["-p", "a b"] },
    ], line);
  }
  assert.deepEqual(splitThrottle(["--array=%5", "-p", "x"]), ["%5", ["-p", "x"]]);
  assert.throws(() => splitThrottle(["--array=1-3"]), /own array/);
});

Deno.test("any subject's name gives a label of its own, whichever others there are", async () => {
  await using folder = await scratch();
  const table = join(folder.path, "scans.csv");
  const list = async (names: string[], participantLabel?: string[]) => {
    await Deno.writeTextFile(
      table,
      ["Subject,path", ...names.map((name) => `${name},a.nii`)].join("\n"),
    );
    return (await listSubjects(table, { participantLabel }, [], quiet)).map(({ id }) => id);
  };
  const ids = await list(["07", "a_b", "a-b", "..", "$(x)", "患者"]);
  assert.equal(new Set(ids).size, 6);
  for (const id of ids) assert.match(id, /^sub-[a-z0-9]+$/);
  assert.deepEqual(await list(["a-b", "07", "08"], ["sub-07", "a-b"]), [ids[2], "sub-07"]);
  await assert.rejects(list(["07"], ["7"]), /no subject "7"/);
  await assert.rejects(list(["P1", "p1"]), /too alike/);
});

Deno.test("lanes stay within the budget, and the archive is never the output", async () => {
  await using folder = await scratch();
  await writeArchive(folder.path, { seed: 1, subjects: 3, shape: [10, 10, 8] });
  await assert.rejects(requireOwnFolder(folder.path), /which no batch made/);
  const options = { out: join(folder.path, "out"), fit: {}, thorough: false, admit: quiet };
  const { ready } = await survey(await listSubjects(folder.path, {}, [], quiet), options);
  for (const [threads, memory, count] of [[8, 4e9, 3], [2, 4e9, 2], [8, 400e6, 1]]) {
    const lanes = planLanes(ready, { threads, memory });
    assert.equal(lanes.length, count);
    assert.equal(lanes.reduce((sum, lane) => sum + lane.threads, 0), threads);
    assert.ok(lanes.reduce((sum, lane) => sum + lane.memory, 0) < memory);
  }
  assert.throws(() => requireRoom(ready[0], { memory: 200e6 }), /needs --memory \d+M/);
});

Deno.test("users' text stays text in the cohort's table and page", () => {
  const member: Member = {
    id: "sub-1",
    name: "=cmd<script>",
    state: "refused",
    reason: 'a "b"\tc\nd',
    converged: null,
    rhat: null,
    ess: null,
    warnings: [],
    terms: [],
    report: null,
    log: null,
  };
  const table = parseTable("cohort.tsv", cohortTable([member]));
  assert.deepEqual(requireColumn(table, "subject").cells, ["'=cmd<script>"]);
  assert.deepEqual(requireColumn(table, "reason").cells, ['a "b" c d']);
  assert.doesNotMatch(cohortPage([member]), /<script/);
});

Deno.test("a head's estimate is for its brain, by local sweeps, and tells of the stop rule", async () => {
  await using folder = await scratch();
  const at = (name) => join(folder.path, name);
  // 7.1 litres, of which a brain fills 200,000 voxels.
  const grid = regularGrid([96, 96, 96], [2, 2, 2]);
  const scan = new Uint8Array(96 ** 3).fill(9, 3e5, 6e5);
  for (const name of ["a.nii", "b.nii"]) {
    await Deno.writeFile(at(name), await encodeNifti(grid, scan));
  }
  await Deno.writeTextFile(at("t.csv"), "subject,path,time\n1,a.nii,0\n1,b.nii,1");
  const plan = async (fit) => {
    const options = { out: at("out"), fit, thorough: false, admit: quiet };
    const found = await survey(await listSubjects(at("t.csv"), {}, [], quiet), options);
    const [{ job, workload }] = found.ready;
    return { ...estimate(job.record, workload, { threads: 1 }), text: describePlan(found, {}) };
  };
  const [usual, fixed, paths] = await Promise.all(
    [{}, { draws: 1000 }, { draws: 1000, sampler: "hmc" }].map(plan),
  );
  const drawBytes = 4 * 200_000 * 2 * 1000;
  assert.ok(fixed.diskBytes > drawBytes && fixed.diskBytes < 1.1 * drawBytes);
  assert.ok(fixed.seconds < paths.seconds / 10);
  assert.match(usual.text, new RegExp(`not converged.* ${formatBytes(fixed.diskBytes)} of disk`));
  assert.doesNotMatch(fixed.text, /not converged/);

  // However small the mask, the memory asked for lets registration begin.
  await Deno.writeFile(
    at("m.nii"),
    await encodeNifti(grid, new Uint8Array(96 ** 3).fill(1, 0, 500)),
  );
  const masked = { mask: at("m.nii"), register: "always" };
  const { memoryBytes: memory } = await plan(masked);
  const stop = new AbortController();
  const hooks = { signal: stop.signal, threads: 1, memory };
  const stopped = prepare(at("t.csv"), at("run"), {
    ...masked,
    ...hooks,
    onProgress: () => stop.abort(),
  });
  await assert.rejects(stopped, StoppedError);
});
