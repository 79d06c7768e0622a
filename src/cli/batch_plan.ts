/** What `batch` says of its survey, before or instead of running. */
import { type Estimate, estimate } from "../workflows/batch/estimate.ts";
import { type Lane, peakBytes, planLanes } from "../workflows/batch/local.ts";
import { requestFor, taskBudget } from "../workflows/batch/slurm.ts";
import type { Ready, Survey } from "../workflows/batch/inspection.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { formatBytes } from "../run/resources.ts";
import { formatDuration } from "./progress.ts";

type Budget = RuntimeOptions & { readonly slurm?: boolean };

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A subject admitted without a mask may exceed its lane on the whole grid, and then fills it. */
function estimateIn({ job, workload }: Ready, lane: Lane): Estimate {
  try {
    return estimate(job.record, workload, lane);
  } catch {
    const unbounded = estimate(job.record, workload, { ...lane, memory: Infinity });
    return { ...unbounded, memoryBytes: lane.memory };
  }
}

function estimatesOf(ready: Ready[], budget: Budget): Estimate[] {
  const [lane] = budget.slurm ? [taskBudget(budget)] : planLanes(ready, budget);
  return ready.map((subject) => estimateIn(subject, lane));
}

function mostOf(needs: Estimate[], key: keyof Estimate): number {
  return needs.reduce((most, need) => Math.max(most, need[key]), 0);
}

function describeNeeds(ready: Ready[], budget: Budget): string {
  const needs = estimatesOf(ready, budget);
  const total = (key: keyof Estimate): number => needs.reduce((sum, need) => sum + need[key], 0);
  const most = (key: keyof Estimate): number => mostOf(needs, key);
  const disk = `${formatBytes(total("diskBytes"))} of disk`;
  if (budget.slurm) {
    const { threads, mebibytes, minutes } = requestFor(ready, budget);
    return `Each task asks for ${counted(threads, "CPU")}, ${mebibytes} MiB of memory and ` +
      `${minutes} min. Estimated time: up to ${formatDuration(most("seconds"))} a subject, ` +
      `with ${disk} in all.`;
  }
  const lanes = planLanes(ready, budget);
  const seconds = Math.max(most("seconds"), total("seconds") / lanes.length);
  return `Estimated time: ${formatDuration(seconds)}, ${lanes.length} at a time, with up to ` +
    `${formatBytes(peakBytes(lanes, most("memoryBytes")))} of memory and ${disk}.`;
}

/** The estimates end where convergence is first judged. This says what going on can cost. */
function describeCap(ready: Ready[], budget: Budget): string[] {
  const capped = ready.flatMap(({ job, workload }) => {
    const draws = job.record.mostDraws;
    return draws ? [{ job: { ...job, record: { ...job.record, draws } }, workload }] : [];
  });
  if (capped.length === 0) return [];
  const needs = estimatesOf(capped, budget);
  return [
    `A subject that has not converged by then goes on, for up to ${
      formatDuration(mostOf(needs, "seconds"))
    } and ` +
    `${formatBytes(mostOf(needs, "diskBytes"))} of disk. --draws fixes the length.`,
  ];
}

export function describePlan({ ready, finished, refused }: Survey, budget: Budget): string {
  const all = counted(ready.length + finished.length + refused.length, "subject");
  return [
    `${all}: ${ready.length} to fit, ${finished.length} done before, ${refused.length} refused.`,
    ...ready.length > 0 ? [describeNeeds(ready, budget), ...describeCap(ready, budget)] : [],
  ].join("\n");
}

/** A line for each subject, with its warnings, and then the plan. */
export function describeDryRun(found: Survey, budget: Budget): string {
  const { ready, finished, refused, skimmed } = found;
  const needs = estimatesOf(ready, budget);
  return [
    ...finished.map(({ id }) => `${id}: done`),
    ...ready.flatMap(({ job: { id, record } }, index) => [
      `${id}: ${record.study.rows.length} scans, ${record.import.mask ? "with a" : "no"} mask; ` +
      `${formatDuration(needs[index].seconds)}, ${formatBytes(needs[index].memoryBytes)} of ` +
      `memory, ${formatBytes(needs[index].diskBytes)} of disk`,
      ...record.warnings.map((warning) => `  Warning: ${warning}`),
    ]),
    ...refused.map(({ id, reason }) => `${id}: refused. ${reason}`),
    ...(skimmed > 0
      ? [`For ${counted(skimmed, "subject")} only headers were read. A fit checks the voxels.`]
      : []),
    describePlan(found, budget),
  ].join("\n");
}
