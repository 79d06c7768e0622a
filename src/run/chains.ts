/** Runs a sampler's chains in step, keeping their draws and checkpointing them together. */
import { StoppedError } from "../errors.ts";
import type { Pause } from "../pause.ts";
import type { ChainState, Sampler } from "../sampler/chain.ts";
import type { Checkpoint } from "../store/checkpoint_group.ts";
import { saveCheckpoint } from "../store/checkpoints.ts";
import { DrawStore } from "../store/draws.ts";
import { type Lane, ownLane } from "./lane.ts";
import type { RuntimeOptions } from "./options.ts";
import type { CheckpointRecord, RunRecord } from "./record.ts";
import { restoreValues, type StateArrays, takeApart } from "./state_codec.ts";

const CHECKPOINT_SECONDS = 600;

/** A chain goes this many sweeps at a time if other threads take part, so that they seldom wait. */
const STRETCH = 10;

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
  readonly record: Pick<RunRecord, "settings" | "draws" | "mostDraws">;
  /** Where to carry on from, or null to start. */
  readonly checkpoint: Checkpoint<CheckpointRecord> | null;
}

/**
 * Samples until every chain has its draws, or until a pause throws. Both end at a checkpoint.
 * `others` are lanes beside the sampler's own.
 */
export async function runChains(
  sampler: Sampler,
  { folder, record: { settings, draws: wanted, mostDraws }, checkpoint }: Sampling,
  { checkpointEvery = CHECKPOINT_SECONDS, onProgress }: RuntimeOptions,
  pause: Pause,
  others: readonly Lane[] = [],
): Promise<CheckpointRecord> {
  const { chains, warmup } = settings;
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

  // The others set out first, since this thread's own lane keeps it busy.
  const own = ownLane(sampler, settings, pause);
  const lanes = [...others, ...new Array<Lane>(sampler.concurrency ?? 1).fill(own)];

  function advance(chain: number, lane: Lane): Promise<void> {
    const end = Math.min(total, states[chain].iteration + (others.length > 0 ? STRETCH : 1));
    return lane(states[chain], { chain, end }, (draw) => draws.append(chain, draw));
  }

  while (true) {
    const summaries = states.map(({ iteration, stats }) => ({
      iteration,
      stepSize: stats.step_size,
      acceptance: stats.acceptance_rate,
    }));
    onProgress?.({
      stage: "sample",
      warmup,
      total,
      ...(mostDraws && { most: warmup + mostDraws }),
      chains: summaries,
    });
    const due = [...states.keys()].filter((chain) => states[chain].iteration < total)
      .sort((a, b) => states[a].iteration - states[b].iteration).slice(0, lanes.length);
    if (due.length === 0) return await save();
    // Every sweep has ended before anything is saved, whichever of them was stopped.
    const outcomes = await Promise.allSettled(due.map((chain, i) => advance(chain, lanes[i])));
    const errors = outcomes.flatMap((outcome) =>
      outcome.status === "rejected" ? [outcome.reason] : []
    );
    for (const error of errors) if (!(error instanceof StoppedError)) throw error;
    if (errors.length > 0) {
      await save();
      throw errors[0];
    }
    if (performance.now() - saved >= 1000 * checkpointEvery) await save();
  }
}
