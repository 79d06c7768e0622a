/** Kills fits at seeded random moments, and compares each result with an unbroken run's bits. */
import { killRepeatedly } from "../tests/run/kills.ts";

const folder = await Deno.makeTempDir();
console.log(await killRepeatedly(folder, Number(Deno.args[0] ?? 200), 2));
await Deno.remove(folder, { recursive: true });
