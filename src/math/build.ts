/** Compiles assembly/dense.ts into dense_wasm.ts, or with `--check` verifies that the two agree. */
import asc from "assemblyscript/asc";

const OPTIONS = "-O3 --noAssert --runtime stub --enable simd --initialMemory 1".split(" ");

let binary: Uint8Array = new Uint8Array();
const { error, stderr } = await asc.main(
  ["dense.ts", "--baseDir", `${import.meta.dirname}/assembly`, "-o", "dense.wasm", ...OPTIONS],
  { writeFile: (_name, contents) => void (binary = contents as Uint8Array) },
);
if (error) throw new Error(`The dense kernels do not compile:\n${stderr}`);

const target = new URL("./dense_wasm.ts", import.meta.url);
const source = "// Generated from assembly/dense.ts by `deno task build:dense`. Do not edit.\n" +
  `export const DENSE_BASE64: string = \`\n${
    binary.toBase64().match(/.{1,100}/g)!.join("\n")
  }\n\`;\n`;

if (!Deno.args.includes("--check")) await Deno.writeTextFile(target, source);
else if (source !== await Deno.readTextFile(target)) {
  console.error("dense_wasm.ts is not what assembly/dense.ts builds. Run `deno task build:dense`.");
  Deno.exit(1);
}
