/** Installs the last commit in each documented way, into empty folders, and fits from there. */
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { readVolume } from "../../src/formats/image.ts";
import { voxelSpacing } from "../../src/math/grid.ts";
import { listFolder } from "../../src/store/disk.ts";
import { VERSION } from "../../src/version.ts";
import { assertSameMaps, finish, ROOT, scratch, start, succeed } from "../batch/helpers.ts";
import { IDENTIFYING, slices, writeSeries } from "../formats/dicom_writer.ts";
import { snapshot } from "../store/faults.ts";

const SHORT = ["--warmup=4", "--draws=4", "--steps=2", "--threads=2"];
/** Raw scans: they are registered and masked, and each chain sweeps in a thread of its own. */
const FIT = ["fit", "study/scans.csv", ...SHORT];
const DENO = Deno.execPath();

const LIBRARY_USER = `import { fit } from "LIBRARY";
await fit("../study/scans.csv", "run", { warmup: 4, draws: 4, steps: 2, threads: 2 });
`;

/** Writes the study's scans as DICOM series, and a table of them that has no time. */
async function writeDicom(cwd: string) {
  const write = (name: string, bytes: Uint8Array) => {
    Deno.mkdirSync(dirname(join(cwd, name)), { recursive: true });
    Deno.writeFileSync(join(cwd, name), bytes);
  };
  const rows = Deno.readTextFileSync(join(cwd, "study/scans.csv")).trim().split("\n").slice(1);
  for (const [visit, row] of rows.entries()) {
    const { grid, values } = await readVolume(join(cwd, "study", row.split(",")[0]));
    const [nx, ny] = grid.shape;
    const at = (i, j, k) => Math.max(0, Math.round(values[i + nx * (j + ny * k)]));
    const series = { shape: grid.shape, spacing: voxelSpacing(grid), date: `202${visit}0304`, at };
    writeSeries({ write }, `study/dicom/${visit}`, slices(series));
  }
  const table = ["subject,path", ...rows.map((_, visit) => `01,dicom/${visit}`)].join("\n");
  Deno.writeTextFileSync(join(cwd, "study/dicom.csv"), table);
}

