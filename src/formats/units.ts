/** Units of length, as formats other than NIfTI spell them. */
import { unreadable } from "./files.ts";

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(|mm|millimet(er|re)s?)$/, 1],
  [/^(m|met(er|re)s?)$/, 1000],
  [/^(dm|decimet(er|re)s?)$/, 100],
  [/^(cm|centimet(er|re)s?)$/, 10],
  [/^([uµμ]m|microns?|micromet(er|re)s?)$/, 1e-3],
  [/^(nm|nanomet(er|re)s?)$/, 1e-6],
  [/^inch(es)?$/, 25.4],
];

/** The millimetres in one unit. Lengths without a unit are in millimetres. */
export function millimetresIn(path: string, unit = ""): number {
  const found = UNITS.find(([pattern]) => pattern.test(unit.trim().toLowerCase()));
  if (found) return found[1];
  const shown = JSON.stringify(unit.slice(0, 40));
  throw unreadable(path, `its lengths are in the unknown unit ${shown}. Save it in millimetres.`);
}
