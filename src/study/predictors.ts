/** Chooses the columns to regress on, and how each is to be read. */
import type { Warn } from "../errors.ts";
import {
  badTable,
  type Column,
  findColumn,
  quote,
  requireColumn,
} from "../formats/table/column.ts";
import type { Table } from "../formats/table/table.ts";
import { isFullDate } from "./dates.ts";
import { holdsImages } from "./image_column.ts";
import { findTimeColumn } from "./time_column.ts";
import { holdsDates } from "./times.ts";

export interface Choice {
  readonly column: Column;
  readonly role: "time" | "category" | "image" | "profile" | "plain";
  /** For a time, its term's name if that is not `time`. */
  readonly name?: string;
}

export async function choosePredictors(
  table: Table,
  { predictors = [], profile }: {
    readonly predictors?: readonly string[];
    readonly profile?: string;
  },
  response: string | undefined,
  warn: Warn,
): Promise<Choice[]> {
  const names = predictors.length === 0 && response === undefined ? [null] : predictors;
  const choices: Choice[] = [];
  const refuse = (column: Column, fault: string): Error =>
    badTable(table, `${quote(column.name)} cannot be a predictor, since ${fault}.`);
  for (const name of names) {
    const choice = await choose(table, name, warn);
    const { column, role } = choice;
    const taken = role === "profile" ? profile : response;
    if (column.name.toLowerCase() === "path" || column.name === taken) {
      throw refuse(column, "it is in the model already");
    }
    if (choices.some((other) => other.column.name === column.name)) {
      throw refuse(column, "it is named twice");
    }
    if (role === "time" && choices.some((other) => other.role === "time")) {
      throw refuse(column, "another column gives the time already. Leave one of them out");
    }
    if ((role === "image" || role === "profile") && response !== undefined) {
      throw refuse(column, "a response is predicted only from the scans and numbers");
    }
    choices.push(choice);
  }
  return choices;
}

/** With no name it is the time. */
async function choose(table: Table, name: string | null, warn: Warn): Promise<Choice> {
  if (name === null) return { column: await findTimeColumn(table, warn), role: "time" };
  const named = findColumn(table, name);
  if (name.toLowerCase() === "time") {
    return { column: await findTimeColumn(table, warn, named), role: "time" };
  }
  if (!named && name.endsWith(":category")) {
    return { column: requireColumn(table, name.replace(/:category$/, "")), role: "category" };
  }
  if (!named && name.endsWith(":profile")) {
    return { column: { table, name: name.replace(/:profile$/, ""), cells: [] }, role: "profile" };
  }
  const column = named ?? requireColumn(table, name);
  if (column.name.toLowerCase() === "date" || column.cells.some(isFullDate)) {
    return { column, role: "time" };
  }
  if (holdsDates(column)) return { column, role: "time", name: column.name };
  return { column, role: holdsImages(column) ? "image" : "plain" };
}
