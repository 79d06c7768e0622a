/** The parts of the correction and of the noise scale. Benchmarks leave them out one at a time. */
export const PARTS = [
  "displacement",
  "contrast",
  "blur",
  "surface",
  "slice gain",
  "edges",
  "darkness",
  "rim",
  "local scale",
] as const;

export type Part = typeof PARTS[number];
