/** The data that a study's imported images give to a model. */
import type { Study } from "../input/study.ts";
import type { Sites } from "../math/sites.ts";
import type { ImageData, Predictor } from "../model/regression.ts";
import type { CorrectedScans } from "./corrected.ts";
import type { ScanStore } from "./import.ts";

/** The key of the coefficient image in scalar-on-image regression. */
export const IMAGE_KEY = "image";

/** What is known of a regression before any image is read. */
export interface Design {
  readonly space: Sites;
  readonly count: number;
  readonly terms: readonly Pick<Study["terms"][number], "kind" | "key" | "name" | "column">[];
  /** If there is one, the scans predict it, and the terms are scalar covariates. */
  readonly response: readonly number[] | null;
  /** How many values the scans lack. */
  readonly gaps: number;
  /** Whether the scans show a head, and have been corrected. */
  readonly anatomy: boolean;
}

export interface Regression extends Design, ImageData {
  readonly space: Sites;
}

/** The names of the coefficient images' draws. */
export function coefficientKeys({ response, terms }: Design): string[] {
  return response ? [IMAGE_KEY] : terms.map(({ key }) => key);
}

export function designOf(space: Sites, { rows, terms, response, points }: Study): Design {
  const sizes = { count: rows.length, gaps: 0, anatomy: false };
  return { space: { ...space, points }, terms, response: response?.values ?? null, ...sizes };
}

/** The regression of some of the rows. `study` may have other scalar terms than the one imported. */
export function regressionOf(
  store: ScanStore,
  corrected: CorrectedScans | null,
  study: Study = store.study,
  rows: readonly number[] = [...study.rows.keys()],
): Regression {
  const pick = (values: readonly number[]): number[] => rows.map((row) => values[row]);
  const read = corrected?.read ?? store.readScan;
  return {
    ...designOf(store.space, study),
    count: rows.length,
    response: study.response && pick(study.response.values),
    gaps: pick(store.missing).reduce((sum, count) => sum + count),
    anatomy: corrected?.corrected ?? false,
    read: (row, into) => read(rows[row], into),
    readNoiseScale: corrected?.readNoiseScale,
    predictors: study.terms.map((term): Predictor => {
      if (term.kind === "scalar") return { kind: "scalar", values: pick(term.values) };
      const index = store.study.terms.findIndex(({ key }) => key === term.key);
      return { kind: "image", read: (row, into) => store.readPredictor(index, rows[row], into) };
    }),
  };
}
