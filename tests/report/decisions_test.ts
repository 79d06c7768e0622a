import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseTable } from "../../src/formats/table/table.ts";
import { coordinates, regularGrid } from "../../src/math/grid.ts";
import { decide } from "../../src/results/decisions.ts";
import { applyJudgements, listRegions, tally } from "../../src/results/reading.ts";
import { spaceOf } from "../results/fake_draws.ts";

const space = spaceOf(regularGrid([40, 8, 8]));

/** Regions that fill the grid between two values of x, and darken if those are given backwards. */
function listOf(spans, { under = 0, scans = "a" } = {}) {
  const regions = spans.map(([a, b], index) => {
    const members = space.voxels.filter((voxel) => {
      const [x] = coordinates(voxel, space.grid.shape);
      return x >= Math.min(a, b) && x < Math.max(a, b);
    });
    const [voxels, direction] = [members.length, a < b ? "growing" : "fading"];
    const centre = [(a + b - 1) / 2, 3.5, 3.5];
    return { id: index + 1, members, voxels, direction, centre, volume: { estimate: voxels } };
  });
  const listing = { candidates: regions.splice(regions.length - under) };
  return listRegions(space, scans, [{ term: { name: "-time" }, regions, listing }], null);
}

const apply = (text, list, earlier = []) =>
  decide(parseTable("d.csv", text, "verdict"), list, ["-time"], earlier);
const exported = (list, ...verdicts) =>
  "term,region,verdict,note,place\n" +
  verdicts.map((verdict, n) => `'-time,${n + 1},${verdict},,${list.entries[n].place}\n`).join("");
const verdictsOf = (list, judgements) =>
  applyJudgements(list, judgements).entries.map(({ verdict }) => verdict);

const OLD = listOf([[0, 8], [10, 14], [20, 24]]);

Deno.test("a verdict follows its place, whether it was stored or only exported before", () => {
  const text = exported(OLD, "accepted", "rejected", "unsure");
  const renumbered = listOf([[30, 39], [20, 25], [1, 8], [10, 14]]);
  for (const judgements of [apply(text, OLD), apply(text, renumbered)]) {
    assert.deepEqual(verdictsOf(renumbered, judgements), ["", "unsure", "accepted", "rejected"]);
    assert.deepEqual(applyJudgements(renumbered, judgements).flags, []);
  }
});

Deno.test("a region that splits, merges, turns or goes is flagged until it is judged again", () => {
  const judgements = apply(exported(OLD, "accepted", "rejected", "unsure"), OLD);
  const changed = listOf([[0, 3], [5, 8], [10, 24]]);
  const { entries, flags } = applyJudgements(changed, judgements);
  assert.deepEqual(entries.map(({ verdict }) => verdict), ["", "", ""]);
  assert.deepEqual(flags.map(({ near }) => near), [[1, 2], [3], [3]]);
  const again = apply("region,verdict\n3,accepted\n1,accepted", changed, judgements);
  assert.deepEqual(applyJudgements(changed, again).flags.map(({ near }) => near), [[1, 2]]);
  const turned = applyJudgements(listOf([[8, 0]]), judgements);
  assert.deepEqual([turned.entries[0].verdict, turned.flags.map(({ near }) => near)], ["", [
    [1],
    [],
    [],
  ]]);
});

Deno.test("a verdict lands only where most of both regions is shared", () => {
  const span = fc.tuple(fc.integer({ min: 0, max: 12 }), fc.integer({ min: 1, max: 20 }));
  fc.assert(
    fc.property(span, span, ([a, m], [b, n]) => {
      const [old, now] = [listOf([[a, a + m]]), listOf([[b, b + n]])];
      const share = Math.max(0, Math.min(a + m, b + n) - Math.max(a, b)) / Math.max(m, n);
      const [verdict] = verdictsOf(now, apply(exported(old, "accepted"), old));
      return verdict ? share > 0.35 : share < 0.65;
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("a table may have been through a spreadsheet, and blanks erase nothing", () => {
  const earlier = apply("term,region,verdict,note\n-time,2,rejected,vessel\n-time,3,unsure,", OLD);
  const text =
    "Note;Verdict;Region;Term\n'@home; Accept ;1,0;-TIME\n;;2;-time\n;none;3;-time\n;;;\n";
  const { entries } = applyJudgements(OLD, apply(text, OLD, earlier));
  assert.deepEqual(entries.map(({ verdict, note }) => [verdict, note]), [["accepted", "@home"], [
    "rejected",
    "vessel",
  ], ["", ""]]);
});

Deno.test("an accepted candidate is confirmed, and an unread one is no work left", () => {
  const list = listOf([[0, 8], [10, 14], [20, 24]], { under: 2 });
  const counts = tally(
    applyJudgements(list, apply("region,verdict\n3,accepted", list)),
    "-time",
    false,
  );
  assert.deepEqual([counts.confirmed, counts.confirmedVolume, counts.unreviewed], [1, 256, 1]);
});

Deno.test("rows that could land on the wrong region are refused", () => {
  const text = exported(OLD, "accepted");
  const cases = [
    [text.replace(",1,", ",2,"), /not the region that this row was exported for/],
    [text.replace(/\.\w+\n$/, "\n"), /has been altered/],
    [exported(listOf([[0, 8]], { scans: "b" }), "accepted"), /belongs to other scans/],
    [text.replace("-time", "age"), /no term of this run/],
    [text.replace("accepted", "maybe"), /is no verdict/],
    ["region,verdict\n4,accepted", /line 2.*no region of "-time", which has 1 to 3/],
    ["region,verdict\n1.5,accepted", /no region/],
    ["region,verdict\n1,accepted\n1,rejected", /lines 2 and 3/],
    ["region,x_mm,verdict\n1,11.5,accepted", /lies elsewhere now/],
    ["region,note\n1,fine", /no column called "verdict"/],
  ];
  for (const [table, message] of cases) {
    assert.throws(() => apply(table, OLD), { name: "InputError", message });
  }
});