/** Nothing from the headers but the dates may be in any file, packed or not. */
function assertAnonymous(folder: string) {
  const files = snapshot(folder);
  assert.ok(files.keys().some((name) => name.endsWith("report.html")));
  for (const [name, bytes] of files) {
    const text = new TextDecoder("latin1").decode(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
    assert.equal(IDENTIFYING.exec(name + text)?.[0], undefined, name);
  }
}

Deno.test("installation", async (t) => {
  await using temporary = await scratch();
  const cwd = temporary.path;
  const at = (...parts: string[]) => join(cwd, ...parts);
  const url = pathToFileURL(ROOT).href.replace(/\/$/, "");
  const tarball = at(`pingmap-${VERSION}.tgz`);
  await succeed(["git", "clone", "--quiet", url, "source"], { cwd });
  await succeed(["npm", "pack", "--pack-destination", cwd], { cwd: at("source") });
  const source = [DENO, "run", "-A", at("source", "cli.ts")];
  // The lattice is large enough for a second thread.
  await succeed(
    [...source, "simulate", "phantom", "--raw", "--shape=28,32,28", "--visits=2", "--out=study"],
    { cwd },
  );
  await succeed([...source, ...FIT, "--out=reference"], { cwd });
  await writeDicom(cwd);

  async function tryOut(name: string, env: Record<string, string> = {}) {
    const pingmap = at(name, "bin", "pingmap");
    assert.match(
      await succeed([pingmap, ...FIT, `--out=${name}/run`], { cwd, env }),
      /for lesions[^]*Registering[^]*2 threads/,
    );
    await assertSameMaps(at(name, "run"), at("reference"));
    // A batch's task has few permissions, and these scans need dcm2niix.
    const batch = [pingmap, "batch", "study/dicom.csv", `${name}/cohort`, ...SHORT];
    const printed = await succeed(batch, { cwd, env });
    assert.match(printed, /1 subject: 1 done/);
    assert.doesNotMatch(printed, IDENTIFYING);
    assertAnonymous(at(name, "cohort"));
    assert.equal((await finish(start([pingmap, "fit"], { cwd, env }))).code, 2);
    for (const fetched of ["npm", "remote"]) {
      assert.deepEqual(await listFolder(at("empty-cache", fetched)), []);
    }
  }
  // The package has to be whole, and to find nothing in a cache.
  const bare = { DENO_DIR: at("empty-cache") };

  await t.step("with npm, from the package", async () => {
    await succeed(["npm", "install", "--global", "--prefix", at("packed"), tarball], { cwd });
    await tryOut("packed", bare);
  });

  await t.step("the package has the licences of what it holds", async () => {
    const text = await Deno.readTextFile(
      at("packed/lib/node_modules/pingmap/dist/THIRD_PARTY.txt"),
    );
    for (const name of ["@niivue/niivue", "gl-matrix", "@niivue/dcm2niix", "zarrita"]) {
      assert.ok(text.includes(`== ${name} `), name);
    }
  });

  await t.step("a limit on virtual memory is explained, or is enough for a fit", async () => {
    const under = (gib: number) => {
      const limited = ["sh", "-c", `ulimit -v ${gib * 2 ** 20} && exec "$@"`, "sh"];
      const fit = [at("packed/bin/pingmap"), "fit", "study/dicom.csv", ...SHORT, "--out=limited"];
      return finish(start([...limited, ...fit], { cwd, env: bare }));
    };
    const [low, enough, doubtful] = [await under(32), await under(52), await under(36)];
    assert.match(`${low.code} ${low.err}`, /^2 Cannot start pingmap: `ulimit -v` .* 32768 MiB/);
    assert.equal(enough.code, 0, enough.err);
    assert.doesNotMatch(enough.err, /ulimit/);
    assert.match(doubtful.err, /^Warning: `ulimit -v` .* 36864 MiB/);
  });

  await t.step("both samplers do use their workers", async () => {
    const pingmap = at("packed/bin/pingmap");
    const paths = [pingmap, ...FIT, "--sampler=hmc", "--chains=1", "--out=paths"];
    await succeed(paths, { cwd, env: bare });
    const needs = {
      engine_worker: [pingmap, "resume", "paths", "--draws=6", "--threads=2"],
      sampler_local_sweep_worker: [pingmap, "resume", "packed/run", "--draws=6", "--threads=2"],
    };
    for (const [worker, command] of Object.entries(needs)) {
      await Deno.remove(at(`packed/lib/node_modules/pingmap/dist/${worker}.js`));
      const { code, err } = await finish(start(command, { cwd }));
      assert.notEqual(code, 0);
      assert.match(err, /worker/i);
    }
  });

  await t.step("with npm, from a git URL", async () => {
    await succeed([
      "npm",
      "install",
      "--global",
      "--install-links",
      "--prefix",
      at("git"),
      `git+${url}`,
    ], { cwd });
    await tryOut("git", bare);
    const deno = await succeed([
      "node",
      at("git/lib/node_modules/pingmap/packaging/find_deno.cjs"),
    ]);
    assert.match(deno, /git\/lib\/node_modules/, "It must not need a Deno of the machine's.");
  });

  const install = [DENO, "install", "--global", "-A", "--name", "pingmap", "--root"];
  await t.step("with Deno, from the package", async () => {
    await succeed(["tar", "xzf", tarball], { cwd });
    await succeed([...install, at("unpacked"), "package/dist/cli.js"], { cwd });
    await tryOut("unpacked", bare);
  });

  await t.step("with Deno, from a clone", async () => {
    await succeed([...install, at("cloned"), "--config", "source/deno.json", "source/cli.ts"], {
      cwd,
    });
    await tryOut("cloned");
  });

  await t.step("the least permissions are enough", async () => {
    const allowed = ["--allow-read=study,least,package/dist", "--allow-write=least"];
    await Deno.mkdir(at("least"));
    const program = [DENO, "run", "--no-prompt", ...allowed, "package/dist/cli.js"];
    await succeed([...program, ...FIT, "--out=least"], { cwd });
    await assertSameMaps(at("least"), at("reference"));
    const batch = [DENO, "run", "--no-prompt", "--allow-read", "--allow-write", "--allow-run"];
    await succeed(
      [...batch, "package/dist/cli.js", "batch", "study/dicom.csv", "cohort", ...SHORT],
      {
        cwd,
      },
    );
  });

  const projects = [
    ["linked", "@pingmap/pingmap", { links: ["../source"] }],
    ["bundled", "../package/dist/mod.js", {}],
  ] as const;
  for (const [name, specifier, config] of projects) {
    await t.step(`another Deno project imports ${specifier}`, async () => {
      await Deno.mkdir(at(name));
      await Deno.writeTextFile(at(name, "deno.json"), JSON.stringify(config));
      await Deno.writeTextFile(at(name, "main.ts"), LIBRARY_USER.replace("LIBRARY", specifier));
      await succeed([DENO, "run", "--allow-read", "--allow-write", "main.ts"], { cwd: at(name) });
      await assertSameMaps(at(name, "run"), at("reference"));
    });
  }
});
