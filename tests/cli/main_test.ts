import assert from "node:assert/strict";
import { join } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import { findingLine } from "../../src/cli/attend.ts";
import { parse } from "../../src/cli/command.ts";
import { COMMANDS, main } from "../../src/cli/main.ts";
import { ProgressDisplay } from "../../src/cli/progress.ts";
import { finished, spawn, writeSmallStudy } from "../run/small_study.ts";
import { scratch } from "../store/faults.ts";

/** Runs a command that attends no signals in this process. */
async function pingmap(...args) {
  const [stdout, stderr, real] = [[], [], { ...console }];
  Object.assign(console, { log: (text) => stdout.push(text), error: (text) => stderr.push(text) });
  try {
    return { code: await main(args), stdout: stdout.join("\n"), stderr: stderr.join("\n") };
  } finally {
    Object.assign(console, real);
  }
}

Deno.test("every command has help, whose example parses", async () => {
  for (const [name, command] of COMMANDS) {
    const { code, stdout } = await pingmap(name, "--help");
    assert.deepEqual([code, stdout.includes(command.example)], [0, true]);
    const [program, own, ...args] = command.example.split("\n")[0].split(" ");
    assert.deepEqual([program, own], ["pingmap", name]);
    assert.equal(parse(name, command, args)[0].length, command.operands.length);
  }
  assert.equal((await pingmap("--version")).stdout, `pingmap ${manifest.version}`);
});

Deno.test("bad usage exits 2, saying what is wrong", async () => {
  const cases = {
    "fitt": /Did you mean fit\?/,
    "fit a.csv --out r --chians 2": /Did you mean --chains\?/,
    "fit a.csv": /--out RUN is missing/,
    "fit --out r": /TABLE is missing/,
    "fit a.csv --out --q 3": /--out needs a value/,
    "fit a.csv --out r --q three": /--q must be a number, not "three"/,
    "fit a.csv --out r --memory lots": /--memory must be a size/,
    "status r --json=yes": /takes no value/,
    "status nowhere": /no such folder/,
    "info nowhere.nii": /nowhere.nii/,
    "simulate table9 --out r": /no study "table9"/,
  };
  for (const [line, pattern] of Object.entries(cases)) {
    const { code, stderr } = await pingmap(...line.split(" "));
    assert.equal(code, 2, line);
    assert.match(stderr, pattern);
  }
});

Deno.test("sizes and times are read with their units", () => {
  const read = (...args) => parse("fit", COMMANDS.get("fit"), ["a.csv", ...args])[1];
  const sizes = ["400M", "2g", "1.5GB", "1GiB"].map((size) => read("--memory", size).memory);
  assert.deepEqual(sizes, [4e8, 2e9, 1.5e9, 2 ** 30]);
  const times = ["10m", "30s", "2h", "45"].map((time) =>
    read(`--checkpoint-every=${time}`).checkpointEvery
  );
  assert.deepEqual(times, [600, 30, 7200, 45]);
});

Deno.test("fit, status, info and score work together, with results on standard output", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const run = join(folder.path, "run");
  const flags = "--warmup 20 --draws 20 --steps 6 --threads 1".split(" ");
  const scan = join(folder.path, "visit2.nii.gz");
  const whole = await Deno.readFile(scan);
  await Deno.writeFile(scan, whole.subarray(0, 700));
  const refused = await finished(spawn("fit", table, "--out", run, ...flags));
  assert.deepEqual([refused.code, refused.stderr.includes(scan)], [2, true]);

  await Deno.writeFile(scan, whole);
  const { code, stdout, stderr } = await finished(spawn("fit", table, "--out", run, ...flags));
  assert.equal(code, 0, stderr);
  assert.match(stdout, /voxels detected[^]*has not converged/);
  assert.match(stderr, /M of memory[^]*Chain 2 40\/40 drawing, step [\d.]+, accept [\d.]+/);
  const state = JSON.parse((await pingmap("status", run, "--json")).stdout);
  assert.deepEqual([state.state, state.iteration, state.rhat > 1, state.ess > 0], [
    "done",
    40,
    true,
    true,
  ]);
  const z = join(run, "maps/time_z.nii.gz");
  assert.deepEqual(JSON.parse((await pingmap("info", z, "--json")).stdout).shape, [10, 9, 6]);
  const detected = join(run, "maps/time_detected.nii.gz");
  assert.match((await pingmap("score", z, "--truth", detected)).stdout, /ROC curve: (0\.9|1\.0)/);
});

Deno.test("a finding has volumes unless it is on a line", () => {
  const volumes = { growingVolume: { estimate: 12 }, fadingVolume: { estimate: 3 } };
  const term = { name: "age", regions: 2, detectedVoxels: 5, ...volumes };
  assert.equal(findingLine(term, { shape: [93, 1, 1] }), "age: 5 positions detected in 2 regions.");
  for (const shape of [[9, 9, 1], undefined]) {
    assert.match(findingLine(term, { shape }), /5 voxels .* 12 mm³ positive, 3 mm³ negative/);
  }
});

Deno.test("progress redraws bars on a terminal, and writes plain lines to a log", () => {
  const shown = (terminal) => {
    let text = "";
    const display = new ProgressDisplay({ terminal, write: (part) => text += part });
    for (const iteration of [0, 2, 4]) {
      const chains = [{ iteration, stepSize: 0.25, acceptance: 0.5 }];
      display.update({ stage: "sample", warmup: 2, total: 4, chains });
    }
    return text;
  };
  assert.equal(
    shown(false),
    "Chain 1 0/4 warm-up, step 0.25\nChain 1 4/4 drawing, step 0.25, accept 0.50\n",
  );
  assert.ok(shown(true).includes("\x1b[1F") && shown(true).includes("█".repeat(20)));
});
