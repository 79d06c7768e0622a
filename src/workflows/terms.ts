/** A regression's coefficient images, as its summaries and its report present them. */
import type { Study, Term } from "../study/study.ts";
import { median } from "../math/order.ts";
import { meanImage } from "../model/scalar_response.ts";
import { createPause } from "../pause.ts";
import type { Combination } from "../results/combination.ts";
import type { Predictor } from "../report/input.ts";
import type { DrawSource } from "../store/draw_source.ts";
import { LEAST_EFFECT } from "../run/defaults.ts";
import type { ScanStore } from "../prepare/import/stage.ts";
import { IMAGE_KEY, type Regression } from "../model/design.ts";

/** A coefficient image. */
export interface ProblemTerm {
  /** Names its draws and its maps. */
  readonly key: string;
  readonly name: string;
  readonly unit: string;
  readonly predictor: Predictor;
  /** The least effect that counts as a finding, unless the user sets one. */
  defaultMinEffect(draws: DrawSource): Promise<number>;
}

export function describeTerms(store: ScanStore, data: Regression): ProblemTerm[] {
  const { response, terms } = store.study;
  if (!response) return terms.map((term, j) => describeTerm(term, j, store, data));
  return [{
    key: IMAGE_KEY,
    name: IMAGE_KEY,
    unit: `${response.name} per ${intensityUnit(store)}`,
    predictor: { kind: "scans", label: response.name, response: response.values },
    // Effects of this size and of random signs, at every voxel, would add that much to the noise.
    async defaultMinEffect(draws): Promise<number> {
      const { squares } = await meanImage(data, createPause());
      return await leastOfNoise(draws) / Math.sqrt(squares / data.count);
    },
  }];
}

/** Under a time basis, each later visit's change since the first, by the visit's row. */
export function changesAtVisits({ rows, terms, response }: Study): Map<string, Combination> {
  const splines = response ? [] : terms.filter(({ knot }) => knot !== undefined);
  const changes = rows.map((_, row): [string, Combination] => [
    `change/${rowName("visit", row, rows.length)}`,
    splines.flatMap((term) =>
      term.kind === "scalar" && term.values[row] > 0
        ? [{ key: term.key, weight: term.values[row] }]
        : []
    ),
  ]);
  return new Map(changes.filter(([, combination]) => combination.length > 0));
}

/** Names a row's files, counting from 1 with zeros in front. */
export function rowName(noun: string, row: number, rows: number): string {
  return `${noun}${String(row + 1).padStart(String(rows).length, "0")}`;
}

function intensityUnit({ options }: ScanStore): string {
  return options.normalise === "white-matter" ? "white-matter sd" : "intensity";
}

async function leastOfNoise(draws: DrawSource): Promise<number> {
  return LEAST_EFFECT.ofNoise * median((await draws.readScalar("posterior", "noise.sd"))[0]);
}

function describeTerm(term: Term, index: number, store: ScanStore, data: Regression): ProblemTerm {
  const intensity = intensityUnit(store);
  const difference = term.contrast || term.knot !== undefined;
  const leastOfTissue = async (): Promise<number> => {
    const image = new Float32Array(store.space.voxels.length);
    await data.read(0, image);
    const share = data.lesionPrior ? LEAST_EFFECT.ofLesions : LEAST_EFFECT.ofTissue;
    return share * Math.abs(median(image) - store.zero);
  };
  return {
    key: term.key,
    name: term.name,
    unit: difference ? intensity : `${intensity} per ${term.unit || `unit of ${term.column}`}`,
    predictor: reportPredictor(term, index, store),
    async defaultMinEffect(draws): Promise<number> {
      const least = await (data.anatomy ? leastOfTissue() : leastOfNoise(draws));
      return least / await predictorRange(term, index, store);
    },
  };
}

/** For an image predictor, twice the mean difference between its first two images. */
async function predictorRange(term: Term, index: number, store: ScanStore): Promise<number> {
  if (term.kind === "scalar") {
    return term.values.reduce((a, b) => Math.max(a, b)) -
      term.values.reduce((a, b) => Math.min(a, b));
  }
  const [first, other] = [0, 1].map(() => new Float32Array(store.space.voxels.length));
  await store.readPredictor(index, 0, first);
  let [sum, count] = [0, 0];
  for (let row = 1; sum === 0 && row < store.study.rows.length; row++) {
    await store.readPredictor(index, row, other);
    other.forEach((value, v) => {
      const difference = Math.abs(value - first[v]);
      if (difference >= 0) [sum, count] = [sum + difference, count + 1];
    });
  }
  return 2 * sum / count;
}

function reportPredictor(term: Term, index: number, store: ScanStore): Predictor {
  const label = term.unit === "year" ? "Years" : term.column;
  if (term.kind === "image") {
    return { kind: "image", label, read: (row, into) => store.readPredictor(index, row, into) };
  }
  const { contrast, values, knot } = term;
  if (!contrast) return { kind: knot === undefined ? "number" : "spline", label, values };
  const siblings = store.study.terms.filter(({ column }) => column === term.column);
  const levelOf = (row: number): string =>
    siblings.find((other) => other.kind === "scalar" && other.values[row] === 1)?.contrast?.level ??
      contrast.reference;
  return { kind: "category", ...contrast, values: values.map((_, row) => levelOf(row)) };
}
