import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const TINY = ["--warmup", "10", "--draws", "10", "--steps", "4"];
export const PINGMAP = [Deno.execPath(), "run", "-A", join(ROOT, "cli.ts")];

export function start([program, ...args]: string[], options: Deno.CommandOptions = {}) {
  const piped = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(program, { args, ...piped, ...options }).spawn();
}

export async function finish(child: Deno.ChildProcess) {
  const { code, stdout, stderr } = await child.output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { code, out, err };
}

/** Runs a command that has to succeed, and returns all that it printed. */
export async function succeed(command: string[], options?: Deno.CommandOptions) {
  const { code, out, err } = await finish(start(command, options));
  assert.equal(code, 0, `${command.join(" ")}\n${out}${err}`);
  return out + err;
}

export function pingmap(...args: string[]) {
  return finish(start([...PINGMAP, ...args]));
}

export async function scratch() {
  const path = await Deno.makeTempDir({ prefix: "pingmap-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}

/** The deadline only turns a hang into a failure. */
export async function until(what: string, holds: () => Promise<unknown>) {
  for (const deadline = Date.now() + 240_000; !(await holds()); await setTimeout(50)) {
    assert.ok(Date.now() < deadline, `Gave up waiting until ${what}.`);
  }
}

export async function assertSameMaps(run: string, reference: string) {
  for (const map of ["mean", "sd", "lower", "detected"]) {
    const read = (folder: string) => Deno.readFile(join(folder, "maps", `time_${map}.nii.gz`));
    assert.deepEqual(await read(run), await read(reference), map);
  }
}
