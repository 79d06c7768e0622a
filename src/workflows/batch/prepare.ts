/** Turns a survey into files from which tasks can run. */
import { describeDataset } from "./derivative.ts";
import { lockLedger, type Outcome, writeJobs, writeOutcomes } from "./ledger.ts";
import type { Survey } from "./inspection.ts";

export async function prepareBatch(out: string, { ready, refused }: Survey): Promise<void> {
  using _lock = await lockLedger(out);
  await describeDataset(out);
  const jobs = ready.map(({ job }) => job);
  await writeJobs(out, jobs);
  await writeOutcomes(out, [
    ...jobs.map(({ id, name }): Outcome => ({ id, name, state: "waiting" })),
    ...refused.map((refusal): Outcome => ({ ...refusal, state: "refused" })),
  ]);
}
