import assert from "node:assert/strict";
import { join } from "node:path";
import { readTable } from "../../src/formats/table/table.ts";
import { requireColumn } from "../../src/formats/table/column.ts";
import { readVolume } from "../../src/formats/image.ts";
import { readCohort } from "../../src/workflows/batch/cohort.ts";
import { fit } from "../../src/workflows/fit.ts";
import { status } from "../../src/workflows/status.ts";
import { writeArchive } from "../../src/simulate/archive.ts";
import { exists } from "../../src/store/disk.ts";
import { isLocked } from "../../src/store/lock.ts";
import {
  assertSameMaps,
  finish,
  PINGMAP,
  pingmap,
  scratch,
  start,
  TINY,
  until,
} from "./helpers.ts";

const shape = [10, 10, 8];
const ENDLESS = ["--warmup=10", "--draws=50000", "--steps=4", "--checkpoint-every=0.1s"];

/** `deno task test:archive` runs this test on 20 subjects. */
const subjects = Deno.args.includes("--large") ? 20 : 4;

Deno.test("a killed batch with a corrupt and a single-visit subject finishes when rerun", async () => {
  await using temporary = await scratch();
  const [archive, out, alone] = ["archive", "out", "alone"].map((name) =>
    join(temporary.path, name)
  );
  await writeArchive(archive, { seed: 1, subjects, shape });
  const corrupt = join(archive, "sub-02/ses-03/anat/sub-02_ses-03_desc-preproc_FLAIR.nii.gz");
  await Deno.truncate(corrupt, (await Deno.stat(corrupt)).size - 100);
  for (const visit of ["02", "03"]) {
    await Deno.remove(join(archive, `sub-03/ses-${visit}`), { recursive: true });
  }

  const dry = await pingmap("batch", archive, out, "--dry-run");
  assert.equal(dry.code, 2);
  assert.match(dry.out, new RegExp(`${subjects - 2} to fit, 0 done before, 2 refused`));
  assert.equal(await exists(out), false);

  const batch = ["batch", archive, out, ...TINY, "--threads=1"];
  const victim = `sub-${String(Math.max(4, subjects / 2)).padStart(2, "0")}`;
  const killed = start([...PINGMAP, ...batch]);
  await until("a later subject is under way", () => exists(join(out, victim, "scans.zarr")));
  killed.kill("SIGKILL");
  await finish(killed);
  const firstLog = await Deno.readTextFile(join(out, "logs/sub-01.log"));

  const rerun = await pingmap(...batch);
  assert.equal(rerun.code, 2, rerun.err);
  assert.equal(await Deno.readTextFile(join(out, "logs/sub-01.log")), firstLog);
  const { state, counts } = JSON.parse((await pingmap("status", out, "--json")).out);
  assert.deepEqual([state, counts.done, counts.refused], ["done", subjects - 2, 2]);
  const reasons = requireColumn(await readTable(join(out, "cohort.tsv")), "reason").cells;
  assert.match(reasons[1], /sub-02_ses-03_desc-preproc_FLAIR.nii.gz: .*(cut|short)/);
  assert.match(reasons[2], /only one visit/);
  const links = [...(await Deno.readTextFile(join(out, "index.html"))).matchAll(/href="(.*?)"/g)];
  for (const [, link] of links) assert.ok(await exists(join(out, link)), link);
  assert.equal(links.filter(([, link]) => link.endsWith("report.html")).length, subjects - 2);

  const rows = (await Deno.readTextFile(join(archive, "scans.csv"))).split("\n");
  const table = join(archive, "one.csv");
  await Deno.writeTextFile(
    table,
    [rows[0], ...rows.filter((row) => row.startsWith(victim))].join("\n"),
  );
  const mask = join(archive, victim, `anat/${victim}_desc-brain_mask.nii.gz`);
  await fit(table, alone, { mask, warmup: 10, draws: 10, steps: 4, threads: 1, onWarning() {} });
  await assertSameMaps(join(out, victim), alone);
  const published = await readVolume(join(out, victim, `anat/${victim}_desc-time_mask.nii.gz`));
  const detected = await readVolume(join(alone, "maps/time_detected.nii.gz"));
  assert.deepEqual(published.values, detected.values.map(Math.abs));
});

Deno.test("a crash costs one subject, and a signal stops the others at a checkpoint", async () => {
  await using temporary = await scratch();
  const [archive, out] = ["archive", "out"].map((name) => join(temporary.path, name));
  await writeArchive(archive, { seed: 1, subjects: 3, shape });
  const sampling = (id: string) =>
    until(
      `${id} is sampling`,
      () => status(join(out, id)).then(({ iteration }) => iteration > 0, () => false),
    );
  const batch = start([
    ...PINGMAP,
    "batch",
    join(archive, "scans.csv"),
    out,
    ...ENDLESS,
    "--threads=1",
  ]);
  try {
    await sampling("sub-01");
    const holder = await Deno.readTextFile(join(out, "sub-01/lock.txt"));
    Deno.kill(Number(/process (\d+)/.exec(holder)![1]), "SIGKILL");
    await sampling("sub-02");
    assert.equal((await readCohort(out))[1].state, "running");
  } finally {
    batch.kill("SIGTERM");
  }
  assert.equal((await finish(batch)).code, 75);
  const cohort = await readCohort(out);
  assert.deepEqual(cohort.map(({ state }) => state), ["failed", "stopped", "waiting"]);
  assert.match(cohort[0].reason!, /SIGKILL/);

  const orphaner = start([
    ...PINGMAP,
    "batch",
    archive,
    out,
    ...ENDLESS,
    "--participant_label",
    "03",
  ]);
  await sampling("sub-03").finally(() => orphaner.kill("SIGKILL"));
  await finish(orphaner);
  await until("the orphan has stopped", async () => !(await isLocked(join(out, "sub-03"))));
  assert.equal((await status(join(out, "sub-03"))).state, "stopped");
});
