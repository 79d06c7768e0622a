/**
 * Compiles assembly/ into kernels_wasm.ts, or with `--check` verifies that the two agree. The
 * binary is embedded in a module so that loading it needs neither file nor network permission.
 */
import asc from "assemblyscript/asc";
import { Buffer } from "node:buffer";

const OPTIONS = [
  "-O3 --noAssert --runtime stub --enable simd,threads --disableWarning 112,201",
  "--importMemory --noExportMemory --sharedMemory --initialMemory 1 --maximumMemory 65536",
].flatMap((line) => line.split(" "));

async function compile(): Promise<Uint8Array> {
  let binary: Uint8Array = new Uint8Array();
  const { error, stderr } = await asc.main(
    ["index.ts", "--baseDir", `${import.meta.dirname}/assembly`, "-o", "kernels.wasm", ...OPTIONS],
    { writeFile: (_name, contents) => void (binary = contents as Uint8Array) },
  );
  if (error) throw new Error(`The kernels do not compile:\n${stderr}`);
  return binary;
}

const target = new URL("./kernels_wasm.ts", import.meta.url);
const lines = Buffer.from(await compile()).toString("base64").match(/.{1,100}/g)!;
const source = "// Generated from assembly/ by `deno task build`. Do not edit.\n" +
  `export const KERNELS_BASE64: string = \`\n${lines.join("\n")}\n\`;\n`;

if (!Deno.args.includes("--check")) await Deno.writeTextFile(target, source);
else if (source !== await Deno.readTextFile(target)) {
  console.error("kernels_wasm.ts is not what assembly/ builds. Run `deno task build`.");
  Deno.exit(1);
}
