/** Says how a study was read, so that a misreading is seen before it is paid for. */
import type { Study } from "./study.ts";

export function describeStudy({ rows, terms }: Study): string[] {
  return [`Read ${rows.length} scans, to regress on ${terms.map(({ name }) => name).join(", ")}.`];
}
