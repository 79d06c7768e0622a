/** A fit that is killed at a chosen change to the disk. As a program, it takes that plan as JSON. */
import { fit } from "../../mod.ts";
import { watchingDisk } from "../store/faults.ts";

/** Fits, and tells `before` of each change to the disk: its stage, and its number within that. */
export function watchedFit(table, run, options, before) {
  const counts = {};
  let stage = "start";
  return watchingDisk(
    () => before(stage, counts[stage] = (counts[stage] ?? -1) + 1),
    () =>
      fit(table, run, { ...options, onWarning: () => {}, onProgress: (now) => stage = now.stage }),
  );
}

if (import.meta.main) {
  const { table, run, options, at } = JSON.parse(Deno.args[0]);
  let begun = false;
  await watchedFit(table, run, options, (stage, change) => {
    // Stages save by the clock, so a quick one may end before that change. It is then killed at its end.
    const isDue = stage === at.stage ? change === at.change : begun;
    begun ||= stage === at.stage;
    if (isDue) Deno.kill(Deno.pid, "SIGKILL");
  });
}
