import assert from "node:assert/strict";
import { CORRECT } from "../../../src/prepare/correct/stage.ts";
import { scratch } from "../../formats/helpers.ts";
import { snapshot } from "../../store/faults.ts";
import { phantomStudy } from "./study.ts";

/** Four visits, of which one is cut short, so that all three passes are made. */
const { space, scans, times } = phantomStudy({
  shape: [16, 18, 16],
  visits: 4,
  biasField: 0.2,
  truncatedVisit: 1,
});

/** Returns the rows read. It asks for a stop during the read numbered `stopAt`, from 1. */
async function correct(path, stopAt = Infinity) {
  const [stop, reads] = [new AbortController(), []];
  const store = {
    ...{ space, zero: -3.3, options: {} },
    study: { rows: times, terms: [{ kind: "scalar", values: times }] },
    readScan(row, into) {
      if (reads.push(row) === stopAt) stop.abort();
      return Promise.resolve(into.set(scans[row].map((value) => value ? value - 3.3 : NaN)));
    },
  };
  await CORRECT.make(store, path, { signal: stop.signal, progress() {}, reserve() {} });
  return reads.join("");
}

Deno.test("a stopped correction goes on from its last scan, to the same bytes", async () => {
  using dir = scratch();
  assert.equal(await correct(dir.path("whole")), "012301230123");
  const expected = snapshot(dir.path("whole"));
  const stopped = (path, at) => assert.rejects(correct(path, at), { name: "StoppedError" });
  const cases = [[[6], "230123"], [[8], "0123"], [[5, 2, 9], "23"]];
  for (const [stops, rest] of cases) {
    const path = dir.path(stops.join("-"));
    for (const at of stops) await stopped(path, at);
    assert.deepEqual([await correct(path), snapshot(path)], [`0123${rest}`, expected]);
  }
  const path = dir.path("damaged");
  await stopped(path, 10);
  dir.write("damaged.work/sums-0-2", "cut short");
  assert.deepEqual([await correct(path), snapshot(path)], ["012301230123", expected]);
});
