/**
 * Runs the examples of the README and of every page of the manual, as they are written. It needs
 * the Python of tests/peers/environment.yml, and Debian's r-base-core. Name pages to run only those.
 *
 * Each page has a folder of its own. There it finds what it uses without making it: the raw scans
 * of `scans.csv`, the aligned phantom `study` and its fit `run`, and `archive`.
 */
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT, succeed } from "../batch/helpers.ts";
import { PYTHON } from "../peers/python.ts";
import { scratch } from "../store/faults.ts";

const DENO = [Deno.execPath(), "run", "-A", "--config", join(ROOT, "deno.json")];
const PINGMAP = [...DENO, join(ROOT, "cli.ts")];
const INTERPRETERS = { sh: ["bash", "-e"], python: [PYTHON], r: ["Rscript"], ts: DENO };

/** Installing, testing and Slurm have tasks of their own, and benchmarks take too long. */
const NOT_RUN = /^(npm|npx|git clone|tar|deno (task|install)) |\bbench\/|--slurm(?!.*--dry-run)/m;

/** What a page may use, and the command that writes it. */
const GIVEN = {
  raw: "simulate phantom --raw --shape 32,38,32 --visits 3",
  study: "simulate phantom --shape 24,29,24 --visits 4",
  run: "fit study/scans.csv --mask study/mask.nii.gz",
  archive: "simulate archive --subjects 2",
};

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`).sort()]
  .filter((page) => page.endsWith(".md"))
  .filter((page) => Deno.args.length === 0 || Deno.args.includes(basename(page, ".md")));

function blocksOf(page: string) {
  const blocks = Deno.readTextFileSync(join(ROOT, page)).matchAll(/^```(\w*)\n(.*?)^```/gms);
  return [...blocks].map(([, language, code]) => ({ language, code }));
}

Deno.test("the manual's commands, flags, tasks and scripts exist", async () => {
  const { tasks } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
  const [helps, unknown] = [new Map(), []];
  for (const page of PAGES) {
    const text = Deno.readTextFileSync(join(ROOT, page));
    for (const [, task] of text.matchAll(/deno(?:@[\d.]+)? task (?:-q )?([a-z][\w:]*)/g)) {
      if (!(task in tasks)) unknown.push(`${page}: task ${task}`);
    }
    for (const [file] of text.matchAll(/\b(bench|tests|packaging|src)\/[\w/]+\.(ts|py|yml)\b/g)) {
      if (!existsSync(join(ROOT, file))) unknown.push(`${page}: ${file}`);
    }
    const code = blocksOf(page).map(({ code }) => code.replaceAll("\\\n", "")).join("");
    for (
      const [, name, rest] of code.matchAll(/^(?:\$ )?pingmap ([a-z]+) (.*?)(?: -- .*| #.*)?$/gm)
    ) {
      if (!helps.has(name)) helps.set(name, await succeed([...PINGMAP, name, "--help"]));
      for (const [flag] of rest.matchAll(/(?<= |^)--[a-z][a-z-]*/g)) {
        if (!helps.get(name).includes(`${flag} `)) unknown.push(`${page}: ${name} ${flag}`);
      }
    }
  }
  assert.deepEqual(unknown, []);
});

Deno.test("the manual's examples run as written", async (test) => {
  using folder = scratch();
  const words = PINGMAP.map((word) => `'${word}'`).join(" ");
  const launcher = `#!/bin/sh\nexec ${words} "$@"\n`;
  await Deno.writeTextFile(join(folder.path, "pingmap"), launcher, { mode: 0o755 });
  const env = { PATH: `${folder.path}:${Deno.env.get("PATH")}` };

  async function give(name: string, to: string) {
    if (!existsSync(join(folder.path, name))) {
      await succeed([...PINGMAP, ...GIVEN[name].split(" "), "--out", name], { cwd: folder.path });
    }
    cpSync(join(folder.path, name), to, { recursive: true });
  }

  async function furnish(cwd: string, code: string) {
    const mentions = (name: string) =>
      code.search(new RegExp(`(?<=[ "'=])(?<!simulate )${name}(?![\\w.-])`));
    const lacks = (name: string) =>
      mentions(name) >= 0 && !/--out[ =]$|\bfit\([^,]*, ["']$/.test(code.slice(0, mentions(name)));
    const library = `export * from "${pathToFileURL(join(ROOT, "mod.ts"))}";\n`;
    await Deno.writeTextFile(join(cwd, "mod.ts"), library);
    if (lacks("scans\\.csv")) await give("raw", cwd);
    if (lacks("study") || lacks("run")) await give("study", join(cwd, "study"));
    for (const name of ["run", "archive"]) if (lacks(name)) await give(name, join(cwd, name));
  }

  let count = 0;
  for (const page of PAGES) {
    const examples = blocksOf(page)
      .filter(({ language, code }) => language in INTERPRETERS && !NOT_RUN.test(code));
    if (examples.length === 0) continue;
    count += examples.length;
    await test.step(page, async () => {
      const cwd = join(folder.path, basename(page));
      await Deno.mkdir(cwd);
      await furnish(cwd, examples.map(({ code }) => code).join(""));
      for (const { language, code } of examples) {
        await Deno.writeTextFile(join(cwd, `example.${language}`), code);
        await succeed([...INTERPRETERS[language], `example.${language}`], { cwd, env })
          .catch((error) => assert.fail(`${code}\n${error.message}`));
      }
    });
  }
  assert.ok(count > 0 || Deno.args.length > 0);
});
