/**
 * Builds `dist/`, which is all that the package holds: the command, the library and each worker as
 * one JavaScript file with its dependencies, so that nothing is downloaded once it is installed.
 */
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { SHIPPED, shipped } from "../src/shipped.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const DIST = join(ROOT, "dist");

/** A package's folder in Deno's cache, with its name and version. */
const PACKAGE = /^(.*\/npm\/[^/]+\/((?:@[^/]+\/)?[^/]+)\/(\d[^/]*))\//;

/** The bundles to make, by their entry points. Workers are added as they are found. */
const entries = new Map([["cli.ts", "cli.js"], ["mod.ts", "mod.js"]]);

/** Every file whose contents are in the package. */
const sources = new Set<string>();

async function deno(...args: string[]): Promise<string> {
  const options = { args, cwd: ROOT, stderr: "inherit" } as const;
  const { success, stdout } = await new Deno.Command(Deno.execPath(), options).output();
  if (!success) throw new Error(`deno ${args.join(" ")} failed.`);
  return new TextDecoder().decode(stdout);
}

/**
 * The bundler does not follow the URL from which a worker starts, so that is pointed by hand. A
 * comment before each module's code says which module it is.
 */
function pointWorkers(code: string): string {
  let module = "";
  const pattern = /^\/\/ (src\/\S+)$|new URL\("([^"]*worker\.ts)", import\.meta\.url\)/gm;
  return code.replace(pattern, (text, source?: string, worker?: string) => {
    module = source ?? module;
    if (!worker) return text;
    const entry = join(dirname(module), worker);
    entries.set(entry, entry.replace(/^src\//, "").replaceAll("/", "_").replace(/ts$/, "js"));
    return `new URL("./${entries.get(entry)}", import.meta.url)`;
  });
}

async function bundle(entry: string, name: string): Promise<void> {
  const path = join(DIST, name);
  const external = Object.values(SHIPPED).map(([specifier]) => `--external=${specifier}`);
  await deno("bundle", "--quiet", "--platform=deno", ...external, "--output", path, entry);
  const code = pointWorkers(await Deno.readTextFile(path));
  for (const [, source] of code.matchAll(/^\/\/ (\S*\/npm\/.*)$/gm)) {
    sources.add(resolve(ROOT, source));
  }
  // The comments, and the keys of CommonJS modules, hold paths of the machine that builds.
  const local = /(?<=^\/\/ |^ +")[./]+[^"\n]*\/npm\/[^/\n]+\//gm;
  await Deno.writeTextFile(path, code.replace(local, "npm:"));
}

/** A shipped file is a bundle itself, which may hold the code of its package's dependencies. */
async function addDependencies(specifier: string): Promise<void> {
  const { npmPackages } = JSON.parse(await deno("info", "--json", "--quiet", specifier));
  const ids = new Set(Object.keys(npmPackages).filter((id) => id.startsWith(`${specifier}@`)));
  for (const id of ids) {
    const { localPath, dependencies } = npmPackages[id];
    sources.add(join(localPath, "package.json"));
    // NiiVue lists a binary of the tool that builds it.
    for (const other of dependencies) if (!other.startsWith("@rollup/")) ids.add(other);
  }
}

/** The licences of the packages that the sources are in. */
async function notices(): Promise<string> {
  const found = [...sources].map((source) => PACKAGE.exec(source)).filter((match) => !!match);
  const folders = new Map(found.map(([, folder, name, version]) => [`${name} ${version}`, folder]));
  if (!found.some(([, , name]) => name === "zod")) throw new Error("The bundles name no package.");
  const texts: string[] = [];
  for (const [name, folder] of [...folders].sort()) {
    const read = (file: string): Promise<string> => Deno.readTextFile(join(folder, file));
    const files = await Array.fromAsync(Deno.readDir(folder), (file) => file.name);
    const file = files.find((file) => /^licen[cs]e/i.test(file));
    const { license, author } = JSON.parse(await read("package.json"));
    const text = file
      ? await read(file)
      : `Licence: ${license}. Author: ${author?.name ?? author}.`;
    texts.push(`== ${name} ==\n\n${text.trim()}\n`);
  }
  return [...texts, await Deno.readTextFile(join(ROOT, "packaging/notices.txt"))].join("\n");
}

await Deno.remove(DIST, { recursive: true }).catch(() => {});
await Deno.mkdir(join(DIST, "shipped"), { recursive: true });
for (const [entry, name] of entries) await bundle(entry, name);
if (!entries.has("src/engine/worker.ts")) throw new Error("The bundles start no worker.");
for (const name of Object.keys(SHIPPED) as (keyof typeof SHIPPED)[]) {
  await Deno.writeFile(join(DIST, "shipped", name), await Deno.readFile(shipped(name)));
  await addDependencies(SHIPPED[name][0]);
}
await Deno.writeTextFile(join(DIST, "THIRD_PARTY.txt"), await notices());
