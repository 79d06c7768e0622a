/** The programs that speed is measured against. They need Debian's python3-scipy, libfftw3-dev and gcc. */
import { join } from "node:path";
import type { Triple } from "../src/math/grid.ts";

const PEERS = join(import.meta.dirname!, "peers");

/** The lattice of a whole head. T is the time that scipy.fft takes to transform it. */
export const FULL: Triple = [160, 192, 160];

async function run(program: string, ...args: (string | number)[]): Promise<number> {
  const options = { args: args.map(String), stderr: "inherit" } as const;
  const { success, stdout } = await new Deno.Command(program, options).output();
  if (!success) throw new Error(`${program} failed. Install python3-scipy, libfftw3-dev and gcc.`);
  return Number(new TextDecoder().decode(stdout));
}

/** The least milliseconds of one real transform on one thread. */
export function timeScipy(shape: Triple, repeats: number): Promise<number> {
  return run("/usr/bin/python3", join(PEERS, "scipy_fft.py"), repeats, ...shape);
}

export async function timeFftw(shape: Triple, repeats: number): Promise<number> {
  const folder = await Deno.makeTempDir();
  try {
    const program = join(folder, "fftw");
    await run("gcc", "-O2", join(PEERS, "fftw.c"), "-o", program, "-lfftw3f");
    return await run(program, repeats, ...shape);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
