/**
 * Reproduces the paper's Tables 1 to 4, and prints them as Markdown.
 *
 *     deno task bench:tables --out DIR [--tables 1,2,3,4] [--sets 10] [--effort 1] [--print]
 *
 * Each finished fit's scores are kept in DIR, so a second run does only what is missing. Data sets
 * are taken in turn over all cells. `--effort` multiplies the chains' lengths; `--print` fits nothing.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { exists } from "../src/store/disk.ts";
import { writeDurably } from "../src/store/durable.ts";
import { TABLES } from "./paper/cells.ts";
import type { Scores } from "./paper/scores.ts";

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    out: { type: "string" },
    tables: { type: "string", default: "1,2,3,4" },
    sets: { type: "string", default: "10" },
    effort: { type: "string", default: "1" },
    print: { type: "boolean", default: false },
  },
});
const [tables, sets, effort] = [flags.tables.split(","), Number(flags.sets), Number(flags.effort)];
if (
  !flags.out || !tables.every((name) => Object.hasOwn(TABLES, name)) || !(sets >= 1 && effort > 0)
) {
  console.error("Usage: --out DIR [--tables 1,2,3,4] [--sets 10] [--effort 1] [--print]");
  Deno.exit(2);
}

const cells = tables.flatMap((table) =>
  TABLES[table].levels.flatMap((level, row) =>
    Object.entries(TABLES[table].methods).map(([method, { fit, printed }]) => (
      { table, level, method, fit, printed: printed[row], scores: [] as Scores[] }
    ))
  )
);

for (let seed = 1; seed <= sets; seed++) {
  for (const { table, level, method, fit, scores } of cells) {
    const name = `table${table}_${level}_${method.replaceAll(" ", "")}_set${seed}.json`;
    const path = join(flags.out, `effort${effort}`, name);
    if (await exists(path)) scores.push(JSON.parse(await Deno.readTextFile(path)));
    else if (!flags.print) {
      scores.push(await fit(level, seed, effort));
      await writeDurably(path, JSON.stringify(scores.at(-1)));
      console.error(`${name}: MSE ${scores.at(-1)!.mse.toExponential(2)}`);
    }
  }
}

/** A figure's mean over the data sets and, for an MSE, its standard error. */
function show(scores: readonly Scores[], figure: keyof Scores): string {
  const values = scores.flatMap((own) => own[figure] ?? []);
  if (values.length === 0) return scores.length > 0 ? "–" : "not run";
  const mean = values.reduce((a, b) => a + b) / values.length;
  if (!figure.startsWith("mse")) return mean.toFixed(3);
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  const error = Math.sqrt(squares / values.length / (values.length - 1));
  return `${mean.toExponential(2)} (${values.length > 1 ? error.toExponential(1) : "–"})`;
}

const FIGURES = ["mse", "mseAtZero", "truePositive", "falsePositive", "coverage"] as const;
const TITLES = [
  "Total MSE (s.e.)",
  "MSE at zeros (s.e.)",
  "True positive",
  "False positive",
  "Coverage",
];
for (const table of tables) {
  const header = [TABLES[table].factor, "Method", "Data sets", "Paper's total MSE", ...TITLES];
  const rows = cells.filter((cell) => cell.table === table).map((
    { level, method, scores, printed },
  ) => [
    ...[level, method, scores.length, printed.toExponential(2)],
    ...FIGURES.map((figure) => show(scores, figure)),
  ]);
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`Table ${table}\n\n${lines.join("\n")}\n`);
}
