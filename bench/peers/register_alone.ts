/** Runs the registration stage in a process of its own: TABLE OUT THREADS [CONTRASTS]. */
import { REGISTER } from "../../src/prepare/register/stage.ts";
import { hooksOf } from "../../src/run/runner.ts";
import { readStudy } from "../../src/study/study.ts";

const [table, out, threads, contrasts] = Deno.args;
const hooks = hooksOf("register", { threads: Number(threads) });
const study = await readStudy(table, { contrasts: contrasts?.split(",") }, hooks.warn);
const options = { register: "auto", trustGrid: false, normalise: "median" } as const;
await REGISTER.make({ study, options }, out, hooks);
