/** What the pipeline hands to the report. All text in it is shown as text, never as markup. */
import type { Sites } from "../math/sites.ts";
import type { Reading } from "../results/reading.ts";
import { type Contrast, contrastPhrase } from "../results/regions_csv.ts";
import type { DrawSource } from "../store/draw_source.ts";
import type { TermSummary } from "../results/summarise.ts";
import type { Picture } from "./tiles.ts";

/** Fills a masked vector with the image of one row of the table. NaN is missing. */
export type ReadImage = (row: number, into: Float32Array) => Promise<void>;

/** What a term's coefficient multiplies. Arrays have an element for each scan. */
export type Predictor =
  /** In the units that the coefficient is "per". The label names the axis: "Years". */
  | { readonly kind: "number"; readonly label: string; readonly values: ArrayLike<number> }
  /** The contrast of `level` with `reference`; `values` names each scan's level. */
  | {
    readonly kind: "category";
    readonly values: readonly string[];
    readonly level: string;
    readonly reference: string;
  }
  /** One of several splines in `scans.times`, which together give the fitted curve. */
  | { readonly kind: "spline"; readonly label: string; readonly values: ArrayLike<number> }
  /** Image-on-image: another image of each row. */
  | { readonly kind: "image"; readonly label: string; readonly read: ReadImage }
  /** Scalar-on-image: the scans themselves, which predict the number in `response`. */
  | { readonly kind: "scans"; readonly label: string; readonly response: ArrayLike<number> };

export interface ReportTerm {
  readonly summary: TermSummary;
  readonly predictor: Predictor;
  /** Of the coefficient, such as "intensity per year". */
  readonly unit: string;
  /** Whether it is the change over one person's visits. */
  readonly overVisits?: boolean;
}

export interface ReportScans {
  /** A name for each scan, such as its date or its file. */
  readonly labels: readonly string[];
  /** Must give intensities in the units of the coefficients, so after any normalisation. */
  readonly read: ReadImage;
  /** Given for visits of one person: the first and last are then shown, instead of the mean. */
  readonly times?: ArrayLike<number>;
  /** With `times`: each scan's date or time, to show. */
  readonly dates?: readonly string[];
  /** The same scans before correction, if they were corrected. */
  readonly readUncorrected?: ReadImage;
}

/** A stored scalar whose trace is worth a look. */
export interface TracedScalar {
  readonly group: "posterior" | "sample_stats";
  readonly name: string;
  readonly label: string;
}

/** Sentences on what was done. The report adds detection and diagnostics. */
export interface Methods {
  readonly preparation: readonly string[];
  /** The model and the sampler, which a run with no draws leaves out. */
  readonly fit: readonly string[];
}

export interface ReportInput {
  /** Whose results these are: a subject, or the table's name. */
  readonly title: string;
  /** The run folder, for the commands that the report suggests. */
  readonly folder: string;
  readonly space: Sites;
  readonly scans: ReportScans;
  /** Empty for a run that has no draws yet. */
  readonly terms: readonly ReportTerm[];
  readonly draws: Pick<DrawSource, "chains" | "draws" | "readScalar">;
  /** The draws a chain that were asked for. A run with fewer is marked as unfinished. */
  readonly plannedDraws: number;
  /** The cap, for a run that goes on until it has converged. */
  readonly mostDraws?: number;
  readonly scalars: readonly TracedScalar[];
  /** The terms' regions, with the verdicts that the run has stored. */
  readonly reading: Reading;
  /** The first look at one of the terms. */
  readonly look?: { readonly name: string; read(into: Float32Array): Promise<void> };
  /** Of the stages before sampling. */
  readonly pictures: readonly Picture[];
  /** The subject's id, if the run is part of a batch. */
  readonly member?: string;
  readonly warnings: readonly string[];
  /** Those of the warnings that doubt the alignment or the mask. They stand above all else. */
  readonly doubts: readonly string[];
  readonly methods: Methods;
  readonly signal?: AbortSignal;
}

export function contrastOf({ predictor }: ReportTerm): Contrast | undefined {
  if (predictor.kind !== "category") return undefined;
  return { level: predictor.level, reference: predictor.reference };
}

/** A term's name, with what a level is set against. */
export function termName(term: ReportTerm): string {
  const [{ name }, contrast] = [term.summary.term, contrastOf(term)];
  return contrast ? `${name}: ${contrastPhrase(contrast)}` : name;
}
