/** What registration hands to the later stages. */
import type { ImageSource } from "../../formats/image_file.ts";
import type { Affine } from "../../math/affine.ts";
import type { Study } from "../../study/study.ts";

export interface Aligned {
  /** False if registration was off, or does not apply to such a study. */
  readonly examined: boolean;
  /** Whether the scans were resampled. If not, they are the study's own files. */
  readonly resampled: boolean;
  /** A row a scan. They share the grid of the first, with NaN where a resampled one has no data. */
  readonly scans: readonly ImageSource[];
  /** For each of the study's contrasts, its images on that same grid. */
  readonly contrasts: readonly (readonly (ImageSource | null)[])[];
  /** For each of the study's terms, its images moved as their rows' scans were; null for a scalar. */
  readonly predictors: readonly (readonly ImageSource[] | null)[];
  /** A row a scan: from a point of the maps to the same place in that scan, in RAS millimetres. */
  readonly transforms: readonly Affine[];
  /** Doubts about the registration. They stand first in the report. */
  readonly warnings: readonly string[];
  /** Sentences for the methods paragraph. */
  readonly methods: readonly string[];
}

/** The study with its images as they lie after registration. */
export function alignedStudy(study: Study, { scans, contrasts, predictors }: Aligned): Study {
  return {
    ...study,
    rows: study.rows.map((row, i) => ({ ...row, ...scans[i] })),
    terms: study.terms.map((term, t) =>
      term.kind === "image" ? { ...term, images: [...predictors[t]!] } : term
    ),
    ...(study.contrasts && {
      contrasts: study.contrasts.map((own, c) => ({ ...own, images: [...contrasts[c]] })),
    }),
  };
}
