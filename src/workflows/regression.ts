/** The data that a study's imported images give to a model. */
import type { Study } from "../study/study.ts";
import type { Sites } from "../math/sites.ts";
import type { Predictor } from "../model/data.ts";
import type { Design, Regression } from "../model/design.ts";
import type { CorrectedScans } from "../prepare/correct/stage.ts";
import type { ScanStore } from "../prepare/import/stage.ts";

export function designOf(space: Sites, { rows, terms, response, points }: Study): Design {
  const sizes = { count: rows.length, gaps: 0, anatomy: null };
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
    lesionPrior: corrected?.lesionPrior,
    predictors: study.terms.map((term): Predictor => {
      if (term.kind === "scalar") return { kind: "scalar", values: pick(term.values) };
      const index = store.study.terms.findIndex(({ key }) => key === term.key);
      return { kind: "image", read: (row, into) => store.readPredictor(index, rows[row], into) };
    }),
  };
}
