/** Installs the last commit in each documented way, into empty folders, and fits from there. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { VERSION } from "../../src/version.ts";
import { assertSameMaps, finish, ROOT, scratch, start, succeed } from "../batch/helpers.ts";

const SHORT = ["--warmup=4", "--draws=4", "--steps=2", "--chains=1", "--threads=2"];
const FIT = ["fit", "study/scans.csv", "--mask=study/mask.nii.gz", ...SHORT];
const DENO = Deno.execPath();

const LIBRARY_USER = `import { fit } from "LIBRARY";
const options = { warmup: 4, draws: 4, steps: 2, chains: 1, threads: 2 };
await fit("../study/scans.csv", "run", { mask: "../study/mask.nii.gz", ...options });
`;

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
    [...source, "simulate", "phantom", "--shape=24,28,24", "--visits=3", "--out=study"],
    { cwd },
  );
  await succeed([
    ...source,
    "simulate",
    "archive",
    "--shape=10,10,8",
    "--subjects=1",
    "--out=archive",
  ], { cwd });
  await succeed([...source, ...FIT, "--out=reference"], { cwd });

  async function tryOut(name: string, env: Record<string, string> = {}) {
    const pingmap = at(name, "bin", "pingmap");
    assert.match(
      await succeed([pingmap, ...FIT, `--out=${name}/run`], { cwd, env }),
      /with 2 threads/,
    );
    await assertSameMaps(at(name, "run"), at("reference"));
    const batch = [pingmap, "batch", "archive", `${name}/cohort`, ...SHORT];
    assert.match(await succeed(batch, { cwd, env }), /1 subject: 1 done/);
    assert.equal((await finish(start([pingmap, "fit"], { cwd, env }))).code, 2);
  }
  // The package has to be whole, and to find nothing in a cache.
  const bare = { DENO_DIR: at("empty-cache") };

  await t.step("with npm, from the package", async () => {
    await succeed(["npm", "install", "--global", "--prefix", at("packed"), tarball], { cwd });
    await tryOut("packed", bare);
  });

  await t.step("these fits do need the worker", async () => {
    await Deno.remove(at("packed/lib/node_modules/pingmap/dist/worker.js"));
    const fit = start([at("packed/bin/pingmap"), ...FIT, "--out=no-worker"], { cwd });
    const { code, err } = await finish(fit);
    assert.notEqual(code, 0);
    assert.match(err, /worker/i);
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
    await succeed([...batch, "package/dist/cli.js", "batch", "archive", "cohort", ...SHORT], {
      cwd,
    });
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
