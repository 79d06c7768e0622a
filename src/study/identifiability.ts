/** Refuses designs whose coefficients the data cannot tell apart. */
import type { Warn } from "../errors.ts";
import { badTable, quote } from "../formats/table/column.ts";
import { constant, type Covariate } from "./covariates.ts";
import type { Table } from "../formats/table/table.ts";

/** Bounds on the share of a covariate's spread that the covariates before it leave unexplained. */
const COLLINEAR = 1e-6;
const NEARLY_COLLINEAR = 0.02;

/** Checks that an intercept and the covariates are linearly independent, by Gram–Schmidt. */
export function requireIdentifiable(
  table: Table,
  covariates: readonly Covariate[],
  warn: Warn,
): void {
  if (covariates.length >= table.rows.length) {
    throw badTable(
      table,
      `an intercept and ${covariates.length} terms are collinear on only ${table.rows.length} ` +
        "scans. Use fewer predictors or knots, or more scans.",
    );
  }
  const basis: Float64Array[] = [];
  for (const covariate of covariates) {
    const { name, knot } = covariate;
    const residual = standardised(table, covariate);
    const overlaps = basis.map((direction) => removeComponent(residual, direction));
    const left = Math.sqrt(dot(residual, residual));
    const others = covariates.filter((_, j) => Math.abs(overlaps[j]) > COLLINEAR);
    const relation = `collinear with ${others.map((other) => quote(other.name)).join(", ")}`;
    if (left < COLLINEAR) {
      const remedy = knot === undefined ? "Leave one of them out." : "Use fewer knots.";
      throw badTable(table, `${quote(name)} is ${relation} and the intercept. ${remedy}`);
    }
    if (left < NEARLY_COLLINEAR) {
      warn(`${quote(name)} is nearly ${relation}, so their maps will be very uncertain.`);
    }
    basis.push(residual.map((value) => value / left));
  }
}

/**
 * Checks the count of rows against all the terms, images included. A prior alone could tell more
 * terms apart, but its answer would not come from the data.
 */
export function requireEnoughRows(table: Table, terms: number, scalarResponse: boolean): void {
  const count = table.rows.length;
  const needed = terms + (scalarResponse ? 3 : 1);
  if (count >= needed) return;
  const unknowns = scalarResponse
    ? `the intercept, ${terms} covariates, the image's effect and the noise`
    : `the intercept and ${terms} coefficients that every voxel has`;
  throw badTable(
    table,
    `${count} rows cannot identify ${unknowns}. Use fewer predictors, or at least ${needed} rows.`,
  );
}

/** The values, centred and of length 1. */
function standardised(table: Table, { name, values, knot }: Covariate): Float64Array {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const scaled = Float64Array.from(values, (value) => value / largest);
  const mean = scaled.reduce((sum, value) => sum + value) / scaled.length;
  const centred = scaled.map((value) => value - mean);
  const length = Math.sqrt(dot(centred, centred));
  if (length > 1e-13 * Math.sqrt(values.length)) return centred.map((value) => value / length);
  if (knot === undefined) throw constant(table, name);
  throw badTable(table, `no scan lies near the knot of ${quote(name)}. Use fewer knots.`);
}

/** Removes from `vector` its component along a unit vector, and returns that component. */
function removeComponent(vector: Float64Array, direction: Float64Array): number {
  const component = dot(vector, direction);
  for (let i = 0; i < vector.length; i++) vector[i] -= component * direction[i];
  return component;
}

function dot(first: Float64Array, second: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < first.length; i++) sum += first[i] * second[i];
  return sum;
}
