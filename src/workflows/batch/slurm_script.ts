/** The shell scripts of a batch on Slurm. Users' text enters them only in single quotes. */

/** A task gives its fit this share of the memory that Slurm gave it. */
export const MEMORY_PERCENT = 90;

/** Ends a loop of tasks whose time limit is too short for any progress. */
export const MOST_RESTARTS = 200;
/** What a task reports in place of an exit status when it has had them all. */
export const SPENT = "restarts";

function quoted(words: readonly string[]): string {
  return words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
}

/** Task N fits subject N. `memory` is for clusters that do not say what they gave. */
export function taskScript(
  command: readonly string[],
  logs: string,
  ids: readonly string[],
  memory: number,
): string {
  return `#!/bin/bash
warned= cancelled= requeued=
trap 'warned=1' USR2
# Slurm sends TERM to the fit too. We stay until it has saved its checkpoint.
trap ':' TERM

pingmap=(${quoted(command)})
subjects=(${quoted(ids)})
subject=\${subjects[SLURM_ARRAY_TASK_ID]}
exec >>${quoted([logs])}/"$subject.log" 2>&1
restarts=\${SLURM_RESTART_COUNT:-0}
task=\${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
echo "Slurm task $task, restart $restarts"

threads=\${SLURM_CPUS_PER_TASK:-1}
# Slurm sets one of these. The other can only have been inherited, and the lesser is safe.
given=$((\${SLURM_MEM_PER_CPU:-0} * threads))
whole=\${SLURM_MEM_PER_NODE:-0}
if ((given == 0 || (whole > 0 && whole < given))); then given=$whole; fi
memory=$((given > 0 ? given * 1048576 * ${MEMORY_PERCENT} / 100 : ${Math.ceil(memory)}))

again() {
  if [[ $requeued ]]; then return; fi
  requeued=1
  if ((restarts < ${MOST_RESTARTS})); then
    scontrol requeue "$task" || echo "Cannot requeue. Run the batch again to carry on."
  else
    echo "Giving up after $restarts restarts. Run the batch again, with a longer --time."
    "\${pingmap[@]}" --task="$subject" --crashed=${SPENT}
  fi
}

# The time limit and scancel both send TERM, and KILL soon after, so this cannot wait for the fit.
ended() {
  kill -TERM $fit
  if [[ $requeued ]]; then return; fi
  if scontrol show job "$task" | grep -Eq '^ *JobState=(TIMEOUT|[A-Z]+ Reason=TimeLimit)'; then
    again
  else
    cancelled=1
  fi
}

"\${pingmap[@]}" --task="$subject" --threads="$threads" --memory="$memory" &
fit=$!
trap 'warned=1; kill -USR2 $fit' USR2
trap ended TERM
if [[ $warned ]]; then kill -USR2 $fit; fi
# A signal ends a wait early. Once the fit is gone, one more wait gives its own status.
while kill -0 $fit 2>/dev/null; do wait $fit; done
wait $fit
status=$?

# Slurm itself requeues a task that it pre-empts, and one that the user cancelled stays so.
if [[ $cancelled ]]; then exit $status; fi
# A fit that is still starting dies of the warning instead of stopping.
if ((status == 75)) || [[ $warned$requeued && $status -gt 128 ]]; then
  again
  exit 75
fi
if ((status != 0)); then "\${pingmap[@]}" --task="$subject" --crashed="$status"; fi
exit $status
`;
}

export function cohortScript(command: readonly string[]): string {
  return `#!/bin/bash\nexec ${quoted(command)} --task=cohort\n`;
}
