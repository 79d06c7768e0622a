import assert from "node:assert/strict";
import { join } from "node:path";
import { taskCommand } from "../../src/cli/batch_task.ts";
import { writeArchive } from "../../src/simulate/archive.ts";
import { exists } from "../../src/store/disk.ts";
import { taskScript } from "../../src/workflows/batch/slurm_script.ts";
import { status } from "../../src/workflows/status.ts";
import { finish, PINGMAP, scratch, start, until } from "./helpers.ts";

const unix = { ignore: Deno.build.os === "windows" };

Deno.test("a hang-up or a CPU limit saves a checkpoint, but nohup is honoured", unix, async () => {
  await using folder = await scratch();
  await writeArchive(folder.path, { seed: 1, subjects: 1, shape: [10, 10, 8] });
  const run = join(folder.path, "run");
  const flags = ["--warmup=10", "--draws=50000", "--steps=4", "--checkpoint-every=0.1s"];
  const fit = [...PINGMAP, "fit", join(folder.path, "scans.csv"), "--out", run, ...flags];
  const iteration = () => status(run).then((now) => now.iteration, () => 0);
  const advances = async () => {
    const before = await iteration();
    await until("the fit advances", async () => await iteration() > before);
  };
  for (const nohup of [false, true]) {
    const child = start([...nohup ? ["nohup"] : [], ...fit, "--threads=1"]);
    await advances();
    child.kill("SIGHUP");
    if (nohup) await advances().then(advances).finally(() => child.kill("SIGXCPU"));
    const { code, err } = await finish(child);
    assert.equal(code, 75, err);
  }
});

/** Runs a task's script with stand-ins for the fit and for scontrol, and sends it TERM. */
async function terminated(state, env = {}) {
  await using folder = await scratch();
  const at = (name) => join(folder.path, name);
  const program = (name, text) =>
    Deno.writeTextFile(at(name), `#!/bin/bash\n${text}`, { mode: 0o755 });
  await program("scontrol", `echo "scontrol $*" >&2; echo "   JobState=${state}"`);
  await program(
    "fit",
    `echo "fit $*"; [[ $* == *--crashed* ]] && exit
     trap 'exit 75' TERM; touch "${at("ready")}"; while sleep 0.02; do :; done`,
  );
  await Deno.writeTextFile(at("task.sh"), taskScript([at("fit")], folder.path, ["sub-1"], 1e9));
  const place = { SLURM_ARRAY_JOB_ID: "7", SLURM_ARRAY_TASK_ID: "0" };
  const child = start(["bash", at("task.sh")], {
    env: { ...place, ...env, PATH: `${folder.path}:${Deno.env.get("PATH")}` },
  });
  await until("the fit has started", () => exists(at("ready")));
  child.kill("SIGTERM");
  await finish(child);
  return await Deno.readTextFile(at("sub-1.log"));
}

Deno.test("a task is requeued at its time limit, and not when it is cancelled", unix, async () => {
  const memory = { SLURM_MEM_PER_NODE: "64000", SLURM_MEM_PER_CPU: "1000" };
  const late = await terminated("COMPLETING Reason=TimeLimit", memory);
  assert.equal(late.match(/scontrol requeue 7_0/g).length, 1);
  assert.match(late, new RegExp(`--memory=${0.9 * 1000 * 2 ** 20}\\b`));
  assert.doesNotMatch(await terminated("COMPLETING Reason=None"), /requeue/);
  const spent = await terminated("TIMEOUT Reason=TimeLimit", { SLURM_RESTART_COUNT: "200" });
  assert.match(spent, /Giving up after 200 restarts[^]*--crashed=restarts/);
  assert.doesNotMatch(spent, /scontrol requeue/);
});

Deno.test("a task has the permission by which freed memory is given back", async () => {
  const [deno, run, ...rest] = taskCommand("archive", "out");
  const permissions = rest.filter((word) => word.startsWith("--allow-"));
  await using folder = await scratch();
  const probe = join(folder.path, "probe.ts");
  const libc = import.meta.resolve("../../src/engine/libc.ts");
  await Deno.writeTextFile(probe, `import { HAS_LIBC } from "${libc}"; console.log(+HAS_LIBC);`);
  const { out } = await finish(
    start([deno, run, ...permissions, probe], { env: { NO_COLOR: "1" } }),
  );
  assert.equal(Number(out), Number(Deno.build.target.endsWith("linux-gnu")));
});
