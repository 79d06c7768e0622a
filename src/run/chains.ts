/** Runs a sampler's chains in turn, keeping their draws and checkpointing them together. */
import { StoppedError } from "../errors.ts";
import { Random } from "../math/random.ts";
import type { Pause } from "../pause.ts";
import { type ChainState, type Sampler, sweep } from "../sampler/chain.ts";
import type { Checkpoint } from "../store/checkpoint_group.ts";
import { saveCheckpoint } from "../store/checkpoints.ts";
import { DrawStore } from "../store/draws.ts";
import type { RuntimeOptions } from "./options.ts";
import type { CheckpointRecord, RunRecord } from "./record.ts";
import { restoreValues, type StateArrays, takeApart } from "./state_codec.ts";

const CHECKPOINT_SECONDS = 600;

function partStates(states: readonly ChainState[]): { chains: ChainState[]; arrays: StateArrays } {
  const arrays: StateArrays = {};
  return { chains: takeApart(states, "chain", arrays) as ChainState[], arrays };
}

async function restore(
  states: ChainState[],
  checkpoint: Checkpoint<CheckpointRecord>,
): Promise<void> {
  restoreValues(states, checkpoint.record.chains);
  for (const [name, sink] of Object.entries(partStates(states).arrays)) {
    await checkpoint.load(name, sink);
  }
}

export interface Sampling {
  readonly folder: string;
  readonly record: Pick<RunRecord, "settings" | "draws">;
  /** Where to carry on from, or null to start. */
  readonly checkpoint: Checkpoint<CheckpointRecord> | null;
}

/** Samples until every chain has its draws, or until a pause throws. Both end at a checkpoint. */
export async function runChains(
  sampler: Sampler,
  { folder, record: { settings, draws: wanted }, checkpoint }: Sampling,
  { checkpointEvery = CHECKPOINT_SECONDS, onProgress }: RuntimeOptions,
  pause: Pause,
): Promise<CheckpointRecord> {
  const { chains, warmup, seed } = settings;
  const states = Array.from({ length: chains }, () => sampler.createState());
  if (checkpoint) await restore(states, checkpoint);
  const layout = { chains, ...sampler.variables };
  const draws = await DrawStore.open(folder, layout, checkpoint?.record.ledger ?? null);
  const total = warmup + wanted;
  let saved = performance.now();

  async function save(): Promise<CheckpointRecord> {
    const { chains, arrays } = partStates(states);
    const record = { ledger: await draws.commit(), chains };
    await saveCheckpoint(folder, record, arrays);
    saved = performance.now();
    return record;
  }

  while (true) {
    const summaries = states.map(({ iteration, stats }) => ({
      iteration,
      stepSize: stats.step_size,
      acceptance: stats.acceptance_rate,
    }));
    onProgress?.({ stage: "sample", warmup, total, chains: summaries });
    const behind = Math.min(...summaries.map(({ iteration }) => iteration));
    if (behind >= total) return await save();
    const chain = summaries.findIndex(({ iteration }) => iteration === behind);
    try {
      await sweep(sampler, states[chain], Random.seeded(seed).for(chain), pause);
    } catch (error) {
      if (error instanceof StoppedError) await save();
      throw error;
    }
    if (behind >= warmup) await draws.append(chain, sampler.draw(states[chain]));
    if (performance.now() - saved >= 1000 * checkpointEvery) await save();
  }
}
