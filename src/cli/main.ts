/** Picks the command, and turns its outcome into an exit status. */
import { InputError, StoppedError } from "../errors.ts";
import { VERSION } from "../version.ts";
import { BATCH } from "./batch.ts";
import { columns, type Command, help, parse, suggestion } from "./command.ts";
import { CV } from "./cv.ts";
import { DEMO } from "./demo.ts";
import { FIT } from "./fit.ts";
import { INFO } from "./info.ts";
import { PREDICT } from "./predict.ts";
import { PREPARE } from "./prepare.ts";
import { REPORT } from "./report.ts";
import { RESUME } from "./resume.ts";
import { REVIEW } from "./review.ts";
import { SCORE } from "./score.ts";
import { SIMULATE } from "./simulate.ts";
import { STATUS } from "./status.ts";

export const COMMANDS: ReadonlyMap<string, Command> = new Map([
  ["demo", DEMO],
  ["prepare", PREPARE],
  ["fit", FIT],
  ["resume", RESUME],
  ["batch", BATCH],
  ["status", STATUS],
  ["report", REPORT],
  ["review", REVIEW],
  ["predict", PREDICT],
  ["cv", CV],
  ["score", SCORE],
  ["simulate", SIMULATE],
  ["info", INFO],
]);

function overview(): string {
  const rows = [...COMMANDS].map(([name, { summary }]): [string, string] => [name, summary]);
  return [
    "pingmap finds where images change, and how sure that is. It is research software.",
    "Usage: pingmap COMMAND [arguments], or pingmap COMMAND --help",
    `Commands:\n${columns(rows)}`,
    "Exit status: 0 done, 2 bad input or usage, 75 stopped at a checkpoint, 1 anything else.",
  ].join("\n\n");
}

async function dispatch([name, ...args]: string[]): Promise<void> {
  const isHelp = (word: string): boolean => word === "--help" || word === "-h";
  if (name === undefined) throw new InputError(overview());
  if (name === "--version") return console.log(`pingmap ${VERSION}`);
  if (name === "help" || isHelp(name)) {
    return args.length > 0 ? await dispatch([args[0], "--help"]) : console.log(overview());
  }
  const chosen = COMMANDS.get(name);
  if (!chosen) {
    const hint = suggestion(name, [...COMMANDS.keys()]);
    throw new InputError(`Unknown command ${name}.${hint}\nSee \`pingmap --help\`.`);
  }
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  if (own.some(isHelp)) return console.log(help(name, chosen));
  await chosen.run(...parse(name, chosen, args));
}

/** Runs a command line, and returns its exit status. */
export async function main(args: string[]): Promise<number> {
  try {
    await dispatch(args);
    return 0;
  } catch (error) {
    // A mistake of ours keeps its stack, for the bug report.
    const ours = error instanceof TypeError || error instanceof RangeError;
    const explained = error instanceof Error && !ours;
    console.error(explained ? error.message : error);
    return error instanceof InputError ? 2 : error instanceof StoppedError ? 75 : 1;
  }
}
