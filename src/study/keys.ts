/** Names that are safe for files and Zarr nodes. */

/** Characters. At four bytes each they still fit a file name, with room for a suffix. */
const LONGEST_KEY = 48;

/**
 * A key for each name, made of letters, digits and `_.-`. No two are equal even where case is
 * ignored, and none is `reserved`. An ordinary name is its own key.
 */
export function uniqueKeys(names: readonly string[], reserved: readonly string[] = []): string[] {
  const taken = new Set(reserved.map(fold));
  const keys = names.map(safeName);
  // Ordinary names choose first, so that no altered name displaces one.
  const altered = (index: number): number => Number(keys[index] !== names[index]);
  for (const index of [...names.keys()].sort((a, b) => altered(a) - altered(b))) {
    const stem = keys[index];
    for (let copy = 2; taken.has(fold(keys[index])); copy++) keys[index] = `${stem}_${copy}`;
    taken.add(fold(keys[index]));
  }
  return keys;
}

function safeName(name: string): string {
  const words = name.normalize().split(/[^\p{L}\p{M}\p{N}_.-]+/u).filter(Boolean).join("_");
  const short = [...words.replace(/^[_.-]+/, "")].slice(0, LONGEST_KEY).join("");
  // Run folders give these endings a meaning, and Windows drops a last dot.
  return short.replace(/\.(?=(json|partial|)$)/i, "_") || "term";
}

function fold(key: string): string {
  return key.toUpperCase().toLowerCase();
}
