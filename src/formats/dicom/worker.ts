/** Runs dcm2niix once. In a worker it can be stopped, and its memory is freed when it is done. */
import process from "node:process";
import { shipped } from "../../shipped.ts";
import { inflated } from "./instance.ts";

export interface Conversion {
  /** The NIfTI files that dcm2niix wrote. Their names begin with "image". */
  readonly names: string[];
  /** The bytes of "image.nii", or of the only one. */
  readonly nifti: Uint8Array<ArrayBuffer> | null;
  readonly failed: boolean;
  /** What it printed, which may quote the headers. */
  readonly log: string;
}

interface Dcm2niix {
  callMain(args: string[]): number;
  readonly FS: {
    mkdir(path: string): void;
    create(path: string): object;
    readdir(path: string): string[];
    readFile(path: string): Uint8Array<ArrayBuffer>;
  };
}

const LOG_CHARACTERS = 2 ** 16;

/** Shows dcm2niix the files under numbers for names, and holds only the one that it is reading. */
function mount({ FS }: Dcm2niix, files: readonly string[]): void {
  let held: { file: string; bytes: Uint8Array } | undefined;
  const read = (file: string): Uint8Array => {
    if (held?.file !== file) held = { file, bytes: inflated(Deno.readFileSync(file)) };
    return held.bytes;
  };
  FS.mkdir("/in");
  files.forEach((file, index) =>
    Object.defineProperties(FS.create(`/in/${index}.dcm`), {
      contents: { get: () => read(file) },
      usedBytes: { get: () => read(file).length },
    })
  );
}

async function convert(files: readonly string[]): Promise<Conversion> {
  let log = "";
  const print = (line: string): void => void (log.length < LOG_CHARACTERS && (log += `${line}\n`));
  const { default: load } = await import(shipped("dcm2niix.js").href);
  const wasmBinary = await Deno.readFile(shipped("dcm2niix.wasm"));
  const program: Dcm2niix = await load({ wasmBinary, print, printErr: print, thisProgram: "d" });
  mount(program, files);
  program.FS.mkdir("/out");
  const status = program.callMain(["-b", "n", "-z", "n", "-f", "image", "-o", "/out", "/in"]);
  process.exitCode = 0;
  const names = program.FS.readdir("/out").filter((name) => name.endsWith(".nii"));
  const name = names.length === 1 ? names[0] : names.find((name) => name === "image.nii");
  const nifti = name ? program.FS.readFile(`/out/${name}`) : null;
  return { names, nifti, failed: status !== 0, log };
}

const scope = self as unknown as Worker;
scope.onmessage = async ({ data }: MessageEvent<string[]>) => {
  const conversion = await convert(data).catch((error): Conversion => {
    // A trap is the files' doing. Anything else is ours.
    if (!(error instanceof WebAssembly.RuntimeError || typeof error === "number")) throw error;
    return { names: [], nifti: null, failed: true, log: "" };
  });
  scope.postMessage(conversion, conversion.nifti ? [conversion.nifti.buffer] : []);
};
