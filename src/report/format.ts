/** Numbers and words as the report shows them. */
import { determinant } from "../math/affine.ts";
import { dimensions, type Grid } from "../math/grid.ts";
import type { Interval } from "../results/regions.ts";
import { MAX_RHAT } from "../results/verdict.ts";
import { html, type Markup } from "./html.ts";

/** Rounded to `digits` significant digits, though never within the integer part. */
export function number(value: number | null, digits = 3): string {
  if (value === null || Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const text = size > 0 && (size < 1e-4 || size >= 1e9)
    ? value.toExponential(digits - 1)
    : (size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)))
      .toLocaleString("en-US", { maximumFractionDigits: 20 });
  return text.replaceAll("-", "−").replace("Infinity", "∞");
}

export function count(amount: number, noun: string): string {
  return `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

export function bounds({ lower, upper }: Interval): string {
  return `${number(lower)} to ${number(upper)}`;
}

/** Draws never give certainty, so a probability of 1 is not shown as one. */
export function probability(value: number): string {
  return value > 0.99 ? ">0.99" : value.toFixed(2);
}

/** Marked when it is past the limit. */
export function rhat(value: number | null): Markup {
  if (value === null) return html`–`;
  const text = Number.isFinite(value) ? value.toFixed(3) : "∞";
  return value > MAX_RHAT ? html`<span class="poor">${text}</span>` : html`${text}`;
}

/** With its sign, even if positive. */
export function signed(value: number, digits = 3): string {
  return (value > 0 ? "+" : "") + number(value, digits);
}

/** A point to the nearest millimetre. */
export function point(at: readonly number[]): string {
  return `(${at.map((mm) => number(Math.round(mm) + 0)).join(", ")}) mm`;
}

/** A volume in the unit that suits the image: a profile has positions, not cubic millimetres. */
export function extent(volume: Interval, grid: Grid): Interval & { unit: string } {
  if (dimensions(grid.shape) > 1) return { ...volume, unit: "mm³" };
  const each = Math.abs(determinant(grid.affine));
  const { estimate, lower, upper } = volume;
  return { estimate: estimate / each, lower: lower / each, upper: upper / each, unit: "positions" };
}
