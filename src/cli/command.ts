/** Commands and their flags: parsing, and the help that is made from the same description. */
import { parseArgs } from "node:util";
import { InputError } from "../errors.ts";
import { flagOf } from "../run/options.ts";

/** A flag, under the name of the option that it sets: `minEffect` is `--min-effect`. */
export interface Flag<T> {
  /** What the help calls its value. A switch has none. */
  readonly value?: string;
  readonly help: string;
  /** For the processes that pingmap starts itself. The help leaves it out. */
  readonly hidden?: boolean;
  /** Other spellings, without their dashes. */
  readonly aliases?: readonly string[];
  /** Reads every value that the flag was given. `flag` is for messages. */
  parse(texts: readonly string[], flag: string): T;
}

export type Flags = Readonly<Record<string, Flag<unknown>>>;
export type Values<F extends Flags> = { [Name in keyof F]?: ReturnType<F[Name]["parse"]> };

export interface Command<F extends Flags = Flags> {
  readonly summary: string;
  /** The names of its positional arguments, all of which are required. */
  readonly operands: readonly string[];
  readonly flags: F;
  /** Paragraphs for its help. */
  readonly details?: string;
  readonly example: string;
  /** Rewrites forms of its own into plain flags, before they are parsed. */
  rewrite?(args: string[]): string[];
  /** Results go to standard output, and progress to standard error. */
  run(operands: string[], values: Values<F>): Promise<void>;
}

/** Lets a command's flags type its values. */
export function command<F extends Flags>(definition: Command<F>): Command {
  return definition;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (const [i, letter] of [...a].entries()) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(letter !== b[j])));
    }
    row = next;
  }
  return row[b.length];
}

/** " Did you mean …?" for the nearest known word, or nothing if none is near. */
export function suggestion(typed: string, known: readonly string[]): string {
  const distance = (word: string): number =>
    word.startsWith(typed) ? 1 : editDistance(typed.toLowerCase(), word);
  const [nearest] = known.toSorted((a, b) => distance(a) - distance(b));
  return nearest !== undefined && distance(nearest) <= 2 ? ` Did you mean ${nearest}?` : "";
}

/** A command's operands and flag values. Bad usage is an InputError. */
export function parse(
  name: string,
  { flags, operands, rewrite }: Command,
  given: string[],
): [string[], Values<Flags>] {
  const args = rewrite?.(given) ?? given;
  const spellings = new Map(
    Object.entries(flags).flatMap(([key, { aliases = [] }]) =>
      [flagOf(key).slice(2), ...aliases].map((spelling) => [spelling, key] as const)
    ),
  );
  const options = Object.fromEntries(
    [...spellings].map((
      [spelling, key],
    ) => [spelling, { type: flags[key].value ? "string" : "boolean" } as const]),
  );
  const refuse = (fault: string): InputError =>
    new InputError(`${fault}\nSee \`pingmap ${name} --help\`.`);
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });
  const texts = new Map<string, string[]>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const key = spellings.get(token.name);
    if (key === undefined) {
      const typed = args[token.index].split("=")[0];
      throw refuse(`Unknown flag ${typed}.${suggestion(typed, Object.keys(flags).map(flagOf))}`);
    }
    const absent = token.value === undefined ||
      (!token.inlineValue && token.value.startsWith("--"));
    if (absent === !!flags[key].value) {
      throw refuse(`${token.rawName} ${absent ? "needs a" : "takes no"} value.`);
    }
    texts.set(key, [...texts.get(key) ?? [], token.value ?? ""]);
  }
  if (positionals.length < operands.length) {
    throw refuse(`${operands[positionals.length]} is missing.`);
  }
  if (positionals.length > operands.length) {
    throw refuse(`Unexpected argument ${positionals[operands.length]}.`);
  }
  const values = [...texts].map(([key, all]) => [key, flags[key].parse(all, flagOf(key))]);
  return [positionals, Object.fromEntries(values)];
}

/** Rows of two columns. */
export function columns(rows: readonly [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

export function help(
  name: string,
  { summary, operands, flags, details, example }: Command,
): string {
  const rows = Object.entries(flags).filter(([, { hidden }]) => !hidden).map((
    [key, flag],
  ): [string, string] => [
    `${flagOf(key)} ${flag.value ?? ""}`,
    flag.help,
  ]);
  return [
    summary,
    `Usage: pingmap ${[name, ...operands].join(" ")} [flags]`,
    ...(details ? [details] : []),
    `Flags:\n${columns(rows)}`,
    `Example:\n  ${example}`,
  ].join("\n\n");
}
