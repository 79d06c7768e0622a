/**
 * Compiles the AssemblyScript kernels, or with `--check` verifies that what is committed is what they
 * build. A binary is embedded in a module, so that loading it needs no permission.
 */
import asc from "assemblyscript/asc";
import { fileURLToPath } from "node:url";

const SHARED = "--importMemory --noExportMemory --sharedMemory --maximumMemory 65536";

const KERNELS = [
  {
    source: "src/engine/assembly/index.ts",
    target: "src/engine/kernels_wasm.ts",
    name: "KERNELS_BASE64",
    options: `--enable simd,threads --disableWarning 112,201 ${SHARED}`,
  },
  {
    source: "src/sampler/local/assembly/index.ts",
    target: "src/sampler/local/kernels_wasm.ts",
    name: "LOCAL_BASE64",
    options: `--enable simd,threads --disableWarning 112,201 ${SHARED}`,
  },
  {
    source: "src/math/assembly/dense.ts",
    target: "src/math/dense_wasm.ts",
    name: "DENSE_BASE64",
    options: "--enable simd",
  },
  {
    source: "src/results/assembly/tally.ts",
    target: "src/results/tally_wasm.ts",
    name: "TALLY_BASE64",
    options: "--enable simd",
  },
  {
    source: "src/math/assembly/smooth.ts",
    target: "src/math/smooth_wasm.ts",
    name: "SMOOTH_BASE64",
    options: "--enable simd",
  },
];

const ROOT = new URL("../", import.meta.url);

async function compile(source: string, options: string): Promise<Uint8Array> {
  const flags = `-O3 --noAssert --runtime stub --initialMemory 1 ${options}`.split(" ");
  let binary: Uint8Array = new Uint8Array();
  const { error, stderr } = await asc.main(
    [source, "--baseDir", fileURLToPath(ROOT), "-o", "kernels.wasm", ...flags],
    { writeFile: (_name, contents) => void (binary = contents as Uint8Array) },
  );
  if (error) throw new Error(`${source} does not compile:\n${stderr}`);
  return binary;
}

for (const { source, target, name, options } of KERNELS) {
  const lines = (await compile(source, options)).toBase64().match(/.{1,100}/g)!;
  const text = `// Generated from ${source} by \`deno task build\`. Do not edit.\n` +
    `export const ${name}: string = \`\n${lines.join("\n")}\n\`;\n`;
  if (!Deno.args.includes("--check")) await Deno.writeTextFile(new URL(target, ROOT), text);
  else if (text !== await Deno.readTextFile(new URL(target, ROOT))) {
    console.error(`${target} is not what ${source} builds. Run \`deno task build\`.`);
    Deno.exitCode = 1;
  }
}
