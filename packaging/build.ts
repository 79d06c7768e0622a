/**
 * Builds `dist/`, which is all that the package holds: the command, the library and the worker, each
 * as one JavaScript file with its dependencies, so that nothing is downloaded once it is installed.
 */
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const DIST = join(ROOT, "dist");
const ENTRIES = { "cli.js": "cli.ts", "mod.js": "mod.ts", "worker.js": "src/engine/worker.ts" };

async function deno(...args: string[]): Promise<string> {
  const options = { args, cwd: ROOT, stderr: "inherit" } as const;
  const { success, stdout } = await new Deno.Command(Deno.execPath(), options).output();
  if (!success) throw new Error(`deno ${args.join(" ")} failed.`);
  return new TextDecoder().decode(stdout);
}

/** The bundler does not follow the URL from which a worker starts, so that is pointed by hand. */
async function bundle(name: string, entry: string): Promise<string> {
  const path = join(DIST, name);
  await deno("bundle", "--quiet", "--platform=deno", "--output", path, entry);
  const code = await Deno.readTextFile(path);
  const pointed = code.replaceAll('new URL("./worker.ts"', 'new URL("./worker.js"');
  if (name !== "worker.js" && pointed === code) throw new Error(`${entry} starts no worker.`);
  await Deno.writeTextFile(path, pointed);
  return code;
}

/** The licences of the packages whose code is in the bundles. Comments there name each source. */
async function notices(code: string): Promise<string> {
  const sources = code.matchAll(/^\/\/ (.*\/npm\/[^/]+\/((?:@[^/]+\/)?[^/]+)\/(\d[^/]*))\//gm);
  const folders = new Map(
    [...sources].map(([, folder, name, version]) => [`${name} ${version}`, folder]),
  );
  if (folders.size === 0) throw new Error("The bundles name no package.");
  const texts: string[] = [];
  for (const [name, relative] of [...folders].sort()) {
    const read = (file: string): Promise<string> => Deno.readTextFile(join(ROOT, relative, file));
    const files = await Array.fromAsync(Deno.readDir(join(ROOT, relative)), (file) => file.name);
    const file = files.find((file) => /^licen[cs]e/i.test(file));
    const { license, author } = JSON.parse(await read("package.json"));
    const text = file
      ? await read(file)
      : `Licence: ${license}. Author: ${author?.name ?? author}.`;
    texts.push(`== ${name} ==\n\n${text.trim()}\n`);
  }
  return texts.join("\n");
}

await Deno.remove(DIST, { recursive: true }).catch(() => {});
await Deno.mkdir(DIST);
let code = "";
for (const [name, entry] of Object.entries(ENTRIES)) code += await bundle(name, entry);
await Deno.writeTextFile(join(DIST, "THIRD_PARTY.txt"), await notices(code));
// Those comments also hold paths of the machine that built the package.
for (const name of Object.keys(ENTRIES)) {
  const text = await Deno.readTextFile(join(DIST, name));
  await Deno.writeTextFile(
    join(DIST, name),
    text.replace(/(?<=^\/\/ |^ +")[./]+[^"\n]*\/npm\/[^/\n]+\//gm, "npm:"),
  );
}
