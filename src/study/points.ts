/** Tables of scattered points. */
import type { Warn } from "../errors.ts";
import { type Triple, triple } from "../math/grid.ts";
import { badTable, findColumn, requireColumn, requireFilled } from "../formats/table/column.ts";
import { parseNumbers } from "../formats/table/numbers.ts";
import { readTable } from "../formats/table/table.ts";

/** Reads columns `x`, `y` and `z`, of which the last two may be absent. */
export async function readPoints(path: string, warn: Warn): Promise<Triple[]> {
  const table = await readTable(path, { expect: "x", warn });
  const columns = [requireColumn(table, "x"), findColumn(table, "y"), findColumn(table, "z")];
  const axes = columns.map((column) => column && (requireFilled(column), parseNumbers(column)));
  const points = table.rows.map((_, row) => triple((axis) => axes[axis]?.[row] ?? 0));
  if (new Set(points.map(String)).size > 1) return points;
  throw badTable(table, "it needs two or more different points, a row for each.");
}
