/** What the pipeline needs to know of a regression, whichever kind it is. */
import type { Combination } from "../results/combination.ts";
import type { ReportScans, TracedScalar } from "../report/input.ts";
import type { Prepared } from "./pipeline.ts";
import { regressionOf } from "./regression.ts";
import type { Regression } from "../model/design.ts";
import type { Workload } from "../sampler/method.ts";
import { chooseMethod, workloadOf } from "../sampler/choose.ts";
import type { Settings } from "../model/settings.ts";
import { changesAtVisits, describeTerms, type ProblemTerm } from "./terms.ts";

export interface Problem {
  readonly data: Regression;
  readonly terms: readonly ProblemTerm[];
  /** Sums of the coefficients that get maps of their own, by their names in `maps/`. */
  readonly combinations: ReadonlyMap<string, Combination>;
  readonly workload: Workload;
  /** For the report. */
  readonly scans: ReportScans;
  readonly traces: readonly TracedScalar[];
  readonly warnings: readonly string[];
}

const TRACED_TERMS = 3;

export function poseProblem(prepared: Prepared, settings: Settings): Problem {
  const { store, corrected, fused } = prepared;
  const { rows, times, response } = store.study;
  const data = regressionOf(store, corrected);
  const terms = describeTerms(store, data);
  const method = chooseMethod(data, settings);
  const notes =
    corrected?.checks.map(({ row, message }) =>
      row === null ? message : `${rows[row].label}: ${message}`
    ) ?? [];
  if (store.study.contrasts) {
    notes.push(...fused?.warnings ?? ["The scans show no anatomy, so the contrasts are left out."]);
  }
  const hypers = ["scale", "range", "smoothness", ...(settings.sampleQ ? ["q"] : [])];
  return {
    data,
    terms,
    combinations: changesAtVisits(store.study),
    workload: workloadOf(data, settings),
    scans: {
      labels: rows.map(({ label }) => label),
      read: prepared.shown ?? data.read,
      times: response ? undefined : times?.values,
    },
    traces: [
      ...terms.slice(0, TRACED_TERMS).flatMap(({ key, name }) =>
        hypers.map((hyper) => ({
          group: "posterior" as const,
          name: `${key}.${hyper}`,
          label: `Prior ${hyper} of ${name}`,
        }))
      ),
      { group: "posterior", name: "noise.sd", label: "Noise standard deviation" },
      { group: "sample_stats", name: "lp", label: "Log posterior" },
    ],
    warnings: [...notes, ...method.warnings],
  };
}
