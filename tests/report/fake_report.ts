import { coordinates, type Grid, regularGrid, type Triple } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import type { ReportInput } from "../../src/report/input.ts";
import { applyJudgements, listRegions } from "../../src/results/reading.ts";
import { summariseTerm } from "../../src/results/summarise.ts";
import { fakeDraws, spaceOf } from "../results/fake_draws.ts";

/** Markup that would show itself if it were ever parsed. */
export const MARKUP = `</script></title>"'><img id="parsed" src="data:,"><b>bold</b>`;

/** Stored front to back, then bottom to top, then right to left, with 3 mm between the last. */
export const TURNED_GRID: Grid = {
  shape: [24, 16, 10],
  affine: [[0, 0, -3, 13.5], [-1, 0, 0, 12], [0, 1, 0, -8], [0, 0, 0, 1]],
  spaceCode: 1,
};

/** Four visits of an image with a large growing block at high indices and a small fading one. */
export async function fakeReport(
  grid = regularGrid([12, 12, 6]),
  name = "time",
): Promise<ReportInput> {
  const space = spaceOf(grid);
  const within = (at: Triple, from: number, to: number) =>
    at.every((n, axis) => {
      const size = grid.shape[axis];
      return size === 1 || (n >= from * size && n < to * size);
    });
  const slope = Array.from(space.voxels, (index) => {
    const at = coordinates(index, grid.shape);
    return within(at, 0.6, 0.9) ? 2 : within(at, 0.1, 0.3) ? -1 : 0;
  });
  const draws = fakeDraws(slope, { sd: 0.1, draws: 120 });
  const term = { key: "time", name, minEffect: 0.5 };
  const summary = await summariseTerm(draws, space, term, { fdr: 0.05, memoryBytes: 2 ** 24 });
  const times = [1, 3, 0, 2];
  const read = (row: number, into: Float32Array) => {
    const random = Random.seeded(2).for(row);
    return Promise.resolve(into.set(slope.map((b) => 10 + b * times[row] + random.normal())));
  };
  return withRegions({
    title: name,
    folder: name,
    space,
    scans: { labels: times.map((time) => `${name} ${time}`), read, times },
    terms: [{
      summary,
      predictor: { kind: "number", label: name, values: times },
      unit: name,
      overVisits: true,
    }],
    draws,
    plannedDraws: 120,
    scalars: [{ group: "posterior", name: "sigma", label: name }],
    warnings: [name],
    doubts: [],
    methods: { preparation: [name], fit: ["We sampled."] },
    pictures: [],
  });
}

/** Completes an input with the list of its terms' regions. */
export function withRegions(input, judgements = []): ReportInput {
  const summaries = input.terms.map(({ summary }) => summary);
  const list = listRegions(input.space, input.title, summaries, null);
  return { ...input, reading: applyJudgements(list, judgements) };
}

/**
 * The same with lesions. The large block is the less likely, and shows at the second visit only. The
 * last `under` regions are just under the line.
 */
export function withLesions(input: ReportInput, under = 0): ReportInput {
  const [term] = input.terms;
  const lesions = [
    { probability: 0.8, kind: "new", bright: true, onsetScan: 2, endScan: 3, percentChange: 31.4 },
    {
      probability: 0.97,
      kind: "resolved",
      bright: true,
      onsetScan: 4,
      endScan: null,
      percentChange: -22,
    },
  ];
  const regions = term.summary.regions.map((region, n) => ({ ...region, lesion: lesions[n] }));
  const candidates = regions.splice(regions.length - under);
  const listing = { regionFdr: 0.1, candidates, limit: term.summary.sd, typicalLimit: 17.2 };
  return withRegions({
    ...input,
    terms: [{ ...term, summary: { ...term.summary, regions, listing } }],
  });
}
