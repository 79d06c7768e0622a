/**
 * Runs the manual's examples as they are written, in one folder. It needs Debian's python3-nibabel
 * and r-base-core. The installation and cluster pages have tasks of their own.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { scratch } from "../store/faults.ts";

const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const DENO = [Deno.execPath(), "run", "-A", "--config", join(ROOT, "deno.json")];

/** In an order in which each page finds the files that it reads. */
const PAGES = ["settings", "outputs", "run-format", "library", "models", "archives"];

const INTERPRETERS = { sh: ["bash", "-e"], python: ["/usr/bin/python3"], r: ["Rscript"], ts: DENO };

Deno.test("the manual's examples run as written", async (test) => {
  using folder = scratch();
  const cwd = folder.path;
  const words = [...DENO, join(ROOT, "cli.ts")].map((word) => `'${word}'`).join(" ");
  await Deno.writeTextFile(join(cwd, "pingmap"), `#!/bin/sh\nexec ${words} "$@"\n`, {
    mode: 0o755,
  });
  const library = pathToFileURL(join(ROOT, "mod.ts"));
  await Deno.writeTextFile(join(cwd, "mod.ts"), `export * from "${library}";\n`);
  const env = { PATH: `${cwd}:${Deno.env.get("PATH")}` };

  for (const page of PAGES) {
    const text = await Deno.readTextFile(join(ROOT, "docs", `${page}.md`));
    const blocks = [...text.matchAll(/^```(sh|python|r|ts)\n(.*?)^```/gms)];
    assert.ok(blocks.length > 0, `${page}.md has no examples`);
    for (const [index, [, language, code]] of blocks.entries()) {
      await test.step(`${page}.md, example ${index + 1}`, async () => {
        const [program, ...flags] = INTERPRETERS[language];
        const script = `example.${language}`;
        await Deno.writeTextFile(join(cwd, script), code);
        const args = [...flags, script];
        const { success, stdout, stderr } = await new Deno.Command(program, { args, cwd, env })
          .output();
        console.log(new TextDecoder().decode(stdout));
        assert.ok(success, new TextDecoder().decode(stderr));
      });
    }
  }
});
